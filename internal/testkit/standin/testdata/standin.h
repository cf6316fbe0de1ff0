// A stand-in for libusb with HackRF radios behind it. Test code only.
//
//   usb.c       the libusb calls that libhackrf makes
//   control.c   one radio's vendor requests and changes of mode
//   stream.c    its buffering and shortfall counters
//   channel.c   what it hears of the others
//   clock.c     the clock, which all processes share through one file
#pragma once

#include <libusb-1.0/libusb.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

// Time on the air is counted in samples at this rate.
typedef int64_t ticks;
#define TICKS_PER_SECOND 20000000
#define NEVER            INT64_MAX

#define MAX_RADIOS   4
#define MAX_SEGMENTS 1024
#define HISTORY      (1 << 24) // samples of each radio's output that are kept

enum mode { MODE_OFF, MODE_RECEIVE, MODE_TRANSMIT };

// The structures down to `bench` are the shared file. layout.go mirrors them.

struct segment {
	double start, end, ticks_per_sample;
	int64_t first_sample, carrier_hz, gain_db, filter_hz;
};

struct segments {
	int64_t count;
	struct segment ring[MAX_SEGMENTS];
};

struct shortfalls {
	int64_t once_samples, every_ticks, length_ticks, bytes_per_second;
	int64_t periods;
};

struct radio {
	// Set by the test.
	int64_t board, usb_api, firmware_2026, crystal_ppb, leak_dbfs, path_db[MAX_RADIOS];
	int64_t switch_ticks, mode_delay_ticks;
	int64_t unplugged, forbidden, stalled, wedged, unoptimised_library;
	struct shortfalls overruns, underruns;

	// Set by the firmware.
	int64_t mode, frequency_hz, centre_hz, rate_millihertz, filter_hz;
	int64_t lna_db, vga_db, tx_db, amp, bias_tee, amp_armed, bias_tee_armed, trigger;
	int64_t receive_starts, transmit_starts;

	int64_t stopping_mode; // the mode that a stop has yet to end
	ticks idle_at, active_at;
	int64_t tuned_hz, oscillator_hz, shift; // a Pro's tuning
	ticks hold_at;                          // a patient clock stops here; 0 lets it run
	ticks lease_end;                        // and here, unless the host is idle; 0 without a lease
	int64_t lease_wall_ns;                  // when it was last idle
	int64_t samples_sent;
	struct segments sent, carrier;
};

struct bench {
	int64_t radio_count, speed_percent, patient;
	ticks now;
	int64_t now_wall_ns;
	struct radio radios[MAX_RADIOS];
	int8_t output[MAX_RADIOS][2 * HISTORY];
};

extern struct bench *bench;
extern pthread_mutex_t firmware_lock;

// Carrier and sample clock come from one crystal.
static inline double crystal(const struct radio *radio) { return 1 + radio->crystal_ppb / 1e9; }

static inline double ticks_per_sample(const struct radio *radio)
{
	return TICKS_PER_SECOND * 1000.0 / (radio->rate_millihertz * crystal(radio));
}

bool bench_attach(void);
int bench_claim(int radio); // a descriptor to close on release, or -1 when taken
ticks clock_now(void);
int64_t clock_wall_ns(ticks span);
void clock_sleep(ticks span); // by the wall's clock, so it ends though the bench's waits
void clock_wait(ticks span);
void clock_lease(int radio, ticks span);

void channel_init(void);
void channel_send(int radio, double start, const int8_t *samples, int count);
void channel_cut(int radio, ticks at);
void channel_carrier_on(int radio, ticks at);
void channel_carrier_off(int radio, ticks at);
void channel_hear(int radio, double start, int8_t *samples, int count);

// A bulk transfer's place in time. Its first `before_gap` samples begin at `start`,
// and the rest follow `gap` ticks late.
struct schedule {
	double start, gap;
	ticks done;
	int before_gap;
};

void stream_start(int radio);
void stream_stop(int radio, ticks now);
bool stream_has_begun(int radio);
struct schedule stream_accept(int radio, const struct libusb_transfer *transfer);
void stream_fill(int radio, struct schedule schedule, struct libusb_transfer *transfer);
void stream_cancel(int radio);
void stream_read_state(int radio, uint32_t state[10]);

int firmware_control(int radio, uint8_t request, uint16_t value, uint16_t index, uint8_t *data, uint16_t length);
void firmware_serial(int radio, uint32_t words[4]);
