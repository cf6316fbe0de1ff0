package soapy

import (
	"context"
	"errors"
	"fmt"
	"time"
	"unsafe"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// callTimeout bounds each read and write. It must not be under a millisecond, which the
	// bladeRF's module rounds to zero, and that means for ever.
	callTimeout = 100 * time.Millisecond
	// A stream has stalled once stalledCalls in a row and stalledTime have brought nothing. It takes
	// both, since a module may return at once, and the process may have been suspended.
	stalledCalls, stalledTime = 20, 2 * time.Second
	// tailSamples of zeros end each burst, since a LimeSDR and a bladeRF hold the last sample.
	tailSamples = 32
)

var (
	errNoReceiver    = errors.New("the radio was not set up to receive")
	errNoTransmitter = errors.New("the radio was not set up to transmit")
	// errLate is a device's refusal of a burst whose time has passed.
	errLate = errors.New("the radio refused a burst as late")
)

// stream is one direction of a device. One goroutine at a time uses it.
type stream struct {
	converter
	radio     *Radio
	direction direction
	handle    streamHandle
	rate      sdr.SampleRate
	// mtu is the most samples that one call is sure to take whole.
	mtu     int
	claimed bool

	// inBurst is set from a burst's first write until its last.
	inBurst     bool
	silentCalls int
	silentSince time.Duration

	// The library reads and writes these through pointers.
	buffer   unsafe.Pointer
	flags    streamFlags
	timeNs   int64
	channels uint
}

func (f frontEnd) newStream(granted Granted) (*stream, error) {
	s := &stream{converter: converter{granted.Format, float32(granted.FullScale)}, radio: f.Radio, direction: f.direction, rate: granted.SampleRate}
	args, err := parseArguments(f.config.Args)
	if err != nil {
		return nil, err
	}
	f.lib.withKwargs(args, func(converted *cKwargs) {
		err = f.lib.try(func() status {
			s.handle = f.lib.setUpStream(f.device, f.direction, s.format, &f.channel, 1, converted)
			return failedIfNull(s.handle)
		})
	})
	if err != nil {
		return nil, fmt.Errorf("%s failed to set up a %v stream of %s: %w", f.info.Label, f.direction, s.format, err)
	}
	const largestMTU = 1 << 20
	s.mtu = int(min(max(f.lib.streamMTU(f.device, s.handle), 1), largestMTU))
	return s, nil
}

func (s *stream) activate() error {
	r := s.radio
	s.silentCalls = 0
	if err := r.lib.try(func() status { return r.lib.activate(r.device, s.handle, 0, 0, 0) }); err != nil {
		return fmt.Errorf("%s failed to start its %v stream: %w", r.info.Label, s.direction, err)
	}
	return nil
}

// deactivate first ends a burst that was cut short, so that no carrier stays on.
func (s *stream) deactivate() error {
	r := s.radio
	if s.inBurst {
		s.inBurst = false
		s.writeOnce(s.newBuffer(min(tailSamples, s.mtu)), endBurst, 0) // The stream stops either way.
	}
	if err := r.lib.try(func() status { return r.lib.deactivate(r.device, s.handle, 0, 0) }); err != nil {
		return fmt.Errorf("%w: %w", ErrUnplugged, err)
	}
	return nil
}

// received is what one read brought.
type received struct {
	samples int
	// overflowed tells that the device reported a loss before them.
	overflowed bool
	// time is that of the first sample on the device's clock, if it is stamped.
	time    time.Duration
	stamped bool
}

// read waits for at least one sample.
func (s *stream) read(ctx context.Context, native []byte) (got received, err error) {
	r, room := s.radio, len(native)/s.sampleBytes()
	for ctx.Err() == nil {
		// Some modules only add to the flags, and take those that they find for requests.
		s.buffer, s.flags = unsafe.Pointer(&native[0]), 0
		result := r.lib.read(r.device, s.handle, &s.buffer, uint(room), &s.flags, &s.timeNs, int(callTimeout.Microseconds()))
		if result > 0 {
			if s.silentCalls = 0; int(result) < min(room, s.mtu) {
				r.count(func(stats *Stats) { stats.ShortReads++ })
			}
			got.samples, got.time, got.stamped = min(int(result), room), time.Duration(s.timeNs), s.flags&hasTime != 0 && r.info.Timestamps
			return got, nil
		}
		got.overflowed = got.overflowed || result == overflow || result == corruption
		if err := s.endure(result); err != nil {
			return got, err
		}
	}
	return got, context.Cause(ctx)
}

// write hands over all of native. Under hasTime it starts a burst at a time on the device's clock,
// and under endBurst it ends one. The flags are made anew for each call, since UHD clears them, and
// no call is longer than the MTU, since the bladeRF's module would then drop the end of the burst.
func (s *stream) write(ctx context.Context, native []byte, flags streamFlags, at time.Duration) error {
	size := s.sampleBytes()
	for len(native) > 0 {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		part, partFlags := native, flags
		if len(part) > s.mtu*size {
			part, partFlags = part[:s.mtu*size], flags&^endBurst
		}
		switch result := s.writeOnce(part, partFlags, at); {
		case result > 0:
			taken := min(int(result)*size, len(part))
			if taken < len(part) {
				s.radio.count(func(stats *Stats) { stats.ShortWrites++ })
			}
			native, flags, s.silentCalls = native[taken:], flags&^hasTime, 0
			s.inBurst = len(native) > 0 || flags&endBurst == 0
		case result == timeError:
			return errLate
		default:
			if result == underflow {
				s.radio.count(func(stats *Stats) { stats.Underruns++ })
			}
			if err := s.endure(result); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *stream) writeOnce(native []byte, flags streamFlags, at time.Duration) status {
	r := s.radio
	s.buffer, s.flags = unsafe.Pointer(&native[0]), flags
	return r.lib.write(r.device, s.handle, &s.buffer, uint(len(native)/s.sampleBytes()), &s.flags, int64(at), int(callTimeout.Microseconds()))
}

// endure takes a call that moved no samples, and returns an error if the stream is at an end.
func (s *stream) endure(result status) error {
	switch result {
	case 0, timedOut:
		s.radio.count(func(stats *Stats) { stats.Timeouts++ })
	case overflow, corruption, underflow:
	default:
		return fmt.Errorf("%w (%s)", ErrUnplugged, s.radio.lib.errorName(result))
	}
	if s.silentCalls++; s.silentCalls == 1 {
		s.silentSince = driver.HostTime()
	}
	if s.silentCalls >= stalledCalls && driver.HostTime()-s.silentSince >= stalledTime {
		return ErrStalled
	}
	return nil
}

// report is an event on the transmit stream. Many devices tell of a late burst or an underflow only so.
type report struct {
	status status
	flags  streamFlags
	time   time.Duration
}

func (r report) endsBurst() bool { return r.status == 0 && r.flags&endBurst != 0 }

// appendReports adds the events that wait. The bladeRF's module needs the writer itself to ask.
func (s *stream) appendReports(reports []report) []report {
	const mostAtOnce = 1024
	r := s.radio
	for range mostAtOnce {
		s.flags = 0
		switch result := r.lib.readStatus(r.device, s.handle, &s.channels, &s.flags, &s.timeNs, 0); result {
		case 0, timeError, underflow, corruption:
			reports = append(reports, report{result, s.flags, time.Duration(s.timeNs)})
		default:
			return reports
		}
	}
	return reports
}

// countUnderruns counts the gaps that reports tell of. A packet that was lost on the way is one too.
func (s *stream) countUnderruns(reports []report) {
	for _, event := range reports {
		if event.status == underflow || event.status == corruption {
			s.radio.count(func(stats *Stats) { stats.Underruns++ })
		}
	}
}
