// What a radio hears. A sender writes its samples ahead of time, when its host submits them;
// a receiver reads a stretch of time once it has passed. Between them stands one polyphase
// filter for the sender's DAC hold and both baseband filters, so that the two may differ in
// sample rate, crystal and tuning, with the images and aliases that follow.
#define _GNU_SOURCE
#include "standin.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define CHUNK       2048 // samples mixed at a time
#define NOISE_TABLE (1 << 18)
#define AMP_DB      11
#define TAPS        16
#define PHASES      64
#define MAX_RATIO   10   // of a sender's sample rate to a listener's
#define OFFSET_STEP 1e6  // the filters are shifted by the nearest multiple of this

// With TX gain 0, LNA 16 and VGA 16, a signal arrives at half its size, over 1.5 steps of
// noise in a filter of 20 MHz.
#define USUAL_RX_DB  32
#define PATH_LOSS_DB 6
#define NOISE_STEPS  1.5f
#define DC_I         2.0f
#define DC_Q         -3.0f

static float noise[NOISE_TABLE + 2 * CHUNK];
static unsigned short random_state[3] = {1, 2, 3};

void channel_init(void)
{
	for (size_t i = 0; i < sizeof noise / sizeof *noise; i += 2) {
		float radius = sqrtf(-2 * logf(1 - erand48(random_state)));
		float angle = 2 * M_PI * erand48(random_state);
		noise[i] = radius * cosf(angle);
		noise[i + 1] = radius * sinf(angle);
	}
}

static struct segment segment_from(const struct radio *radio, double start, double end)
{
	return (struct segment){start, end, ticks_per_sample(radio), radio->samples_sent,
				radio->centre_hz * crystal(radio), radio->tx_db + AMP_DB * radio->amp, radio->filter_hz};
}

static void append(struct segments *list, struct segment segment)
{
	list->ring[list->count % MAX_SEGMENTS] = segment;
	__atomic_add_fetch(&list->count, 1, __ATOMIC_RELEASE);
}

static void cut(struct segments *list, ticks at)
{
	for (struct segment *segment = list->ring; segment < list->ring + MAX_SEGMENTS; segment++)
		if (segment->end > at)
			segment->end = fmax(at, segment->start);
}

void channel_send(int index, double start, const int8_t *samples, int count)
{
	struct radio *radio = &bench->radios[index];
	int at = radio->samples_sent % HISTORY, before_wrap = count < HISTORY - at ? count : HISTORY - at;
	memcpy(&bench->output[index][2 * at], samples, 2 * before_wrap);
	memcpy(bench->output[index], samples + 2 * before_wrap, 2 * (count - before_wrap));
	append(&radio->sent, segment_from(radio, start, start + count * ticks_per_sample(radio)));
	radio->samples_sent += count;
}

void channel_cut(int index, ticks at) { cut(&bench->radios[index].sent, at); }

void channel_carrier_on(int index, ticks at)
{
	append(&bench->radios[index].carrier, segment_from(&bench->radios[index], at, NEVER));
}

void channel_carrier_off(int index, ticks at) { cut(&bench->radios[index].carrier, at); }

// The HackRF's documentation puts the 1.75 MHz filter at 4 dB down 1 MHz from the centre, and
// 33 dB down at 2 MHz. A fifth-order Butterworth response with this corner is within 1 dB of both.
static double filter_gain(double hz, double width_hz)
{
	return 1 / sqrt(1 + pow(hz / (0.535 * width_hz), 10));
}

typedef float lanes __attribute__((vector_size(32), aligned(4)));

// A path holds the taps from one radio to another. Each tap stands twice, for I and for Q.
static struct path {
	struct settings {
		double rate_hz, tx_filter_hz, rx_filter_hz, offset_hz;
	} settings;
	float real[PHASES + 1][2 * TAPS], imaginary[PHASES + 1][2 * TAPS];
} paths[MAX_RADIOS][MAX_RADIOS];

// The taps are the inverse Fourier transform of the path's gain, under a Tukey window.
static void design(struct path *path, struct settings s)
{
	enum { BINS_PER_RATE = 2 * TAPS, BINS = 2 * BINS_PER_RATE };
	if (!memcmp(&path->settings, &s, sizeof s))
		return;
	path->settings = s;
	double gains[2 * BINS + 1];
	for (int bin = -BINS; bin <= BINS; bin++) {
		double cycles = (double)bin / BINS_PER_RATE, hz = cycles * s.rate_hz;
		double hold = bin ? sin(M_PI * cycles) / (M_PI * cycles) : 1;
		gains[BINS + bin] = hold * filter_gain(hz, s.tx_filter_hz) * filter_gain(hz + s.offset_hz, s.rx_filter_hz);
	}
	for (int phase = 0; phase <= PHASES; phase++)
		for (int tap = 0; tap < TAPS; tap++) {
			double t = TAPS / 2 - 1 - tap + (double)phase / PHASES;
			double complex step = cexp(2 * M_PI * I * t / BINS_PER_RATE), sum = 0;
			for (int i = 2 * BINS; i >= 0; i--)
				sum = sum * step + gains[i];
			sum *= cexp(-2 * M_PI * I * t * BINS / BINS_PER_RATE) / BINS_PER_RATE;
			sum *= 0.5 + 0.5 * cos(2 * M_PI * fmax(fabs(t) / (TAPS / 2) - 0.5, 0));
			path->real[phase][2 * tap] = path->real[phase][2 * tap + 1] = creal(sum);
			path->imaginary[phase][2 * tap] = path->imaginary[phase][2 * tap + 1] = cimag(sum);
		}
}

static float complex dot(const float *taps, const float *samples)
{
	const lanes *a = (const lanes *)taps, *b = (const lanes *)samples;
	lanes sum = a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3];
	return CMPLXF(sum[0] + sum[2] + sum[4] + sum[6], sum[1] + sum[3] + sum[5] + sum[7]);
}

struct window {
	const struct radio *listener;
	double start, ticks_per_sample;
	int count;
	float complex mix[CHUNK];
};

static double offset_hz(const struct window *w, const struct segment *segment)
{
	return segment->carrier_hz - w->listener->centre_hz * crystal(w->listener);
}

// Returns the sender's carrier at one of the window's samples.
static float complex carrier_at(const struct window *w, const struct segment *segment, double origin, int sample)
{
	double turns = offset_hz(w, segment) * (origin + sample * w->ticks_per_sample) / TICKS_PER_SECOND;
	return cexp(2 * M_PI * I * fmod(turns, 1));
}

// Copies a segment's samples from `first` on, with zeros outside it, and tells whether any is not zero.
static bool gather(float *to, int sender, const struct segment *segment, int first, int count)
{
	int length = (segment->end - segment->start) / segment->ticks_per_sample + 0.01, any = 0;
	memset(to, 0, 2 * count * sizeof *to);
	for (int i = first < 0 ? -first : 0; i < count && first + i < length; i++) {
		const int8_t *sent = &bench->output[sender][2 * ((segment->first_sample + first + i) & (HISTORY - 1))];
		any |= sent[0] | sent[1];
		to[2 * i] = sent[0];
		to[2 * i + 1] = sent[1];
	}
	return any;
}

static void add_samples(struct window *w, int sender, const struct segment *segment, float gain)
{
	double step = w->ticks_per_sample / segment->ticks_per_sample;
	double position = (w->start - segment->start) / segment->ticks_per_sample;
	int first = floor(position) - (TAPS / 2 - 1);
	float sent[2 * ((MAX_RATIO + 1) * CHUNK + TAPS)];
	if (step > MAX_RATIO + 0.5 || !gather(sent, sender, segment, first, w->count * step + TAPS + 2))
		return;

	struct path *path = &paths[sender][w->listener - bench->radios];
	double shift_hz = round(offset_hz(w, segment) / OFFSET_STEP) * OFFSET_STEP + 0.0;
	design(path, (struct settings){TICKS_PER_SECOND / segment->ticks_per_sample, segment->filter_hz, w->listener->filter_hz, shift_hz});
	float complex phasor = gain * carrier_at(w, segment, w->start, 0), turn = carrier_at(w, segment, 0, 1);
	uint64_t at = (position - floor(position)) * 0x1p32, stride = step * 0x1p32;
	for (int i = 0; i < w->count; i++, at += stride, phasor *= turn) {
		int phase = ((at & UINT32_MAX) * PHASES + (1u << 31)) >> 32;
		float complex heard = dot(path->real[phase], &sent[2 * (at >> 32)]);
		if (shift_hz)
			heard += I * dot(path->imaginary[phase], &sent[2 * (at >> 32)]);
		w->mix[i] += heard * phasor;
	}
}

static void add_leak(struct window *w, int sender, const struct segment *segment, float gain)
{
	int first = fmax(0, ceil((segment->start - w->start) / w->ticks_per_sample));
	int end = fmin(w->count, ceil((segment->end - w->start) / w->ticks_per_sample));
	gain *= 128 * powf(10, bench->radios[sender].leak_dbfs / 20.0f) * filter_gain(offset_hz(w, segment), w->listener->filter_hz);
	float complex phasor = gain * carrier_at(w, segment, w->start, first), turn = carrier_at(w, segment, 0, 1);
	for (int i = first; i < end; i++, phasor *= turn)
		w->mix[i] += phasor;
}

static void add_segments(struct window *w, int sender, const struct segments *list, float rx_gain,
			 void (*add)(struct window *, int, const struct segment *, float))
{
	int64_t count = __atomic_load_n(&list->count, __ATOMIC_ACQUIRE);
	for (int64_t i = count - 1; i >= 0 && i >= count - MAX_SEGMENTS; i--) {
		struct segment segment = list->ring[i % MAX_SEGMENTS];
		double reach = TAPS / 2 * segment.ticks_per_sample;
		if (segment.start == segment.end)
			continue;
		if (segment.end + reach <= w->start)
			break;
		bool in_range = fabs(offset_hz(w, &segment)) < segment.filter_hz + w->listener->filter_hz;
		if (in_range && segment.start - reach < w->start + w->count * w->ticks_per_sample)
			add(w, sender, &segment, rx_gain * powf(10, (segment.gain_db + w->listener->path_db[sender] - PATH_LOSS_DB) / 20.0f));
	}
}

void channel_hear(int index, double start, int8_t *samples, int count)
{
	const struct radio *radio = &bench->radios[index];
	float gain = powf(10, (radio->lna_db + radio->vga_db + AMP_DB * radio->amp - USUAL_RX_DB) / 20.0f);
	float noise_steps = gain * NOISE_STEPS * sqrtf(radio->filter_hz / 20e6f);
	for (int done = 0; done < count; done += CHUNK) {
		struct window w;
		w.listener = radio;
		w.ticks_per_sample = ticks_per_sample(radio);
		w.start = start + done * w.ticks_per_sample;
		w.count = count - done < CHUNK ? count - done : CHUNK;
		float *mix = (float *)w.mix;
		const float *hiss = &noise[nrand48(random_state) % NOISE_TABLE];
		for (int i = 0; i < 2 * w.count; i += 2) {
			mix[i] = DC_I + noise_steps * hiss[i];
			mix[i + 1] = DC_Q + noise_steps * hiss[i + 1];
		}
		for (int sender = 0; sender < bench->radio_count; sender++) {
			if (sender == index)
				continue;
			add_segments(&w, sender, &bench->radios[sender].sent, gain, add_samples);
			if (bench->radios[sender].leak_dbfs)
				add_segments(&w, sender, &bench->radios[sender].carrier, gain, add_leak);
		}
		int8_t *out = &samples[2 * done];
		for (int i = 0; i < 2 * w.count; i++)
			out[i] = (int)(fminf(fmaxf(mix[i], -128), 127) + 128.5f) - 128;
	}
}
