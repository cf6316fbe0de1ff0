// The memory that all processes on a bench share. layout.go mirrors it. Times are ticks: samples at the bench's rate.
#pragma once
#include <atomic>
#include <complex>
#include <cstdint>
#include <string>

using Word = std::atomic<int64_t>;
using Sample = std::complex<float>;

constexpr int maxDevices = 4, maxSegments = 4096;
constexpr int64_t history = 1 << 22;

enum Kind : int64_t { USRP, BladeRF, Lime, Pluto, HackRF, Packed };

struct Chain {
	Word active, channel, frequencyHz, filterHz, antenna, automaticGain, gainDB[2];
};

// A Segment is an unbroken stretch of a device's output.
struct Segment {
	Word start, end, opensBurst, endsBurst;
};

struct Unit {
	Word kind, epochNs, carrierErrorHz, selfDB, transmitDelay, transmitLatency;
	Word longestRead, longestWrite, timeouts, overrun, underrun, overrunInBurst, lateBursts, unplugged, stalled, busy;
	Chain chains[2]; // by SoapySDR's direction
	// wanted is the end of the read under way, and inBurst tells that the last segment may grow.
	Word wanted, inBurst, segmentCount;
	Segment segments[maxSegments];

	Segment &segment(int64_t index) { return segments[index % maxSegments]; }
};

struct Bench {
	Word deviceCount, rate, networkSearches, now;
	Word locked, wallNs, targetNs;
	Unit units[maxDevices];
	Sample output[maxDevices][history];

	// Bench is a lock for std::lock_guard.
	void lock();
	void unlock() { locked = 0; }
	// advance moves the clock as far as it may go, and returns it.
	int64_t advance();
	// hear fills dst with what a device receives from a tick on.
	void hear(int device, int64_t from, Sample *dst, int64_t count);
};

// attach maps a bench's file, once for each process.
Bench *attach(const std::string &path);
int64_t wallNow();
