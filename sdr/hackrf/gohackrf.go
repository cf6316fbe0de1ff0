//go:build gohackrf

package hackrf

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	binding "github.com/samuel/go-hackrf/hackrf"

	"github.com/zcradio/zcradio/sdr"
)

const (
	needForFlush    = "not in go-hackrf"
	needForCounters = needForFlush
)

var (
	initialise = sync.OnceValue(binding.Init)
	inUse      atomic.Bool
	// current is what the one open radio does with its buffers.
	current atomic.Pointer[func([]sdr.IQ8) bool]

	errEndOfStream = errors.New("end of stream")
)

// dispatch is the only function ever registered. The binding hands transmit buffers to
// whichever callback was registered for receiving, so all of them must be the same.
func dispatch(buffer []byte) error {
	if !(*current.Load())(asSamples(buffer)) {
		return errEndOfStream
	}
	return nil
}

func libraryVersion() (string, error) { return binding.LibraryRelease() + " through go-hackrf", nil }

// listSerials avoids the binding's own list, which prints to standard output.
func listSerials() ([]string, error) {
	return nil, fmt.Errorf("go-hackrf reaches only the first radio, and listing them is an %w", errors.ErrUnsupported)
}

func openDevice(serial string) (device, error) {
	if serial != "" {
		return nil, errors.New("go-hackrf cannot choose a radio by serial number: build without -tags gohackrf")
	}
	if err := initialise(); err != nil {
		return nil, fmt.Errorf("no HackRF found: libhackrf cannot reach USB (%w)", err)
	}
	if inUse.Swap(true) {
		return nil, errors.New("go-hackrf can serve only one radio at a time: build without -tags gohackrf")
	}
	radio, err := binding.Open()
	if err != nil {
		inUse.Store(false)
		if errors.Is(err, binding.ErrNotFound) {
			return nil, fmt.Errorf("%w, and check that this user may open it", errNoRadio)
		}
		return nil, fmt.Errorf("cannot open the HackRF (%w): is another program using it?", err)
	}
	firmware, _ := radio.Version() // A radio that fails this will fail its settings too.
	return &boundDevice{radio, firmware}, nil
}

// boundDevice is a radio opened through go-hackrf.
type boundDevice struct {
	radio    *binding.Device
	firmware string
}

func (d *boundDevice) info() Info { return Info{Board: unknownBoard, Firmware: d.firmware} }

func (d *boundDevice) set(control setting, value uint64) error {
	switch control {
	case sampleRateHz:
		return d.radio.SetSampleRateManual(int(value), 1)
	case filterHz:
		return d.radio.SetBasebandFilterBandwidth(int(value))
	case frequencyHz:
		return d.radio.SetFreq(value)
	case lnaGainDB:
		return d.radio.SetLNAGain(int(value))
	case vgaGainDB:
		return d.radio.SetVGAGain(int(value))
	case txGainDB:
		return d.radio.SetTXVGAGain(int(value))
	case ampOn:
		return d.radio.SetAmpEnable(value != 0)
	case biasTeeOn:
		return d.radio.SetAntennaEnable(value != 0)
	}
	return nil // The binding cannot set trigger mode.
}

func (d *boundDevice) startReceive(received func([]sdr.IQ8)) error {
	use := func(samples []sdr.IQ8) bool {
		received(samples)
		return true
	}
	current.Store(&use)
	return d.radio.StartRX(dispatch)
}

func (d *boundDevice) startTransmit(_ sdr.SampleCount, fill func([]sdr.IQ8) bool, _ func()) error {
	current.Store(&fill)
	return d.radio.StartTX(dispatch)
}

func (d *boundDevice) stopReceive() error  { return d.info().allowForStop(d.radio.StopRX()) }
func (d *boundDevice) stopTransmit() error { return d.info().allowForStop(d.radio.StopTX()) }

func (d *boundDevice) state() (streamState, error) { return streamState{}, errors.ErrUnsupported }

func (d *boundDevice) ping() error {
	_, err := d.radio.Version()
	return err
}

func (d *boundDevice) close() error {
	defer inUse.Store(false)
	return d.radio.Close()
}
