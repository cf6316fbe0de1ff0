package hackrf

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// Info describes an open radio.
type Info struct {
	Serial, Board, Firmware string

	// Flushes tells whether the library reports the end of a transmission.
	Flushes bool
	// CountsShortfalls tells whether library and firmware report overruns and underruns.
	CountsShortfalls bool
}

// Warnings says, a line each, what an older library or firmware costs.
func (i Info) Warnings() []string {
	var warnings []string
	if !i.Flushes {
		warnings = append(warnings, "no transmit flush ("+needForFlush+"): each transmission is followed by zeros and ends later")
	}
	if !i.CountsShortfalls {
		warnings = append(warnings, "no shortfall counters ("+needForCounters+"): lost samples are inferred from timing, and some go unnoticed")
	}
	return warnings
}

// Stats are a radio's totals since it was opened.
type Stats struct {
	// Overruns counts the times that received samples were dropped, by the radio or
	// because the program read too slowly. Underruns counts the gaps in transmissions.
	Overruns, Underruns int

	// Bursts counts what [Radio.Drive] sent, and MissedDeadlines what it left unsent
	// because its time had passed. WorstLateness is the most by which it had.
	Bursts, MissedDeadlines int
	WorstLateness           time.Duration
}

// Radio is an open HackRF. It carries one stream at a time. [Radio.Stats] and
// [Radio.Info] may be called from any goroutine.
type Radio struct {
	config Config
	info   Info
	guard  guard
	// received is the memory that each reception uses in turn.
	received []sdr.IQ8
	// stopStream ends the current stream, if there is one.
	stopStream atomic.Pointer[func() error]

	statsMutex sync.Mutex
	stats      Stats
}

// Library returns the version of libhackrf, or an error that says how to install it.
func Library() (string, error) { return libraryVersion() }

// List returns the serial number of each radio on USB. One that this user may not
// open is listed with an empty number.
func List() ([]string, error) {
	serials := new([]string)
	if err := new(guard).bounded(func() (err error) {
		*serials, err = listSerials()
		return err
	}); err != nil {
		return nil, err
	}
	return *serials, nil
}

// Open opens a radio and sets it up, but leaves it idle.
func Open(config Config) (*Radio, error) {
	config, err := config.completed()
	if err != nil {
		return nil, err
	}
	r := &Radio{config: config, received: residentMemory(queueChunks)}
	if err := r.guard.bounded(func() (err error) {
		r.guard.device, err = openDevice(config.Serial)
		return err
	}); err != nil {
		return nil, err
	}
	r.info = r.guard.device.info()

	// Setting the rate narrows the filter, so the order matters.
	err = r.apply(
		settingValue{sampleRateHz, config.corrected(float64(config.SampleRate))},
		settingValue{filterHz, uint64(config.Filter)},
		settingValue{frequencyHz, config.corrected(float64(config.Frequency))},
		settingValue{lnaGainDB, uint64(config.LNAGain)},
		settingValue{vgaGainDB, uint64(config.VGAGain)},
		settingValue{txGainDB, uint64(config.TXGain)},
		settingValue{ampOn, 0},
		settingValue{biasTeeOn, 0},
	)
	if err != nil {
		_ = r.guard.close() // The first failure is the cause.
		return nil, err
	}
	return r, nil
}

// Close ends any stream at once and leaves the radio idle. A second call does nothing.
func (r *Radio) Close() error {
	var err error
	if stop := r.stopStream.Load(); stop != nil {
		err = (*stop)()
	}
	return firstError(err, r.guard.close())
}

// Info describes the radio.
func (r *Radio) Info() Info { return r.info }

// SampleRate returns the rate of both directions.
func (r *Radio) SampleRate() sdr.SampleRate { return r.config.SampleRate }

// Frequency returns the centre that the radio is tuned to.
func (r *Radio) Frequency() sdr.Frequency { return r.config.Frequency }

// Stats returns the totals so far.
func (r *Radio) Stats() Stats {
	r.statsMutex.Lock()
	defer r.statsMutex.Unlock()
	return r.stats
}

func (r *Radio) count(update func(*Stats)) {
	r.statsMutex.Lock()
	defer r.statsMutex.Unlock()
	update(&r.stats)
}

type settingValue struct {
	control setting
	value   uint64
}

func (r *Radio) apply(settings ...settingValue) error {
	for _, s := range settings {
		set := func(d device) error { return d.set(s.control, s.value) }
		if err := r.guard.do(fmt.Sprint("set its ", s.control), set); err != nil {
			return err
		}
	}
	return nil
}

var errBusy = errors.New("a HackRF is half duplex: close its stream before starting another")

// startStream starts one direction, and returns a function that stops it, once, from any goroutine.
func (r *Radio) startStream(start, stop func(device) error) (func() error, error) {
	stopOnce := sync.OnceValue(func() error {
		defer r.stopStream.Store(nil)
		return r.guard.do("stop", stop)
	})
	if !r.stopStream.CompareAndSwap(nil, &stopOnce) {
		return nil, errBusy
	}
	// The firmware turns these two off at every stop.
	var powered []settingValue
	if r.config.Amp {
		powered = append(powered, settingValue{ampOn, 1})
	}
	if r.config.BiasTee {
		powered = append(powered, settingValue{biasTeeOn, 1})
	}
	err := r.apply(powered...)
	if err == nil {
		err = r.guard.do("start", start)
	}
	if err != nil {
		_ = stopOnce() // The first failure is the cause.
		return nil, err
	}
	return stopOnce, nil
}

func (r *Radio) readShortfalls() (shortfalls, error) {
	read := new(shortfalls)
	if err := r.guard.do("report its shortfalls", func(d device) (err error) {
		*read, err = d.shortfalls()
		return err
	}); err != nil {
		return shortfalls{}, err
	}
	return *read, nil
}

func firstError(first, second error) error {
	if first != nil {
		return first
	}
	return second
}
