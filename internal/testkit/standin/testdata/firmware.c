// One HackRF One as its host sees it, after firmware 2022.09.1.
#include "standin.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define DEVICE_SAMPLES 16384 // the 32 KiB between the converter and USB
#define REQUEST_TICKS  2500  // a control request takes a USB microframe

enum request {
	SET_TRANSCEIVER_MODE = 1,
	SAMPLE_RATE_SET = 6,
	FILTER_BANDWIDTH_SET = 7,
	BOARD_ID_READ = 14,
	VERSION_STRING_READ = 15,
	SET_FREQ = 16,
	AMP_ENABLE = 17,
	PARTID_SERIALNO_READ = 18,
	SET_LNA_GAIN = 19,
	SET_VGA_GAIN = 20,
	SET_TXVGA_GAIN = 21,
	ANTENNA_ENABLE = 23,
	OPERACAKE_GET_BOARDS = 27,
	SET_HW_SYNC_MODE = 29,
	GET_M0_STATE = 41,
	BOARD_REV_READ = 45,
	SUPPORTED_PLATFORM_READ = 46,
};

struct shortfall {
	ticks start, length;
};

// The stream since the last start. `next` is the time of the first sample that no
// transfer covers yet; it is 0 while a transmitter waits for its first data.
static struct stream {
	ticks origin, next, stopped;
	int shortfall_count;
	struct shortfall *shortfalls;
} streams[MAX_RADIOS];

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

// The sample clock ignores corrections of a few ppm; only the carrier shows them.
static ticks span_of(int radio, int64_t samples)
{
	int64_t rate_khz = (bench->radios[radio].rate_millihertz + 5000000) / 10000000 * 10;
	return samples * (TICKS_PER_SECOND / 1000) / (rate_khz ? rate_khz : 10000);
}

// The time at which the converter finds the buffer full (RX) or empty (TX).
static ticks dry_at(int radio)
{
	bool receiving = bench->radios[radio].mode == MODE_RECEIVE;
	return streams[radio].next + (receiving ? span_of(radio, DEVICE_SAMPLES) : 0);
}

static void set_mode(int index, enum mode mode)
{
	struct radio *radio = &bench->radios[index];
	struct stream *stream = &streams[index];
	ticks now = air_now();
	air_cut(index, now);
	radio->mode = mode;
	radio->hold_at = 0;
	if (mode == MODE_OFF) {
		radio->amp = radio->bias_tee = 0;
		if (!stream->stopped)
			stream->stopped = now;
		return;
	}
	free(stream->shortfalls);
	*stream = (struct stream){0};
	if (mode == MODE_RECEIVE) {
		stream->origin = stream->next = now;
		radio->hold_at = dry_at(index);
		radio->receive_starts++;
	} else {
		radio->transmit_starts++;
	}
}

struct schedule firmware_accept(int index, const struct libusb_transfer *transfer)
{
	struct radio *radio = &bench->radios[index];
	struct stream *stream = &streams[index];
	bool receiving = transfer->endpoint & LIBUSB_ENDPOINT_IN;
	if (radio->mode != (receiving ? MODE_RECEIVE : MODE_TRANSMIT))
		return (struct schedule){.done = INT64_MAX};

	pthread_mutex_lock(&lock);
	if (!stream->next) // or a listener could pass the first samples before they are written
		radio->hold_at = bench->now;
	int count = transfer->length / 2;
	ticks now = air_now(), buffered = span_of(index, DEVICE_SAMPLES);
	if (!stream->next) // nothing is sent until the device's buffer has filled
		stream->origin = stream->next = now + DEVICE_SAMPLES;

	struct schedule schedule = {.start = stream->next};
	schedule.gap = now > dry_at(index) ? now - dry_at(index) : 0;
	int64_t *requested = receiving ? &radio->overrun_samples : &radio->underrun_samples;
	schedule.gap += span_of(index, __atomic_exchange_n(requested, 0, __ATOMIC_SEQ_CST));
	if (receiving)
		schedule.before_gap = count < DEVICE_SAMPLES ? count : DEVICE_SAMPLES;
	if (schedule.gap) {
		stream->shortfalls = realloc(stream->shortfalls, ++stream->shortfall_count * sizeof *stream->shortfalls);
		stream->shortfalls[stream->shortfall_count - 1] = (struct shortfall){dry_at(index), schedule.gap};
	}
	stream->next += schedule.gap + span_of(index, count);
	schedule.done = receiving ? stream->next : stream->next - buffered;
	if (!receiving && !radio->stalled)
		air_send(index, schedule.start + schedule.gap, span_of(index, count), (int8_t *)transfer->buffer, count);
	radio->hold_at = dry_at(index);
	pthread_mutex_unlock(&lock);
	return schedule;
}

void firmware_fill(int radio, struct schedule schedule, struct libusb_transfer *transfer)
{
	int8_t *samples = (int8_t *)transfer->buffer;
	int rest = transfer->length / 2 - schedule.before_gap;
	ticks first_span = span_of(radio, schedule.before_gap);
	air_hear(radio, schedule.start, first_span, samples, schedule.before_gap);
	air_hear(radio, schedule.start + first_span + schedule.gap, span_of(radio, rest), samples + 2 * schedule.before_gap, rest);
}

// What has reached the device still goes out.
void firmware_cancel(int radio)
{
	air_cut(radio, air_now() + span_of(radio, DEVICE_SAMPLES));
	bench->radios[radio].hold_at = 0;
}

// The byte count stands still during a shortfall. One still in progress is counted,
// unless the radio has been stopped since: the firmware takes that one back.
static void read_m0_state(int radio, uint32_t state[10])
{
	enum { ACTIVE_MODE = 1, M0_COUNT, M4_COUNT, NUM_SHORTFALLS, LONGEST_SHORTFALL };
	static const uint32_t m0_modes[] = {[MODE_OFF] = 0, [MODE_RECEIVE] = 2, [MODE_TRANSMIT] = 4};
	const struct stream *stream = &streams[radio];
	ticks now = stream->stopped ? stream->stopped : air_now();
	ticks moved = stream->next && now > stream->origin ? now - stream->origin : 0, longest = 0;
	for (int i = 0; i <= stream->shortfall_count; i++) {
		struct shortfall s = {dry_at(radio), INT64_MAX};
		if (i < stream->shortfall_count)
			s = stream->shortfalls[i];
		if (!stream->next || s.start >= now)
			break;
		bool in_progress = now - s.start < s.length;
		ticks length = in_progress ? now - s.start : s.length;
		moved -= length;
		if (in_progress && stream->stopped)
			break;
		state[NUM_SHORTFALLS]++;
		longest = length > longest ? length : longest;
	}
	double bytes_per_tick = 2e6 / span_of(radio, 1000000);
	state[ACTIVE_MODE] = m0_modes[bench->radios[radio].mode];
	state[M0_COUNT] = state[M4_COUNT] = (int64_t)(moved * bytes_per_tick);
	state[LONGEST_SHORTFALL] = longest * bytes_per_tick;
}

void firmware_serial(int radio, uint32_t words[4])
{
	words[0] = words[1] = 0;
	words[2] = 0x57a2d100;
	words[3] = 0x0000a001 + radio;
}

static int reply(uint8_t *data, int room, const void *value, int length)
{
	length = length < room ? length : room;
	memcpy(data, value, length);
	return length;
}

static int set_gain(int64_t *gain_db, int value, int most, int step, uint8_t *data)
{
	data[0] = value <= most && value % step == 0;
	if (data[0])
		*gain_db = value;
	return 1;
}

static int answer(int index, enum request request, uint16_t value, uint16_t high, uint8_t *data, uint16_t length)
{
	struct radio *radio = &bench->radios[index];
	uint32_t words[10] = {0};
	if (request == SAMPLE_RATE_SET || request == SET_FREQ)
		memcpy(words, data, 8);
	switch (request) {
	case SET_TRANSCEIVER_MODE:
		if (value > MODE_TRANSMIT)
			break;
		set_mode(index, value);
		return 0;
	case SAMPLE_RATE_SET:
		radio->rate_millihertz = 1000LL * words[0] / words[1];
		return length;
	case FILTER_BANDWIDTH_SET:
		radio->filter_hz = (uint32_t)high << 16 | value;
		return 0;
	case SET_FREQ:
		radio->frequency_hz = 1000000LL * words[0] + words[1];
		return length;
	case AMP_ENABLE:
		radio->amp = value;
		return 0;
	case ANTENNA_ENABLE:
		radio->bias_tee = value;
		return 0;
	case SET_LNA_GAIN:
		return set_gain(&radio->lna_db, high, 40, 8, data);
	case SET_VGA_GAIN:
		return set_gain(&radio->vga_db, high, 62, 2, data);
	case SET_TXVGA_GAIN:
		return set_gain(&radio->tx_db, high, 47, 1, data);
	case SET_HW_SYNC_MODE:
		return 0;
	case BOARD_ID_READ:
		return reply(data, length, "\2", 1);
	case BOARD_REV_READ:
		return reply(data, length, "\0", 1);
	case SUPPORTED_PLATFORM_READ:
		return reply(data, length, "\0\0\0\2", 4);
	case VERSION_STRING_READ:
		return reply(data, length, radio->usb_api >= 0x0106 ? "2022.09.1" : "2021.03.1", 9);
	case OPERACAKE_GET_BOARDS:
		return reply(data, length, "\xff\xff\xff\xff\xff\xff\xff\xff", 8);
	case PARTID_SERIALNO_READ:
		firmware_serial(index, &words[2]);
		return reply(data, length, words, 24);
	case GET_M0_STATE:
		if (radio->usb_api < 0x0106)
			break;
		read_m0_state(index, words);
		return reply(data, length, words, sizeof words);
	}
	return LIBUSB_ERROR_PIPE;
}

int firmware_control(int index, uint8_t request, uint16_t value, uint16_t high, uint8_t *data, uint16_t length)
{
	struct radio *radio = &bench->radios[index];
	bool starting = request == SET_TRANSCEIVER_MODE && value != MODE_OFF;
	air_sleep(REQUEST_TICKS + (starting ? radio->switch_ticks : 0));
	while (radio->wedged && !radio->unplugged)
		air_sleep(TICKS_PER_SECOND / 100);
	if (radio->unplugged)
		return LIBUSB_ERROR_NO_DEVICE;
	pthread_mutex_lock(&lock);
	int result = answer(index, request, value, high, data, length);
	pthread_mutex_unlock(&lock);
	return result;
}
