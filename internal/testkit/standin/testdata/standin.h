// A stand-in for libusb with HackRF radios behind it. Test code only.
//
//   usb.c       the libusb calls that libhackrf makes
//   firmware.c  one radio: vendor requests, buffering and shortfall counters
//   air.c       the clock and the channel, which all processes share through one file
#pragma once

#include <libusb-1.0/libusb.h>
#include <stdbool.h>
#include <stdint.h>

// Time on the air is counted in samples at this rate.
typedef int64_t ticks;
#define TICKS_PER_SECOND 20000000

#define MAX_RADIOS   4
#define MAX_SEGMENTS 1024
#define HISTORY      (1 << 24) // ticks of each radio's output that are kept

enum mode { MODE_OFF, MODE_RECEIVE, MODE_TRANSMIT };

// The next three structures are the shared file. layout.go mirrors them.

struct segment {
	ticks start, end;
	int64_t carrier_hz, gain_db;
};

struct radio {
	// Set by the test.
	int64_t usb_api, crystal_ppb, switch_ticks;
	int64_t unplugged, forbidden, stalled, wedged, overrun_samples, underrun_samples;

	// Set by the firmware.
	int64_t mode, frequency_hz, rate_millihertz, filter_hz;
	int64_t lna_db, vga_db, tx_db, amp, bias_tee;
	int64_t receive_starts, transmit_starts;

	ticks hold_at; // a patient clock stops here; 0 lets it run
	int64_t segment_count;
	struct segment segments[MAX_SEGMENTS];
};

struct bench {
	int64_t radio_count, speed_percent, patient;
	ticks now;
	int64_t now_wall_ns;
	struct radio radios[MAX_RADIOS];
	int8_t output[MAX_RADIOS][2 * HISTORY];
};

extern struct bench *bench;

bool air_attach(void);
int air_claim(int radio); // a descriptor to close on release, or -1 when taken
ticks air_now(void);
int64_t air_wall_ns(ticks span);
void air_sleep(ticks span);
void air_send(int radio, ticks start, ticks span, const int8_t *samples, int count);
void air_cut(int radio, ticks at);
void air_hear(int radio, ticks start, ticks span, int8_t *samples, int count);

// A bulk transfer's place in time. Its first `before_gap` samples begin at `start`,
// and the rest follow `gap` ticks late.
struct schedule {
	ticks start, gap, done;
	int before_gap;
};

int firmware_control(int radio, uint8_t request, uint16_t value, uint16_t index, uint8_t *data, uint16_t length);
struct schedule firmware_accept(int radio, const struct libusb_transfer *transfer);
void firmware_fill(int radio, struct schedule schedule, struct libusb_transfer *transfer);
void firmware_cancel(int radio);
void firmware_serial(int radio, uint32_t words[4]);
