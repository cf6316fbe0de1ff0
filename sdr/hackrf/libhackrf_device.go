//go:build !gohackrf && (linux || darwin || windows)

package hackrf

import (
	"bytes"
	"sync"
	"sync/atomic"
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
	received func([]sdr.IQ8)
	fill     func([]sdr.IQ8) bool
	flushed  func()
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
		t.validLength = t.bufferLength
		if !streamOf(t.txContext).fill(asSamples(unsafe.Slice(t.buffer, t.bufferLength))) {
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
	}
	return d.lib.check(result)
}

func (d *libraryDevice) startReceive(received func([]sdr.IQ8)) error {
	d.stream.Store(&streamFuncs{received: received})
	return d.lib.check(d.lib.startRX(d.handle, callbacks().receive, uintptr(d.handle)))
}

func (d *libraryDevice) startTransmit(fill func([]sdr.IQ8) bool, flushed func()) error {
	d.stream.Store(&streamFuncs{fill: fill, flushed: flushed})
	if d.description.Flushes {
		if err := d.lib.check(d.lib.enableFlush(d.handle, callbacks().flush, uintptr(d.handle))); err != nil {
			return err
		}
	}
	return d.lib.check(d.lib.startTX(d.handle, callbacks().transmit, uintptr(d.handle)))
}

func (d *libraryDevice) stopReceive() error  { return d.lib.check(d.lib.stopRX(d.handle)) }
func (d *libraryDevice) stopTransmit() error { return d.lib.check(d.lib.stopTX(d.handle)) }

func (d *libraryDevice) shortfalls() (shortfalls, error) {
	var state cM0State
	err := d.lib.check(d.lib.readM0State(d.handle, &state))
	return shortfalls{count: state.shortfallCount, bytesMoved: state.bytesMoved}, err
}

func (d *libraryDevice) ping() error { return d.lib.check(d.lib.readBoard(d.handle, new(uint8))) }

func (d *libraryDevice) close() error {
	busMutex.Lock()
	defer busMutex.Unlock()
	defer openDevices.Delete(d.handle)
	return d.lib.check(d.lib.close(d.handle))
}
