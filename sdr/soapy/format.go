package soapy

import (
	"math"
	"unsafe"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// The sample formats that the driver converts, by SoapySDR's names.
const (
	cs8  = "CS8"
	cs16 = "CS16"
	cf32 = "CF32"
)

// usableFormat returns a device's native format if the driver converts it. Any other is left to
// the module, whose floats have a full scale of 1.
func usableFormat(native string, fullScale float64) (string, float64) {
	switch {
	case native == cs8 && (fullScale == 127 || fullScale == 128):
		return cs8, 128
	case native == cs16 && fullScale >= 1 && fullScale <= 1<<15:
		return cs16, fullScale
	}
	return cf32, 1
}

// converter turns a device's samples into those with a full scale of 1, and back.
type converter struct {
	format    string
	fullScale float32
}

func (c converter) sampleBytes() int {
	switch c.format {
	case cs8:
		return 2
	case cs16:
		return 4
	}
	return 8
}

// newBuffer returns room for some of the device's samples, aligned for any format.
func (c converter) newBuffer(samples int) []byte {
	size := samples * c.sampleBytes()
	return view[byte](make([]uint64, (size+7)/8), size)
}

// view returns the start of a slice's memory as count values of another type.
func view[To, From any](from []From, count int) []To {
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(from))), count)
}

// decode fills dst from the start of native.
func (c converter) decode(dst []complex64, native []byte) {
	native = native[:len(dst)*c.sampleBytes()]
	switch c.format {
	case cs8:
		kernel.FromInt8(dst, view[int8](native, 2*len(dst)))
	case cs16:
		parts, step := view[float32](dst, 2*len(dst)), 1/c.fullScale
		for i, value := range view[int16](native, len(parts)) {
			parts[i] = float32(value) * step
		}
	default:
		copy(dst, view[complex64](native, len(dst)))
	}
}

// encode writes samples over the start of native. It clips them, since a 12-bit converter takes
// 2048 for -2048.
func (c converter) encode(native []byte, samples []complex64) {
	native = native[:len(samples)*c.sampleBytes()]
	parts := view[float32](samples, 2*len(samples))
	switch c.format {
	case cs8:
		kernel.ToInt8(view[int8](native, len(parts)), samples)
	case cs16:
		words, limit := view[int16](native, len(parts)), c.fullScale-1
		for i, value := range parts {
			words[i] = int16(math.RoundToEven(float64(clip(value*c.fullScale, limit))))
		}
	default:
		floats := view[float32](native, len(parts))
		for i, value := range parts {
			floats[i] = clip(value, 2047.0/2048)
		}
	}
}

// clip returns zero for NaN.
func clip(value, limit float32) float32 {
	switch {
	case value >= -limit && value <= limit:
		return value
	case value > limit:
		return limit
	case value < -limit:
		return -limit
	}
	return 0
}
