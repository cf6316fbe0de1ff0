package hackrf

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

// direction is how the radio is set to receive, or to transmit.
type direction struct {
	rate   sdr.SampleRate
	filter sdr.Frequency
	// proDetuneHz is added to the frequency on a HackRF Pro. Its firmware 2026.01 receives with
	// the oscillator up to 10 MHz off centre, and moves it only when the frequency changes. So
	// each direction has a frequency of its own, and neither is one that another program would use.
	proDetuneHz int64
	stop        func(device) error
}

func (c Config) receiving() direction {
	return direction{c.SampleRate, c.filterFor(c.SampleRate), -1, device.stopReceive}
}

func (c Config) transmitting() direction {
	return direction{c.TransmitRate, cmp.Or(c.TransmitFilter, c.filterFor(c.TransmitRate)), +1, device.stopTransmit}
}

type settingValue struct {
	control setting
	value   uint64
}

// unpowered turns off the amp and the bias tee. Older firmware does that at every stop, but
// since 2026 it would turn them on again at the next start, whichever program makes it.
var unpowered = []settingValue{{ampOn, 0}, {biasTeeOn, 0}}

func (r *Radio) apply(settings ...settingValue) error {
	for _, s := range settings {
		set := func(d device) error { return d.set(s.control, s.value) }
		if err := r.guard.do(fmt.Sprint("set its ", s.control), set); err != nil {
			return err
		}
	}
	return nil
}

// tune sets an idle radio for a direction, with only the requests that change something.
func (r *Radio) tune(to direction) error {
	frequency := r.config.corrected(float64(r.config.Frequency))
	if r.info.mayBePro() {
		frequency = uint64(int64(frequency) + to.proDetuneHz)
	}
	var changes []settingValue
	if to.rate != r.tuned.rate {
		changes = append(changes, settingValue{sampleRateHz, r.config.corrected(float64(to.rate))})
	}
	// Setting the rate narrows the filter, so the order matters.
	if to.rate != r.tuned.rate || to.filter != r.tuned.filter {
		changes = append(changes, settingValue{filterHz, uint64(to.filter)})
	}
	if r.tuned.rate == 0 || r.info.mayBePro() && to.proDetuneHz != r.tuned.proDetuneHz {
		changes = append(changes, settingValue{frequencyHz, frequency})
	}
	r.tuned = direction{}
	if err := r.apply(changes...); err != nil {
		return err
	}
	r.tuned = to
	return nil
}

// reset ends a stream that a killed program left running, which libhackrf can do only by
// starting and stopping another. That also moves a Pro's oscillator, which the last program
// may have placed for another sample rate.
func (r *Radio) reset() error {
	needed := r.info.mayBePro()
	if r.info.CountsShortfalls {
		state, err := r.readState()
		if err != nil {
			return err
		}
		needed = needed || state.streaming
	}
	if !needed {
		return nil
	}
	aside := r.config.receiving()
	aside.proDetuneHz *= 2
	if err := r.tune(aside); err != nil {
		return err
	}
	err := r.guard.do("start", func(d device) error { return d.startReceive(func([]sdr.IQ8) {}) })
	return firstError(err, r.guard.do("stop", aside.stop))
}

// allowForStop follows a stop whose end cannot be read from the firmware. It gives a Pro time,
// because a frequency that comes before the end is tuned for the old direction.
func (i Info) allowForStop(result error) error {
	const slowStop = 20 * time.Millisecond
	if i.mayBePro() {
		time.Sleep(driver.WallDuration(slowStop))
	}
	return result
}

var errBusy = errors.New("a HackRF is half duplex: close its stream before starting another")

// startStream starts one direction, and returns a function that stops it, once, from any goroutine.
func (r *Radio) startStream(to direction, start func(device) error) (func() error, error) {
	stopOnce := sync.OnceValue(func() error {
		defer r.stopStream.Store(nil)
		return firstError(r.guard.do("stop", to.stop), r.powerDown())
	})
	if !r.stopStream.CompareAndSwap(nil, &stopOnce) {
		return nil, errBusy
	}
	err := r.tune(to)
	if err == nil {
		err = r.powerUp()
	}
	if err == nil {
		err = r.guard.do("start", start)
	}
	if err != nil {
		_ = stopOnce() // The first failure is the cause.
		return nil, err
	}
	return stopOnce, nil
}

func (r *Radio) powerUp() error {
	var powered []settingValue
	if r.config.Amp {
		powered = append(powered, settingValue{ampOn, 1})
	}
	if r.config.BiasTee {
		powered = append(powered, settingValue{biasTeeOn, 1})
	}
	return r.apply(powered...)
}

func (r *Radio) powerDown() error {
	if !r.config.Amp && !r.config.BiasTee {
		return nil
	}
	return r.apply(unpowered...)
}

func (r *Radio) readState() (streamState, error) {
	read := new(streamState)
	if err := r.guard.do("report its shortfalls", func(d device) (err error) {
		*read, err = d.state()
		return err
	}); err != nil {
		return streamState{}, err
	}
	return *read, nil
}
