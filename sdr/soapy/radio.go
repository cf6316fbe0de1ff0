package soapy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

// Errors that end the use of a radio. Close it, and open it again once it is back.
var (
	ErrUnplugged = errors.New("the radio was unplugged, or its link failed")
	ErrStalled   = errors.New("the radio stopped streaming: check that it is plugged in, and its cable and power")
)

var errClosed = errors.New("the radio or its stream is closed")

// Info describes an open radio.
type Info struct {
	// Driver is the module's name, as in "uhd". Label is the device's, and Serial may be empty.
	Driver, Label, Serial string
	// FullDuplex radios can receive while they transmit. Those with Timestamps tell the time of
	// each sample, and start a burst at a given one.
	FullDuplex, Timestamps bool
	// Receive and Transmit are zero for a direction that was not set up.
	Receive, Transmit Granted
}

// Granted is how a device really set one direction.
type Granted struct {
	SampleRate sdr.SampleRate
	Frequency  sdr.Frequency
	Gain       sdr.Decibels
	Antenna    string
	// Format is CS8, CS16 or CF32. FullScale is the value in it that stands for 1.
	Format    string
	FullScale float64
}

// Warnings says, a line each, what is known to go wrong with such a device.
func (i Info) Warnings() []string {
	if i.Driver == plutoDriver {
		return []string{plutoIsSlow + ": most samples will be lost, without notice"}
	}
	return nil
}

// CheckDrive says what a device lacks for [Radio.Drive], or returns nil.
func (i Info) CheckDrive() error {
	var lacks []string
	if !i.FullDuplex {
		lacks = append(lacks, "full duplex")
	}
	if !i.Timestamps {
		lacks = append(lacks, "timestamps")
	}
	if lacks == nil {
		return nil
	}
	return fmt.Errorf("%s lacks %s", i.Label, strings.Join(lacks, " and "))
}

// Stats are a radio's totals since it was opened.
type Stats struct {
	// Overruns counts the gaps in reception, and Underruns those in transmission.
	Overruns, Underruns int
	// LongestShortfall is the longest gap in reception that timestamps measured.
	LongestShortfall time.Duration
	// TimingLosses counts the gaps of unknown length, after which a block is marked AfterLoss.
	TimingLosses int

	// Bursts counts what [Radio.Drive] sent, and MissedDeadlines what it or the device dropped
	// because its time had passed. WorstLateness is the most by which it had, where that is known.
	Bursts, MissedDeadlines int
	WorstLateness           time.Duration

	// Timeouts counts the reads and writes that moved nothing in a tenth of a second. ShortReads and
	// ShortWrites count those that moved a part of what the device said it could. None loses a sample.
	Timeouts, ShortReads, ShortWrites int
}

// Radio is an open device. If it is full duplex it carries a stream in each direction at once.
// [Radio.Stats], [Radio.Info] and [Radio.Close] may be called from any goroutine.
type Radio struct {
	lib    *library
	device deviceHandle
	config Config
	info   Info
	// rx and tx are nil for a direction that was not set up.
	rx, tx *stream

	// open ends at Close, which then waits for users: the goroutines that call the device.
	open      context.Context
	endUse    context.CancelCauseFunc
	users     sync.WaitGroup
	closeOnce sync.Once

	// mutex guards stats, the streams' claims, and the start of a use.
	mutex sync.Mutex
	stats Stats
}

// Open opens a device and sets it up, but leaves it idle.
func Open(config Config) (*Radio, error) {
	config, err := config.completed()
	if err != nil {
		return nil, err
	}
	lib, devices, err := find(config.Args)
	if err != nil {
		return nil, err
	}
	r := &Radio{lib: lib, config: config}
	if err := r.makeFirstFree(devices); err != nil {
		return nil, err
	}
	r.open, r.endUse = context.WithCancelCause(context.Background())
	if err := r.setUp(); err != nil {
		_ = r.Close() // The first failure is the cause.
		return nil, err
	}
	return r, nil
}

// openDevices holds the handles in use. SoapySDR would give a second caller the same device.
var openDevices sync.Map

func (r *Radio) makeFirstFree(devices []arguments) (firstFailure error) {
	for _, args := range devices {
		var err error
		r.info = Info{Driver: args["driver"], Label: cmp.Or(args["label"], args.identity()), Serial: args["serial"]}
		r.lib.withKwargs(args, func(converted *cKwargs) {
			err = r.lib.try(func() status {
				r.device = r.lib.make(converted)
				return failedIfNull(r.device)
			})
		})
		if err == nil {
			if _, taken := openDevices.LoadOrStore(r.device, true); !taken {
				return nil
			}
			r.lib.unmake(r.device) // This only takes back a reference.
			err = errors.New("this program has it open already")
		}
		firstFailure = cmp.Or(firstFailure, fmt.Errorf("cannot open %s (%w): is it in use, and may this user open it?", r.info.Label, err))
	}
	return firstFailure
}

// setUp tunes both directions before it reads back either, since they often share a clock. It
// makes both streams now, because a LimeSDR stops one to make the other.
func (r *Radio) setUp() (err error) {
	type side struct {
		direction direction
		chain     *Chain
		granted   *Granted
		stream    **stream
		frontEnd  frontEnd
	}
	var sides []side
	for _, s := range []side{
		{direction: receiving, chain: r.config.Receive, granted: &r.info.Receive, stream: &r.rx},
		{direction: transmitting, chain: r.config.Transmit, granted: &r.info.Transmit, stream: &r.tx},
	} {
		if s.chain == nil {
			continue
		}
		if s.frontEnd, err = r.newFrontEnd(s.direction, s.chain); err != nil {
			return err
		}
		if err := s.frontEnd.tune(s.chain); err != nil {
			return err
		}
		sides = append(sides, s)
	}
	first := sides[0].frontEnd
	r.info.Timestamps = r.lib.hasHardwareTime(r.device, "")
	// Modules that do not say are taken to be full duplex, even those that only receive.
	r.info.FullDuplex = r.lib.fullDuplex(r.device, first.direction, first.channel) &&
		r.lib.countChannels(r.device, receiving) > 0 && r.lib.countChannels(r.device, transmitting) > 0
	for _, s := range sides {
		if *s.granted, err = s.frontEnd.granted(); err != nil {
			return err
		}
		if *s.stream, err = s.frontEnd.newStream(*s.granted); err != nil {
			return err
		}
	}
	return nil
}

// claim reserves streams, and returns a context that ends with ctx or the radio. The caller calls
// release, once, when it has made its last call to the device.
func (r *Radio) claim(ctx context.Context, streams ...*stream) (_ context.Context, release func(), _ error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if err := cmp.Or(context.Cause(r.open), ctx.Err()); err != nil {
		return nil, nil, err
	}
	for _, s := range streams {
		switch {
		case s.claimed:
			return nil, nil, fmt.Errorf("the radio's %v stream is in use", s.direction)
		case !r.info.FullDuplex && (r.rx != nil && r.rx.claimed || r.tx != nil && r.tx.claimed):
			return nil, nil, fmt.Errorf("%s is half duplex: end its stream before starting another", r.info.Label)
		}
	}
	for _, s := range streams {
		s.claimed = true
	}
	r.users.Add(1)
	ctx, cancel := context.WithCancelCause(ctx)
	unwatch := context.AfterFunc(r.open, func() { cancel(errClosed) })
	return ctx, func() {
		unwatch()
		cancel(errClosed)
		r.mutex.Lock()
		defer r.mutex.Unlock()
		for _, s := range streams {
			s.claimed = false
		}
		r.users.Done()
	}, nil
}

// Close ends any stream at once and releases the device. A second call does nothing.
func (r *Radio) Close() (err error) {
	r.closeOnce.Do(func() {
		r.mutex.Lock()
		r.endUse(errClosed)
		r.mutex.Unlock()
		result := make(chan error, 1)
		go func() { result <- r.unmake() }()
		err = await(result)
	})
	return err
}

func (r *Radio) unmake() (err error) {
	r.users.Wait()
	for _, s := range []*stream{r.rx, r.tx} {
		if s != nil {
			err = cmp.Or(err, r.lib.try(func() status { return r.lib.closeStream(r.device, s.handle) }))
		}
	}
	openDevices.Delete(r.device)
	if err = cmp.Or(err, r.lib.try(func() status { return r.lib.unmake(r.device) })); err != nil {
		return fmt.Errorf("closing %s: %w", r.info.Label, err)
	}
	return nil
}

// await returns the result of stopping something, unless a module hangs in that.
func await(result <-chan error) error {
	const hung = 15 * time.Second
	select {
	case err := <-result:
		return err
	case <-time.After(driver.WallDuration(hung)):
		return ErrStalled
	}
}

// Info describes the radio.
func (r *Radio) Info() Info { return r.info }

// SampleRate returns the rate that the device granted for received samples.
func (r *Radio) SampleRate() sdr.SampleRate { return r.info.Receive.SampleRate }

// TransmitRate returns the rate that it granted for transmitted samples.
func (r *Radio) TransmitRate() sdr.SampleRate { return r.info.Transmit.SampleRate }

// Frequency returns the centre that was asked for, which the device is within 20 kHz of.
func (r *Radio) Frequency() sdr.Frequency { return r.config.Frequency }

// Stats returns the totals so far.
func (r *Radio) Stats() Stats {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.stats
}

func (r *Radio) count(update func(*Stats)) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	update(&r.stats)
}
