package hackrf

import (
	"errors"
	"fmt"
	"slices"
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
	// Pro tells that the board is a HackRF Pro.
	Pro bool
	// OthersOnBus counts the other devices on its USB bus. A libhackrf before 2026 cannot tell, and gives zero.
	OthersOnBus int
}

// unknownBoard is the Board of a radio whose binding cannot read it.
const unknownBoard = "HackRF"

// mayBePro goes by the firmware's version where the board is unknown: no release before 2026 ran on a Pro.
func (i Info) mayBePro() bool { return i.Pro || i.Board == unknownBoard && i.Firmware >= "2026" }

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
	// LongestShortfall is the longest of either that the firmware measured.
	LongestShortfall time.Duration
	// TimingLosses counts the times that they took so much from a node's clock that
	// [Radio.Drive] marked a block AfterLoss.
	TimingLosses int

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
	// tuned is what the radio was last set to, or zero.
	tuned              direction
	sentShortTransfers bool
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

	if err := r.setUp(); err != nil {
		_ = r.guard.close() // The first failure is the cause.
		return nil, err
	}
	return r, nil
}

// setUp overwrites all that an earlier program may have left, and what can do harm first.
func (r *Radio) setUp() error {
	// The release that brought the flush is the first to honour a transfer's length.
	if r.config.shortTransfers() && !r.info.Flushes {
		return fmt.Errorf("short transmit transfers (%s) are an %w", needForFlush, errors.ErrUnsupported)
	}
	err := r.apply(slices.Concat(unpowered, []settingValue{
		{triggerOn, 0},
		{txGainDB, uint64(r.config.TXGain)},
		{lnaGainDB, uint64(r.config.LNAGain)},
		{vgaGainDB, uint64(r.config.VGAGain)},
	})...)
	if err == nil {
		err = r.reset()
	}
	if err == nil {
		err = r.tune(r.config.receiving())
	}
	return err
}

// Close ends any stream at once and leaves the radio idle, with amp and bias tee off.
// A second call does nothing.
func (r *Radio) Close() error {
	var err error
	if stop := r.stopStream.Load(); stop != nil {
		err = (*stop)()
	}
	return firstError(err, r.guard.close())
}

// Info describes the radio.
func (r *Radio) Info() Info { return r.info }

// SampleRate returns the rate of received samples.
func (r *Radio) SampleRate() sdr.SampleRate { return r.config.SampleRate }

// TransmitRate returns the rate of transmitted samples, which by default is the same.
func (r *Radio) TransmitRate() sdr.SampleRate { return r.config.TransmitRate }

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

func firstError(first, second error) error {
	if first != nil {
		return first
	}
	return second
}
