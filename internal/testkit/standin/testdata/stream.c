// A HackRF's stream of samples: its buffer, its shortfalls and their counters.
#include "standin.h"

#include <math.h>
#include <stdlib.h>

#define DEVICE_SAMPLES  16384 // the 32 KiB between the converter and USB
#define FILL_TICKS      16384 // what USB takes to fill them
#define SHORTFALL_GRAIN 16    // samples go missing in units of this

struct shortfall {
	double start, length;
};

// The stream since the last start. `next` is the time of the first sample that no
// transfer covers yet; it is 0 while the radio waits for its first data or for a trigger.
static struct stream {
	double origin, next, stopped;
	bool receiving;
	int shortfall_count;
	struct shortfall *shortfalls;
} streams[MAX_RADIOS];

pthread_mutex_t firmware_lock = PTHREAD_MUTEX_INITIALIZER;

static double span_of(int radio, double samples) { return samples * ticks_per_sample(&bench->radios[radio]); }

// The time at which the converter finds the buffer full (RX) or empty (TX).
static double dry_at(int radio)
{
	return streams[radio].next + (streams[radio].receiving ? span_of(radio, DEVICE_SAMPLES) : 0);
}

void stream_start(int index)
{
	struct radio *radio = &bench->radios[index];
	struct stream *stream = &streams[index];
	free(stream->shortfalls);
	*stream = (struct stream){.receiving = radio->mode == MODE_RECEIVE};
	if (!stream->receiving) {
		channel_carrier_on(index, radio->active_at);
	} else if (!radio->trigger) {
		stream->origin = stream->next = radio->active_at;
		radio->hold_at = ceil(dry_at(index));
	}
}

void stream_stop(int index, ticks now)
{
	struct radio *radio = &bench->radios[index];
	channel_cut(index, now);
	channel_carrier_off(index, radio->idle_at);
	radio->hold_at = 0;
	streams[index].stopped = radio->idle_at;
}

// Returns the gap that the test has asked for in the next transfer.
static double requested_gap(int index, struct shortfalls *faults, int count)
{
	double next = streams[index].next, span = span_of(index, count);
	double gap = span_of(index, __atomic_exchange_n(&faults->once_samples, 0, __ATOMIC_SEQ_CST));
	if (faults->every_ticks && floor((next + span) / faults->every_ticks) > faults->periods) {
		faults->periods = floor((next + span) / faults->every_ticks);
		gap += faults->length_ticks;
	}
	if (faults->bytes_per_second)
		gap += fmax(0, 2.0 * count * TICKS_PER_SECOND / faults->bytes_per_second - span);
	return gap;
}

struct schedule stream_accept(int index, const struct libusb_transfer *transfer)
{
	struct radio *radio = &bench->radios[index];
	struct stream *stream = &streams[index];
	bool receiving = transfer->endpoint & LIBUSB_ENDPOINT_IN;
	if (radio->mode != (receiving ? MODE_RECEIVE : MODE_TRANSMIT) || (radio->trigger && !stream->next))
		return (struct schedule){.done = NEVER};

	pthread_mutex_lock(&firmware_lock);
	if (!stream->next) // or a listener could pass the first samples before they are written
		radio->hold_at = bench->now;
	int count = transfer->length / 2;
	ticks now = clock_now();
	if (!stream->next) // nothing is sent until the device's buffer has filled
		stream->origin = stream->next = fmax(now, radio->active_at) + FILL_TICKS;

	struct schedule schedule = {.start = stream->next};
	double grain = span_of(index, SHORTFALL_GRAIN);
	schedule.gap = fmax(0, now - ceil(dry_at(index))) + requested_gap(index, receiving ? &radio->overruns : &radio->underruns, count);
	schedule.gap = grain * ceil(schedule.gap / grain - 0.01);
	if (receiving)
		schedule.before_gap = count < DEVICE_SAMPLES ? count : DEVICE_SAMPLES;
	if (schedule.gap > 0) {
		stream->shortfalls = realloc(stream->shortfalls, ++stream->shortfall_count * sizeof *stream->shortfalls);
		stream->shortfalls[stream->shortfall_count - 1] = (struct shortfall){dry_at(index), schedule.gap};
	}
	stream->next += schedule.gap + span_of(index, count);
	schedule.done = ceil(receiving ? stream->next : stream->next - span_of(index, DEVICE_SAMPLES));
	if (!receiving && !radio->stalled)
		channel_send(index, schedule.start + schedule.gap, (int8_t *)transfer->buffer, count);
	radio->hold_at = ceil(dry_at(index));
	pthread_mutex_unlock(&firmware_lock);
	return schedule;
}

bool stream_has_begun(int radio) { return streams[radio].next; }

void stream_fill(int radio, struct schedule schedule, struct libusb_transfer *transfer)
{
	int8_t *samples = (int8_t *)transfer->buffer;
	channel_hear(radio, schedule.start, samples, schedule.before_gap);
	channel_hear(radio, schedule.start + span_of(radio, schedule.before_gap) + schedule.gap,
		     samples + 2 * schedule.before_gap, transfer->length / 2 - schedule.before_gap);
}

// What has reached the device still goes out.
void stream_cancel(int radio)
{
	channel_cut(radio, clock_now() + span_of(radio, DEVICE_SAMPLES));
	bench->radios[radio].hold_at = 0;
}

static uint32_t m0_mode(int index, ticks now)
{
	enum { IDLE, RX = 2, TX_START, TX_RUN };
	const struct radio *radio = &bench->radios[index];
	switch (radio->stopping_mode ? radio->stopping_mode : now < radio->active_at ? MODE_OFF : radio->mode) {
	case MODE_RECEIVE:
		return RX;
	case MODE_TRANSMIT:
		return streams[index].next ? TX_RUN : TX_START;
	}
	return IDLE;
}

// The byte count stands still during a shortfall. One still in progress is counted,
// until the radio has stopped: the firmware takes that one back.
void stream_read_state(int radio, uint32_t state[10])
{
	enum { ACTIVE_MODE = 1, M0_COUNT, M4_COUNT, NUM_SHORTFALLS, LONGEST_SHORTFALL };
	const struct stream *stream = &streams[radio];
	double now = clock_now();
	state[ACTIVE_MODE] = m0_mode(radio, now);
	bool stopped = stream->stopped && state[ACTIVE_MODE] == 0;
	if (stopped)
		now = stream->stopped;
	double moved = stream->next && now > stream->origin ? now - stream->origin : 0, longest = 0;
	for (int i = 0; i <= stream->shortfall_count; i++) {
		struct shortfall s = {dry_at(radio), NEVER};
		if (i < stream->shortfall_count)
			s = stream->shortfalls[i];
		if (!stream->next || ceil(s.start) >= now)
			break;
		bool in_progress = now - s.start < s.length;
		double length = in_progress ? now - s.start : s.length;
		moved -= length;
		if (in_progress && stopped)
			break;
		state[NUM_SHORTFALLS]++;
		longest = fmax(longest, length);
	}
	state[M0_COUNT] = state[M4_COUNT] = 2 * (int64_t)(moved / span_of(radio, 1));
	state[LONGEST_SHORTFALL] = 2 * llround(longest / span_of(radio, 1));
}
