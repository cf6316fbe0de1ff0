// The clock and the channel. A sender writes its samples ahead of time, when its host
// submits them; a receiver reads a stretch of time once it has passed.
#define _GNU_SOURCE
#include "standin.h"

#include <complex.h>
#include <fcntl.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define CHUNK       2048 // samples mixed at a time
#define NOISE_TABLE (1 << 18)
#define AMP_DB      11

// With TX gain 0, LNA 16 and VGA 16, a signal arrives at half its size over 1.5 steps of noise.
#define USUAL_RX_DB  32
#define PATH_LOSS_DB 6
#define NOISE_STEPS  1.5f
#define DC_I         2.0f
#define DC_Q         -3.0f

struct bench *bench;
static const char *path;
static int file;
static pthread_mutex_t clock_lock = PTHREAD_MUTEX_INITIALIZER;
static float noise[NOISE_TABLE + 2 * CHUNK];
static unsigned short random_state[3] = {1, 2, 3};

bool air_attach(void)
{
	if (bench)
		return true;
	path = getenv("STANDIN_BENCH");
	if (!path || (file = open(path, O_RDWR | O_CLOEXEC)) < 0)
		return false;
	void *mapped = mmap(NULL, sizeof *bench, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
	if (mapped == MAP_FAILED)
		return false;
	for (size_t i = 0; i < sizeof noise / sizeof *noise; i += 2) {
		float radius = sqrtf(-2 * logf(1 - erand48(random_state)));
		float angle = 2 * M_PI * erand48(random_state);
		noise[i] = radius * cosf(angle);
		noise[i + 1] = radius * sinf(angle);
	}
	bench = mapped;
	return true;
}

// A claim is a lock on one byte of the file, so it ends with its process.
static struct flock claim_on(int radio)
{
	return (struct flock){.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = radio, .l_len = 1};
}

int air_claim(int radio)
{
	struct flock claim = claim_on(radio);
	int holder = open(path, O_RDWR | O_CLOEXEC);
	if (holder >= 0 && fcntl(holder, F_OFD_SETLK, &claim) == 0)
		return holder;
	close(holder);
	return -1;
}

static bool has_host(int radio)
{
	struct flock claim = claim_on(radio);
	return fcntl(file, F_OFD_GETLK, &claim) == 0 && claim.l_type != F_UNLCK;
}

// A patient clock waits for any working radio that its host has left without buffers.
static ticks held_back(ticks wanted)
{
	for (int i = 0; bench->patient && i < bench->radio_count; i++) {
		const struct radio *radio = &bench->radios[i];
		ticks hold = radio->hold_at;
		if (hold && hold < wanted && !radio->stalled && !radio->unplugged && has_host(i))
			wanted = hold;
	}
	return wanted > bench->now ? wanted : bench->now;
}

ticks air_now(void)
{
	pthread_mutex_lock(&clock_lock);
	flock(file, LOCK_EX);
	struct timespec wall;
	clock_gettime(CLOCK_MONOTONIC, &wall);
	int64_t wall_ns = wall.tv_sec * 1000000000LL + wall.tv_nsec;
	if (!bench->now_wall_ns)
		bench->now_wall_ns = wall_ns;
	ticks passed = (wall_ns - bench->now_wall_ns) * bench->speed_percent / 5000;
	bench->now_wall_ns += air_wall_ns(passed);
	ticks now = bench->now = held_back(bench->now + passed);
	flock(file, LOCK_UN);
	pthread_mutex_unlock(&clock_lock);
	return now;
}

int64_t air_wall_ns(ticks span)
{
	return span * 5000 / bench->speed_percent;
}

void air_sleep(ticks span)
{
	int64_t ns = air_wall_ns(span);
	struct timespec left = {ns / 1000000000, ns % 1000000000};
	while (nanosleep(&left, &left) != 0) {}
}

static int64_t carrier_hz(const struct radio *radio)
{
	return radio->frequency_hz + radio->frequency_hz * radio->crystal_ppb / 1000000000;
}

void air_send(int index, ticks start, ticks span, const int8_t *samples, int count)
{
	struct radio *radio = &bench->radios[index];
	for (ticks t = 0; t < span; t++) {
		int64_t from = span == count ? t : t * count / span;
		memcpy(&bench->output[index][2 * ((start + t) & (HISTORY - 1))], &samples[2 * from], 2);
	}
	radio->segments[radio->segment_count % MAX_SEGMENTS] =
		(struct segment){start, start + span, carrier_hz(radio), radio->tx_db + AMP_DB * radio->amp};
	__atomic_add_fetch(&radio->segment_count, 1, __ATOMIC_RELEASE);
}

void air_cut(int index, ticks at)
{
	for (int i = 0; i < MAX_SEGMENTS; i++) {
		struct segment *segment = &bench->radios[index].segments[i];
		if (segment->end > at)
			segment->end = at > segment->start ? at : segment->start;
	}
}

struct window {
	ticks start;
	double ticks_per_sample;
	int count;
	float mix[2 * CHUNK];
};

static void add_segment(struct window *w, const int8_t *output, struct segment segment, double offset_hz, float gain)
{
	int first = fmax(0, ceil((segment.start - w->start) / w->ticks_per_sample));
	int end = fmin(w->count, ceil((segment.end - w->start) / w->ticks_per_sample));
	double turns_per_tick = offset_hz / TICKS_PER_SECOND;
	double turns = fmod(turns_per_tick * (w->start + first * w->ticks_per_sample), 1);
	float complex phasor = gain * cexp(2 * M_PI * I * turns);
	float complex step = cexp(2 * M_PI * I * turns_per_tick * w->ticks_per_sample);
	for (int i = first; i < end; i++, phasor *= step) {
		const int8_t *sent = &output[2 * ((w->start + (ticks)(i * w->ticks_per_sample)) & (HISTORY - 1))];
		float complex heard = CMPLXF(sent[0], sent[1]) * phasor;
		w->mix[2 * i] += crealf(heard);
		w->mix[2 * i + 1] += cimagf(heard);
	}
}

static void add_sender(struct window *w, int index, const struct radio *listener, float rx_gain)
{
	const struct radio *sender = &bench->radios[index];
	int64_t count = __atomic_load_n(&sender->segment_count, __ATOMIC_ACQUIRE);
	ticks end = w->start + w->count * w->ticks_per_sample;
	for (int64_t i = count - 1; i >= 0 && i >= count - MAX_SEGMENTS; i--) {
		struct segment segment = sender->segments[i % MAX_SEGMENTS];
		if (segment.start == segment.end)
			continue;
		if (segment.end <= w->start)
			break;
		double offset_hz = segment.carrier_hz - carrier_hz(listener);
		if (segment.start < end && fabs(offset_hz) < listener->filter_hz / 2)
			add_segment(w, bench->output[index], segment, offset_hz, rx_gain * powf(10, (segment.gain_db - PATH_LOSS_DB) / 20.0f));
	}
}

void air_hear(int index, ticks start, ticks span, int8_t *samples, int count)
{
	const struct radio *radio = &bench->radios[index];
	float gain = powf(10, (radio->lna_db + radio->vga_db + AMP_DB * radio->amp - USUAL_RX_DB) / 20.0f);
	for (int done = 0; done < count; done += CHUNK) {
		struct window w;
		w.start = start + span * done / count;
		w.ticks_per_sample = (double)span / count;
		w.count = count - done < CHUNK ? count - done : CHUNK;
		const float *hiss = &noise[nrand48(random_state) % NOISE_TABLE];
		for (int i = 0; i < 2 * w.count; i += 2) {
			w.mix[i] = DC_I + gain * NOISE_STEPS * hiss[i];
			w.mix[i + 1] = DC_Q + gain * NOISE_STEPS * hiss[i + 1];
		}
		for (int sender = 0; sender < bench->radio_count; sender++)
			if (sender != index)
				add_sender(&w, sender, radio, gain);
		int8_t *out = &samples[2 * done];
		for (int i = 0; i < 2 * w.count; i++)
			out[i] = (int)(fminf(fmaxf(w.mix[i], -128), 127) + 128.5f) - 128;
	}
}
