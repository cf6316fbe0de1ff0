// A SoapySDR module whose devices have the habits of real modules, as their sources show them.
#include "bench.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Time.hpp>
#include <algorithm>
#include <map>
#include <mutex>
#include <unistd.h>
#include <utility>

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::Stream;
using Names = std::vector<std::string>;

namespace {

struct Model {
	const char *driver, *label, *format;
	double fullScale[2]; // by direction
	size_t mtu;
	bool fullDuplex, timestamps;
};

const Model models[] = {
	{"uhd", "test USRP", "CS16", {32768, 32768}, 2040, true, true},
	{"bladerf", "test bladeRF", "CS16", {2048, 2048}, 4096, true, true},
	{"lime", "test LimeSDR", "CS16", {32767, 32767}, 1020, true, true},
	{"plutosdr", "test Pluto", "CS16", {32768, 2048}, 65536, true, false},
	{"hackrf", "test HackRF", "CS8", {128, 128}, 16384, false, false},
	{"", "test radio", "CS12", {2048, 2048}, 4096, true, true},
};
const Names elements[2] = {{"PAD", "PA"}, {"LNA", "PGA"}}, antennas[2] = {{"TX1", "TX2"}, {"RX1", "RX2"}};
constexpr double elementRangeDB = 30;
// A device holds 4 ms of samples to send, and 20 ms of received ones.
constexpr int64_t transmitBuffer = 81920, receiveBuffer = 409600;

template <typename Part> void quantise(Part *dst, const Sample *samples, size_t count, float fullScale) {
	const float *parts = reinterpret_cast<const float *>(samples);
	for (size_t i = 0; i < 2 * count; i++)
		dst[i] = Part(int(std::nearbyint(std::min(std::max(parts[i] * fullScale, -fullScale), fullScale - 1))));
}

// take counts down a request that a test has made.
bool take(Word &requests) { return requests > 0 && requests-- > 0; }

class Device : public SoapySDR::Device {
	Bench &bench;
	const int index;
	Unit &unit;
	const Model &model;
	std::string formats[2];

	int64_t readAt = 0;
	bool overflowUnreported = false;
	std::vector<Sample> heard;

	struct Event {
		int code, flags;
	};
	std::multimap<int64_t, Event> events; // by the tick at which each happens
	bool dropping = false;
	int64_t droppedAt = 0, paddedUntil = 0;

	static int directionOf(Stream *stream) { return int(reinterpret_cast<intptr_t>(stream)) - 1; }
	long long timeOf(int64_t tick) const { return unit.epochNs + SoapySDR::ticksToTimeNs(tick, bench.rate); }
	int64_t sentUntil() { return unit.segmentCount ? unit.segment(unit.segmentCount - 1).end.load() : 0; }
	Chain &chain(int direction) const { return unit.chains[direction]; }
	Word &element(int direction, const std::string &name) const { return chain(direction).gainDB[name == elements[direction][1]]; }

	// waitUntil outlasts its timeout while the device works, since another process may hold up the clock.
	template <typename Ready> bool waitUntil(long timeoutUs, Ready ready) {
		for (int64_t start = wallNow(); !unit.unplugged; usleep(150)) {
			if (!unit.stalled && ready(bench.advance()))
				return true;
			if (wallNow() - start > (unit.stalled ? timeoutUs : 60000000) * 1000LL)
				break;
		}
		return false;
	}
	// The HackRF's module tells of unplugging only by timing out.
	int failure() { return unit.unplugged && unit.kind != HackRF ? SOAPY_SDR_STREAM_ERROR : SOAPY_SDR_TIMEOUT; }

public:
	Device(Bench &bench, int index) : bench(bench), index(index), unit(bench.units[index]), model(models[unit.kind]) {
		if (unit.busy)
			throw std::runtime_error("resource busy");
	}

	std::string getDriverKey() const override { return "zctest"; }
	std::string getHardwareKey() const override { return model.label; }
	size_t getNumChannels(int) const override { return 2; }
	bool getFullDuplex(int, size_t) const override { return model.fullDuplex; }
	bool hasHardwareTime(const std::string &what) const override { return model.timestamps && what.empty(); }
	long long getHardwareTime(const std::string &) const override { return timeOf(bench.advance()); }

	Names listAntennas(int direction, size_t) const override { return antennas[direction]; }
	void setAntenna(int direction, size_t, const std::string &name) override { chain(direction).antenna = name == antennas[direction][1]; }
	std::string getAntenna(int direction, size_t) const override { return antennas[direction][chain(direction).antenna]; }

	Names listGains(int direction, size_t) const override { return elements[direction]; }
	bool hasGainMode(int direction, size_t) const override { return direction == SOAPY_SDR_RX; }
	void setGainMode(int direction, size_t, bool automatic) override { chain(direction).automaticGain = automatic; }
	void setGain(int direction, size_t, const std::string &name, double value) override { element(direction, name) = std::lround(value); }
	double getGain(int direction, size_t, const std::string &name) const override { return element(direction, name); }
	Range getGainRange(int, size_t, const std::string &) const override { return {0, elementRangeDB}; }

	// A frequency is clamped in silence, and the only rate granted is the bench's.
	Names listFrequencies(int, size_t) const override { return {"RF"}; }
	void setFrequency(int direction, size_t, const std::string &, double hertz, const Kwargs &) override {
		chain(direction).frequencyHz = std::clamp(hertz, 70e6, 3.8e9);
	}
	double getFrequency(int direction, size_t, const std::string &) const override { return chain(direction).frequencyHz; }
	SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string &) const override { return {{70e6, 3.8e9}}; }
	double getSampleRate(int, size_t) const override { return bench.rate; }
	std::vector<double> listSampleRates(int, size_t) const override { return {double(bench.rate)}; }
	void setBandwidth(int direction, size_t, double hertz) override { chain(direction).filterHz = hertz; }

	Names getStreamFormats(int, size_t) const override { return {model.format, "CF32"}; }
	std::string getNativeStreamFormat(int direction, size_t, double &fullScale) const override {
		fullScale = model.fullScale[direction];
		return model.format;
	}

	Stream *setupStream(int direction, const std::string &format, const std::vector<size_t> &channels, const Kwargs &) override {
		if (format != (unit.kind == Packed ? "CF32" : model.format))
			throw std::runtime_error("setupStream invalid format " + format);
		formats[direction] = format;
		chain(direction).channel = channels.at(0);
		return reinterpret_cast<Stream *>(intptr_t(direction + 1));
	}
	size_t getStreamMTU(Stream *) const override { return model.mtu; }

	int activateStream(Stream *stream, int, long long, size_t) override {
		int direction = directionOf(stream);
		if (unit.unplugged || (!model.fullDuplex && chain(1 - direction).active))
			return SOAPY_SDR_STREAM_ERROR;
		int64_t now = bench.advance();
		if (direction == SOAPY_SDR_RX)
			unit.wanted = readAt = now;
		else if (unit.kind == HackRF) // It starts at once, with nothing to send.
			events.insert({now, {SOAPY_SDR_UNDERFLOW, 0}});
		chain(direction).active = 1;
		return 0;
	}

	// All but a USRP drop what they have not sent.
	int deactivateStream(Stream *stream, int, long long) override {
		int64_t now = bench.advance();
		if (directionOf(stream) == SOAPY_SDR_TX) {
			unit.inBurst = 0;
			for (int64_t i = unit.segmentCount - 1; unit.kind != USRP && i >= 0 && unit.segment(i).end > now; i--)
				unit.segment(i).end = std::max<int64_t>(now, unit.segment(i).start);
			events.clear();
		}
		chain(directionOf(stream)).active = 0;
		return 0;
	}

	int readStream(Stream *, void *const *buffers, size_t count, int &flags, long long &timeNs, long timeoutUs) override {
		if (take(unit.timeouts))
			return SOAPY_SDR_TIMEOUT;
		if (std::exchange(overflowUnreported, false))
			return SOAPY_SDR_OVERFLOW;
		int64_t behind = bench.advance() - readAt, lost = overrunIsDue() ? unit.overrun.exchange(0) : 0;
		if (lost += behind > receiveBuffer ? behind : 0; lost > 0) {
			readAt += lost;
			// A LimeSDR shows a gap only in its timestamps, and a bladeRF reports it after the next read.
			if (overflowUnreported = unit.kind == BladeRF; unit.kind != Lime && unit.kind != BladeRF)
				return SOAPY_SDR_OVERFLOW;
		}
		if (unit.kind != USRP)
			count = std::min(count, model.mtu);
		if (unit.longestRead > 0)
			count = std::min<size_t>(count, unit.longestRead);
		unit.wanted = readAt + count;
		if (!waitUntil(timeoutUs, [&](int64_t now) { return chain(SOAPY_SDR_RX).active && now >= unit.wanted; }))
			return failure();

		heard.resize(count);
		bench.hear(index, readAt, heard.data(), count);
		if (const std::string &format = formats[SOAPY_SDR_RX]; format == "CS16")
			quantise(static_cast<int16_t *>(buffers[0]), heard.data(), count, model.fullScale[SOAPY_SDR_RX]);
		else if (format == "CS8")
			quantise(static_cast<int8_t *>(buffers[0]), heard.data(), count, 128);
		else
			std::copy(heard.begin(), heard.end(), static_cast<Sample *>(buffers[0]));
		if (model.timestamps)
			flags = SOAPY_SDR_HAS_TIME, timeNs = timeOf(readAt);
		readAt += unit.kind == Pluto ? 4 * count : count; // USB carries a quarter, and nothing says so.
		return count;
	}

	int writeStream(Stream *, const void *const *buffers, size_t count, int &flags, long long timeNs, long timeoutUs) override {
		if (unit.kind == BladeRF && count > model.mtu)
			flags &= ~SOAPY_SDR_END_BURST;
		int asked = unit.kind == USRP ? std::exchange(flags, 0) : flags;
		bool timed = asked & SOAPY_SDR_HAS_TIME;
		if (take(unit.timeouts))
			return SOAPY_SDR_TIMEOUT;
		if (!chain(SOAPY_SDR_TX).active || (timed && (!model.timestamps || unit.inBurst || dropping)))
			return SOAPY_SDR_STREAM_ERROR;
		int64_t start = timed ? SoapySDR::timeNsToTicks(timeNs - unit.epochNs, bench.rate) : 0;
		if (timed && (unit.kind == Lime ? timeNs <= 0 : unit.kind == BladeRF && (start < paddedUntil || take(unit.lateBursts))))
			return SOAPY_SDR_TIME_ERROR;
		size_t taken = std::min({count, model.mtu, unit.longestWrite > 0 ? size_t(unit.longestWrite) : count});
		if (!waitUntil(timeoutUs, [&](int64_t now) { return unsent(now) < transmitBuffer && start - now < history / 2; }))
			return failure();

		bool ends = taken == count && asked & SOAPY_SDR_END_BURST;
		int64_t now = bench.advance(), earliest = std::max(now + unit.transmitLatency, sentUntil());
		if (dropping || (timed && (start < earliest || take(unit.lateBursts)))) {
			// The write succeeds, and the status tells of each packet that was dropped.
			if (timed)
				droppedAt = std::max(now, start);
			events.insert({droppedAt, {SOAPY_SDR_TIME_ERROR, SOAPY_SDR_HAS_TIME}});
			dropping = !ends;
			return taken;
		}
		if (!unit.inBurst)
			openSegment(timed ? start : earliest, true);
		else if (int64_t gap = std::max(unit.underrun.exchange(0), now - sentUntil()); gap > 0) {
			events.insert({sentUntil(), {SOAPY_SDR_UNDERFLOW, 0}});
			openSegment(sentUntil() + gap, false);
		}
		send(buffers[0], taken);
		if (ends)
			endBurst();
		return taken;
	}

	int readStreamStatus(Stream *, size_t &, int &flags, long long &timeNs, long) override {
		if (events.empty() || events.begin()->first > bench.advance())
			return SOAPY_SDR_TIMEOUT;
		auto [tick, event] = *events.begin();
		events.erase(events.begin());
		flags = event.flags, timeNs = timeOf(tick);
		return event.code;
	}

private:
	bool overrunIsDue() {
		auto isInBurst = [&](Unit &sender) {
			int64_t count = sender.segmentCount;
			return count > 0 && readAt > sender.segment(count - 1).start + bench.rate / 100 && readAt < sender.segment(count - 1).end;
		};
		// A host that sends timed bursts cannot write during a gap, so what falls due in it must be here already.
		bool maySendLate = model.timestamps && chain(SOAPY_SDR_TX).active && unit.segmentCount && sentUntil() < readAt + unit.overrun + bench.rate / 500;
		return !heard.empty() && !maySendLate && (!unit.overrunInBurst || std::any_of(bench.units, bench.units + bench.deviceCount, isInBurst));
	}

	int64_t unsent(int64_t now) {
		int64_t total = 0;
		for (int64_t i = unit.segmentCount - 1; i >= 0 && unit.segment(i).end > now; i--)
			total += unit.segment(i).end - std::max<int64_t>(unit.segment(i).start, now);
		return total;
	}

	void openSegment(int64_t start, bool opensBurst) {
		std::lock_guard<Bench> guard(bench);
		Segment &segment = unit.segment(unit.segmentCount);
		segment.start = segment.end = start, segment.opensBurst = opensBurst, segment.endsBurst = 0;
		unit.segmentCount++, unit.inBurst = 1;
	}

	// A 12-bit converter ignores the upper bits, so a sample beyond full scale wraps round.
	void send(const void *buffer, size_t count) {
		const std::string &format = formats[SOAPY_SDR_TX];
		int64_t at = sentUntil();
		auto copy = [&](auto *parts, float step, auto convert) {
			for (size_t i = 0; i < count; i++)
				bench.output[index][(at + i) % history] = Sample(convert(parts[2 * i]), convert(parts[2 * i + 1])) * step;
		};
		auto same = [](auto part) { return part; };
		float step = 1 / model.fullScale[SOAPY_SDR_TX];
		if (unit.kind == BladeRF)
			copy(static_cast<const int16_t *>(buffer), step, [](int16_t part) { return int16_t(uint16_t(part) << 4) >> 4; });
		else if (format == "CS16")
			copy(static_cast<const int16_t *>(buffer), step, same);
		else if (format == "CS8")
			copy(static_cast<const int8_t *>(buffer), step, same);
		else
			copy(static_cast<const float *>(buffer), 1, same);
		unit.segment(unit.segmentCount - 1).end = at + count;
	}

	// A bladeRF pads a burst to a whole buffer. A LimeSDR says nothing at the end, and a device
	// without timestamps only runs dry.
	void endBurst() {
		Segment &last = unit.segment(unit.segmentCount - 1);
		int64_t length = last.end - last.start, mtu = model.mtu;
		paddedUntil = last.start + (length + mtu - 1) / mtu * mtu;
		last.endsBurst = 1, unit.inBurst = 0;
		if (!model.timestamps)
			events.insert({last.end, {SOAPY_SDR_UNDERFLOW, 0}});
		else if (unit.kind != Lime)
			events.insert({last.end, {0, SOAPY_SDR_END_BURST | SOAPY_SDR_HAS_TIME}});
	}
};

// benchOf takes the bench from the arguments, so that one process can use several, or else from the environment.
std::string benchOf(const Kwargs &args) {
	const char *path = getenv("SOAPY_BENCH");
	return args.count("bench") ? args.at("bench") : path ? path : "";
}

// find lists all devices for the driver zctest, and each also for the driver that it imitates.
// Where the real module would search the network, it only counts that.
SoapySDR::KwargsList find(const std::string &driver, const Kwargs &args) {
	SoapySDR::KwargsList found;
	if (benchOf(args).empty())
		return found;
	Bench &bench = *attach(benchOf(args));
	if (driver == "remote" || driver == "plutosdr" || (driver == "uhd" && !(args.count("type") && args.at("type") == "b200")))
		bench.networkSearches++;
	for (int i = 0; i < bench.deviceCount; i++) {
		const Model &model = models[bench.units[i].kind];
		std::string serial = "5d00a00" + std::to_string(i + 1);
		if ((driver == "zctest" || driver == model.driver) && !bench.units[i].unplugged && (!args.count("serial") || args.at("serial") == serial))
			found.push_back({{"serial", serial}, {"label", model.label + (" " + serial)}, {"bench", benchOf(args)}, {"id", std::to_string(intptr_t(&bench))}});
	}
	return found;
}

SoapySDR::Device *make(const Kwargs &args) { return new Device(*attach(benchOf(args)), args.at("serial").back() - '1'); }

#define REGISTER(driver) \
	SoapySDR::Registry driver##Entry(#driver, [](const Kwargs &args) { return find(#driver, args); }, make, SOAPY_SDR_ABI_VERSION)

REGISTER(zctest);
REGISTER(uhd);
REGISTER(bladerf);
REGISTER(lime);
REGISTER(plutosdr);
REGISTER(hackrf);
REGISTER(remote);

} // namespace
