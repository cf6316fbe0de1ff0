//go:build !gohackrf && (linux || darwin || windows)

package hackrf

import (
	"bytes"
	"errors"
	"math"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/zcradio/zcradio/sdr"
)

// libraryDevice is a radio opened through the library that was loaded at run time.
type libraryDevice struct {
	lib         *library
	handle      handle
	description Info
	stream      atomic.Pointer[streamFuncs]
}

type streamFuncs struct {
	received  func([]sdr.IQ8)
	fill      func([]sdr.IQ8) bool
	fillBytes int32
	flushed   func()
}

// openDevices maps a handle, which callbacks get as their context, to its *libraryDevice.
var openDevices sync.Map

func streamOf(context uintptr) *streamFuncs {
	d, _ := openDevices.Load(handle(context))
	return d.(*libraryDevice).stream.Load()
}

// callbacks are made once, because a process can make only so many.
var callbacks = sync.OnceValue(func() (c struct{ receive, transmit, flush uintptr }) {
	const goOn, end = 0, 1
	c.receive = purego.NewCallback(func(t *cTransfer) uintptr {
		streamOf(t.rxContext).received(asSamples(unsafe.Slice(t.buffer, t.validLength)))
		return goOn
	})
	c.transmit = purego.NewCallback(func(t *cTransfer) uintptr {
		stream := streamOf(t.txContext)
		t.validLength = min(stream.fillBytes, t.bufferLength)
		if !stream.fill(asSamples(unsafe.Slice(t.buffer, t.validLength))) {
			return end
		}
		return goOn
	})
	c.flush = purego.NewCallback(func(context, succeeded uintptr) uintptr {
		if int32(succeeded) != 0 {
			if flushed := streamOf(context).flushed; flushed != nil {
				flushed()
			}
		}
		return goOn
	})
	return c
})

func newLibraryDevice(lib *library, h handle, serial string) *libraryDevice {
	d := &libraryDevice{lib: lib, handle: h}
	d.description = Info{Serial: serial, Flushes: lib.enableFlush != nil}
	// A radio that fails these will fail its settings too, with a better message.
	var board uint8
	if lib.readBoard(h, &board) == 0 {
		d.description.Board = lib.boardName(uint32(board))
	}
	if board == proBoardID { // which a library before 2026 calls "unknown"
		d.description.Board, d.description.Pro = "HackRF Pro", true
	}
	var firmware [256]byte
	if lib.readFirmware(h, &firmware[0], 255) == 0 {
		d.description.Firmware = string(firmware[:bytes.IndexByte(firmware[:], 0)])
	}
	d.description.CountsShortfalls = lib.readM0State != nil && lib.readM0State(h, new(cM0State)) == 0
	openDevices.Store(h, d)
	return d
}

func (d *libraryDevice) info() Info { return d.description }

func (d *libraryDevice) set(control setting, value uint64) error {
	var result status
	switch control {
	case sampleRateHz:
		result = d.lib.setSampleRate(d.handle, uint32(value), 1)
	case filterHz:
		result = d.lib.setFilter(d.handle, uint32(value))
	case frequencyHz:
		result = d.lib.setFrequency(d.handle, value)
	case lnaGainDB:
		result = d.lib.setLNA(d.handle, uint32(value))
	case vgaGainDB:
		result = d.lib.setVGA(d.handle, uint32(value))
	case txGainDB:
		result = d.lib.setTX(d.handle, uint32(value))
	case ampOn:
		result = d.lib.setAmp(d.handle, uint8(value))
	case biasTeeOn:
		result = d.lib.setBiasTee(d.handle, uint8(value))
	case triggerOn:
		if result = d.lib.setTrigger(d.handle, uint8(value)); result == firmwareTooOld {
			return nil // It has no such mode.
		}
	}
	return d.lib.check(result)
}

func (d *libraryDevice) startReceive(received func([]sdr.IQ8)) error {
	d.stream.Store(&streamFuncs{received: received})
	if err := d.lib.check(d.lib.startRX(d.handle, callbacks().receive, uintptr(d.handle))); err != nil {
		return err
	}
	return d.awaitStreaming(true)
}

func (d *libraryDevice) startTransmit(length sdr.SampleCount, fill func([]sdr.IQ8) bool, flushed func()) error {
	// The library asks for the first buffers on the calling thread, after its request for the
	// mode and before it takes a lock or submits a transfer. So here alone a callback may wait.
	awaitStart := sync.OnceValue(func() error { return d.awaitStreaming(true) })
	d.stream.Store(&streamFuncs{fillBytes: int32(2 * length), flushed: flushed, fill: func(buffer []sdr.IQ8) bool {
		_ = awaitStart() // The error is returned below.
		return fill(buffer)
	}})
	if d.description.Flushes {
		if err := d.lib.check(d.lib.enableFlush(d.handle, callbacks().flush, uintptr(d.handle))); err != nil {
			return err
		}
	}
	if err := d.lib.check(d.lib.startTX(d.handle, callbacks().transmit, uintptr(d.handle))); err != nil {
		return err
	}
	return awaitStart()
}

func (d *libraryDevice) stopReceive() error  { return d.awaitStop(d.lib.stopRX(d.handle)) }
func (d *libraryDevice) stopTransmit() error { return d.awaitStop(d.lib.stopTX(d.handle)) }

func (d *libraryDevice) awaitStop(result status) error {
	if err := d.lib.check(result); err != nil || !d.description.CountsShortfalls {
		return d.description.allowForStop(err)
	}
	return d.awaitStreaming(false)
}

// awaitStreaming polls until the firmware has carried out a start or a stop. Each poll takes
// a USB microframe or more, and the limit counts polls so that a suspended process does not reach it.
func (d *libraryDevice) awaitStreaming(wanted bool) error {
	const microframe = 125 * time.Microsecond
	if !d.description.CountsShortfalls {
		return nil
	}
	for range responseTimeout / microframe {
		if state, err := d.state(); err != nil || state.streaming == wanted {
			return err
		}
	}
	return ErrStalled
}

func (d *libraryDevice) state() (streamState, error) {
	// libhackrf 2022.09.1 reports success when this request fails, and writes nothing.
	const unwritten = math.MaxUint32
	m0 := cM0State{activeMode: unwritten}
	err := d.lib.check(d.lib.readM0State(d.handle, &m0))
	if err == nil && m0.activeMode == unwritten {
		err = errors.New("no answer")
	}
	return streamState{m0.activeMode != m0Idle, m0.bytesMoved, m0.shortfallCount, sdr.SampleCount(m0.longestShortBytes / 2)}, err
}

func (d *libraryDevice) ping() error { return d.lib.check(d.lib.readBoard(d.handle, new(uint8))) }

func (d *libraryDevice) close() error {
	busMutex.Lock()
	defer busMutex.Unlock()
	defer openDevices.Delete(d.handle)
	return d.lib.check(d.lib.close(d.handle))
}
