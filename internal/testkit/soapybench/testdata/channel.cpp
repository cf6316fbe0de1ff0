// The bench's clock, and the channel that its devices share.
#include "bench.h"

#include <SoapySDR/Constants.h>
#include <algorithm>
#include <fcntl.h>
#include <map>
#include <mutex>
#include <random>
#include <stdexcept>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <vector>

int64_t wallNow() {
	timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

Bench *attach(const std::string &path) {
	static std::mutex mutex;
	static std::map<ino_t, Bench *> mapped;
	std::lock_guard<std::mutex> guard(mutex);
	struct stat file;
	if (stat(path.c_str(), &file) != 0 || file.st_size != sizeof(Bench))
		throw std::runtime_error("no bench of this layout at " + path);
	if (!mapped.count(file.st_ino)) {
		int descriptor = open(path.c_str(), O_RDWR);
		void *memory = mmap(nullptr, sizeof(Bench), PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
		close(descriptor);
		if (memory == MAP_FAILED)
			throw std::runtime_error("cannot map " + path);
		mapped[file.st_ino] = static_cast<Bench *>(memory);
	}
	return mapped[file.st_ino];
}

void Bench::lock() {
	while (locked.exchange(1))
		usleep(20);
}

// The clock stays within half a millisecond of its slowest reader, and does not pass the end
// of a burst that is still being written. It then makes up at most 20 ms of the time that it waited.
int64_t Bench::advance() {
	std::lock_guard<Bench> guard(*this);
	int64_t wall = wallNow();
	targetNs += wallNs ? wall - wallNs : 0;
	wallNs = wall;
	int64_t target = targetNs * 1e-9 * rate, limit = target;
	for (int i = 0; i < deviceCount; i++) {
		Unit &unit = units[i];
		if (unit.chains[SOAPY_SDR_RX].active && !unit.stalled)
			limit = std::min(limit, unit.wanted + rate / 2000);
		if (unit.inBurst && !unit.stalled)
			limit = std::min<int64_t>(limit, unit.segment(unit.segmentCount - 1).end);
	}
	now = std::max<int64_t>(now, limit);
	if (limit < target)
		targetNs = std::min<int64_t>(targetNs, now * 1e9 / rate + 20e6);
	return now;
}

extern "C" int64_t benchNowNs(const char *path) {
	Bench &bench = *attach(path);
	return bench.advance() * 1e9 / bench.rate;
}

namespace {

// At the default gains another device arrives at pathDB, over noise at noiseDB.
constexpr double usualReceiveGainDB = 24, pathDB = -14, noiseDB = -52, leakDB = -40;
constexpr int64_t noiseLength = 1 << 17, rotationLength = 256;

double amplitude(double decibels) { return std::pow(10, decibels / 20); }
double gainOf(Chain &chain) { return chain.gainDB[0] + chain.gainDB[1]; }

const std::vector<Sample> &noise() {
	static const std::vector<Sample> table = [] {
		std::mt19937 random(1);
		std::normal_distribution<float> normal(0, amplitude(noiseDB) / std::sqrt(2));
		std::vector<Sample> samples(noiseLength);
		for (Sample &sample : samples)
			sample = {normal(random), normal(random)};
		return samples;
	}();
	return table;
}

// Path adds one sender to a block, at its level and the offset of its carrier.
struct Path {
	Sample *dst;
	int64_t from, to;
	double level, cyclesPerTick;
	std::vector<Sample> rotation;

	Sample phasor(int64_t tick, double size) { return Sample(std::polar(size, 2 * M_PI * std::fmod(cyclesPerTick * tick, 1))); }

	// add takes the samples from a ring, or without one a constant.
	void add(int64_t start, int64_t end, const Sample *ring, Sample constant = 0) {
		for (int64_t at = std::max(start, from), count; at < std::min(end, to); at += count) {
			while (int64_t(rotation.size()) < rotationLength)
				rotation.push_back(phasor(rotation.size(), 1));
			count = std::min({std::min(end, to) - at, rotationLength, history - at % history});
			Sample first = phasor(at, level), *out = dst + (at - from);
			if (ring)
				for (int64_t i = 0; i < count; i++)
					out[i] += ring[at % history + i] * first * rotation[i];
			else
				for (int64_t i = 0; i < count; i++)
					out[i] += constant * first * rotation[i];
		}
	}
};

} // namespace

void Bench::hear(int device, int64_t from, Sample *dst, int64_t count) {
	Chain &receiver = units[device].chains[SOAPY_SDR_RX];
	float gain = amplitude(gainOf(receiver) - usualReceiveGainDB);
	const Sample *table = noise().data();
	for (int64_t at = 0, part; at < count; at += part) {
		uint64_t scrambled = uint64_t(from + at + 7919 * device) * 0x9e3779b97f4a7c15u;
		const Sample *source = table + (scrambled >> 32) % (noiseLength / 2);
		part = std::min<int64_t>(count - at, 2048);
		for (int64_t i = 0; i < part; i++)
			dst[at + i] = source[i] * gain;
	}
	for (int index = 0; index < deviceCount; index++) {
		Unit &unit = units[index];
		Chain &sender = unit.chains[SOAPY_SDR_TX];
		double offset = double(sender.frequencyHz + unit.carrierErrorHz - receiver.frequencyHz - units[device].carrierErrorHz) / rate;
		if (std::abs(offset) > 0.5)
			continue;
		int64_t sent = from - unit.transmitDelay;
		Path path{dst, sent, sent + count, gain * amplitude(pathDB + gainOf(sender) + (index == device ? unit.selfDB.load() : 0)), offset, {}};
		bool leaks = unit.kind == Lime && sender.active;
		if (leaks)
			path.add(std::max<int64_t>(sent, 0), path.to, nullptr, amplitude(leakDB));
		int64_t next = INT64_MAX, segments = unit.segmentCount;
		for (int64_t i = segments - 1; i >= std::max<int64_t>(0, segments - maxSegments) && next > sent; i--) {
			int64_t start = unit.segment(i).start, end = unit.segment(i).end;
			path.add(start, end, output[index]);
			if (Sample held = output[index][(end + history - 1) % history]; leaks && held != Sample(0))
				path.add(end, next, nullptr, held);
			next = start;
		}
	}
}
