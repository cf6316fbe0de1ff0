package hackrf

import (
	"errors"
	"fmt"
	"sync"
	"time"
	"unsafe"

	"github.com/zcradio/zcradio/sdr"
)

// Sizes fixed in libhackrf and the firmware.
const (
	transferSamples = 131072
	transferCount   = 4
	deviceSamples   = 16384
	// The firmware moves its buffer over USB in halves.
	deviceBlockSamples = deviceSamples / 2
)

// responseTimeout is how long a radio may leave a request or a stream unanswered.
const responseTimeout = 2 * time.Second

// Errors that end the use of a radio. Close it, and open it again once it is back.
var (
	ErrUnplugged = errors.New("the HackRF was unplugged, or its USB link failed")
	ErrStalled   = errors.New("the HackRF stopped responding: press its reset button, and check its cable and power")
)

var (
	errNoRadio        = errors.New("no HackRF found: plug one in, with a cable that carries data")
	errShortTransfers = errors.New("libhackrf would keep the short transmit transfers for receiving: open the HackRF without them")
	errClosed         = errors.New("the HackRF or its stream is closed")
)

// A setting is one of the radio's controls that take a number.
type setting string

const (
	sampleRateHz setting = "sample rate"
	filterHz     setting = "filter"
	frequencyHz  setting = "frequency"
	lnaGainDB    setting = "LNA gain"
	vgaGainDB    setting = "VGA gain"
	txGainDB     setting = "TX gain"
	ampOn        setting = "amp"
	biasTeeOn    setting = "bias tee"
	triggerOn    setting = "trigger mode"
)

// device is an open radio, as either binding of libhackrf reaches it. The stream
// functions run on the library's thread with its lock held: they only copy.
//
// The firmware acknowledges a start or a stop before it carries it out. A device that can
// read its state waits for that, and asks for the first buffer to send only then.
type device interface {
	info() Info
	set(control setting, value uint64) error
	startReceive(received func([]sdr.IQ8)) error
	// startTransmit sends each buffer of length samples that fill has written whole, until it returns false,
	// which it must not do for the first.
	// A device that has the flush then calls flushed, once the last sample has left.
	startTransmit(length sdr.SampleCount, fill func([]sdr.IQ8) bool, flushed func()) error
	stopReceive() error
	stopTransmit() error
	// state reads the firmware's state, on a device that counts shortfalls.
	state() (streamState, error)
	// ping fails when the radio is no longer on the bus.
	ping() error
	// close releases the device even when it fails.
	close() error
}

// streamState describes the stream last started.
type streamState struct {
	streaming        bool
	bytesMoved       uint32 // through the converter; wraps round
	shortfalls       uint32
	longestShortfall sdr.SampleCount
}

// guard serialises the calls to a device and gives each a timeout, which libhackrf lacks.
type guard struct {
	mutex  sync.Mutex
	device device
	// unusable is set once the device is closed, or a call to it has not come back.
	unusable error
}

// do runs call, whose purpose reads as in "set the filter".
func (g *guard) do(purpose string, call func(device) error) error {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	return g.bounded(func() error {
		err := call(g.device)
		if err == nil {
			return nil
		}
		// The library's own errors mislead: it reports some USB failures as bad parameters.
		if g.device.ping() != nil {
			return ErrUnplugged
		}
		return fmt.Errorf("the HackRF failed to %s: %w", purpose, err)
	})
}

func (g *guard) close() error {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	if errors.Is(g.unusable, errClosed) {
		return nil
	}
	err := g.bounded(func() error {
		if g.device.close() != nil {
			return ErrUnplugged
		}
		return nil
	})
	g.unusable = errClosed
	return err
}

func (g *guard) bounded(call func() error) error {
	if g.unusable != nil {
		return g.unusable
	}
	result := make(chan error, 1)
	go func() { result <- call() }()
	watchdog := newWatchdog()
	defer watchdog.stop()
	for !watchdog.expired() {
		select {
		case err := <-result:
			return err
		case <-watchdog.ticks:
			watchdog.count()
		}
	}
	g.unusable = ErrStalled
	return ErrStalled
}

func asSamples(buffer []byte) []sdr.IQ8 {
	return unsafe.Slice((*sdr.IQ8)(unsafe.Pointer(unsafe.SliceData(buffer))), len(buffer)/2)
}
