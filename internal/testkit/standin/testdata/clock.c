// The clock that all radios share, and the file through which their processes share it.
#define _GNU_SOURCE
#include "standin.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

struct bench *bench;
static const char *path;
static int file;
static pthread_mutex_t clock_lock = PTHREAD_MUTEX_INITIALIZER;

bool bench_attach(void)
{
	if (bench)
		return true;
	path = getenv("STANDIN_BENCH");
	if (!path || (file = open(path, O_RDWR | O_CLOEXEC)) < 0)
		return false;
	void *mapped = mmap(NULL, sizeof *bench, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
	if (mapped == MAP_FAILED)
		return false;
	channel_init();
	bench = mapped;
	return true;
}

// A claim is a lock on one byte of the file, so it ends with its process.
static struct flock claim_on(int radio)
{
	return (struct flock){.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = radio, .l_len = 1};
}

int bench_claim(int radio)
{
	struct flock claim = claim_on(radio);
	int holder = open(path, O_RDWR | O_CLOEXEC);
	if (holder >= 0 && fcntl(holder, F_OFD_SETLK, &claim) == 0) {
		bench->radios[radio].lease_end = 0; // that of an earlier host
		return holder;
	}
	close(holder);
	return -1;
}

static bool has_host(int radio)
{
	struct flock claim = claim_on(radio);
	return fcntl(file, F_OFD_GETLK, &claim) == 0 && claim.l_type != F_UNLCK;
}

static ticks ticks_in(int64_t wall_ns) { return wall_ns * bench->speed_percent / 5000; }

static int64_t wall_now_ns(void)
{
	struct timespec wall;
	clock_gettime(CLOCK_MONOTONIC, &wall);
	return wall.tv_sec * 1000000000LL + wall.tv_nsec;
}

// A patient clock waits for any working radio that its host has left without buffers. For a busy
// host it only slows down, so that other hosts do not find their radios stalled.
static ticks held_back(ticks wanted, int64_t wall_ns)
{
	const int busy_slowdown = 50;
	for (int i = 0; bench->patient && i < bench->radio_count; i++) {
		const struct radio *radio = &bench->radios[i];
		ticks hold = radio->hold_at, lease = radio->lease_end;
		if (hold && hold < wanted && !radio->stalled && !radio->unplugged && has_host(i))
			wanted = hold;
		if (lease && (lease += ticks_in(wall_ns - radio->lease_wall_ns) / busy_slowdown) < wanted && has_host(i))
			wanted = lease;
	}
	return wanted > bench->now ? wanted : bench->now;
}

ticks clock_now(void)
{
	pthread_mutex_lock(&clock_lock);
	flock(file, LOCK_EX);
	int64_t wall_ns = wall_now_ns();
	if (!bench->now_wall_ns)
		bench->now_wall_ns = wall_ns;
	ticks passed = ticks_in(wall_ns - bench->now_wall_ns);
	bench->now_wall_ns += clock_wall_ns(passed);
	ticks now = bench->now = held_back(bench->now + passed, wall_ns);
	flock(file, LOCK_UN);
	pthread_mutex_unlock(&clock_lock);
	return now;
}

int64_t clock_wall_ns(ticks span)
{
	return span * 5000 / bench->speed_percent;
}

void clock_sleep(ticks span)
{
	int64_t ns = clock_wall_ns(span);
	struct timespec left = {ns / 1000000000, ns % 1000000000};
	while (nanosleep(&left, &left) != 0) {}
}

void clock_wait(ticks span)
{
	const ticks shortest_sleep = TICKS_PER_SECOND / 10000;
	for (ticks end = clock_now() + span; span > 0; span = end - clock_now())
		clock_sleep(span > shortest_sleep ? span : shortest_sleep);
}

void clock_lease(int radio, ticks span)
{
	ticks now = clock_now();
	bench->radios[radio].lease_wall_ns = wall_now_ns();
	bench->radios[radio].lease_end = now + span;
}
