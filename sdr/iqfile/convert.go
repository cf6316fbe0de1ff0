package iqfile

import (
	"encoding/binary"
	"math"
	"unsafe"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// The fast paths reinterpret memory, which takes a little-endian machine.
var littleEndianHost = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// reinterpret views a slice's memory as another type. Buffers that are viewed as a wider
// type come from newBlock, which aligns them.
func reinterpret[To, From any](from []From) []To {
	size := len(from) * int(unsafe.Sizeof(*new(From))) / int(unsafe.Sizeof(*new(To)))
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(from))), size)
}

func isAligned(stored []byte) bool { return uintptr(unsafe.Pointer(unsafe.SliceData(stored)))%8 == 0 }

// blockBytes keeps a block of stored samples in the CPU's cache while it is converted.
const blockBytes = 64 << 10

type block [blockBytes / 8]uint64

func newBlock() *block { return new(block) }

func (b *block) bytes() []byte { return reinterpret[byte](b[:]) }

// convert converts the whole samples of stored, which it may overwrite, into the start of dst
// and returns that part.
func (e *encoding) convert(dst []complex64, stored []byte) []complex64 {
	dst = dst[:len(stored)/e.sampleBytes()]
	components := reinterpret[float32](dst)
	switch {
	case e.width == 1:
		e.flipSigns(stored)
		kernel.FromInt8(dst, reinterpret[int8](stored))
	case e.width == 2 && e.kind == signed && !e.bigEndian && littleEndianHost:
		step := float32(1 / e.fullScale)
		for i, value := range reinterpret[int16](stored)[:len(components)] {
			components[i] = float32(value) * step
		}
	case e.width == 4 && e.kind == signed && !e.bigEndian && littleEndianHost:
		step := float32(1 / e.fullScale)
		for i, value := range reinterpret[int32](stored)[:len(components)] {
			components[i] = float32(value) * step
		}
	case e.format == CF32 && littleEndianHost:
		copy(dst, reinterpret[complex64](stored))
	default:
		for i := range components {
			components[i] = float32(e.load(stored[i*e.width:][:e.width]))
		}
	}
	return dst
}

// flipSigns turns unsigned bytes into signed ones or back, and leaves signed formats alone.
func (e *encoding) flipSigns(stored []byte) {
	if e.kind != unsigned {
		return
	}
	for ; len(stored) >= 8; stored = stored[8:] {
		binary.NativeEndian.PutUint64(stored, binary.NativeEndian.Uint64(stored)^0x8080808080808080)
	}
	for i := range stored {
		stored[i] ^= 0x80
	}
}

// encode converts samples into the start of stored and returns that part. Integers round and clip.
func (e *encoding) encode(stored []byte, samples []complex64) []byte {
	stored = stored[:len(samples)*e.sampleBytes()]
	switch {
	case e.width == 1:
		kernel.ToInt8(reinterpret[int8](stored), samples)
		e.flipSigns(stored)
	case e.format == CF32 && littleEndianHost:
		copy(stored, reinterpret[byte](samples))
	case e.format == CS16 && littleEndianHost:
		words := reinterpret[int16](stored)
		for i, value := range reinterpret[float32](samples) {
			words[i] = int16(e.quantise(float64(value)))
		}
	default:
		for i, value := range reinterpret[float32](samples) {
			e.store(stored[i*e.width:][:e.width], float64(value))
		}
	}
	return stored
}

func (e *encoding) quantise(value float64) float64 {
	if math.IsNaN(value) {
		return -e.fullScale // as the 8-bit kernel does; a conversion would depend on the CPU
	}
	return math.RoundToEven(max(-e.fullScale, min(value*e.fullScale, e.fullScale-1)))
}

// load reads one component of any encoding.
func (e *encoding) load(stored []byte) float64 {
	var bits uint64
	for i, b := range stored {
		bits |= uint64(b) << e.shift(i)
	}
	switch unused := 64 - 8*e.width; {
	case e.kind == signed:
		return float64(int64(bits<<unused)>>unused) / e.fullScale
	case e.kind == unsigned:
		return float64(bits)/e.fullScale - 1
	case e.width == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	value := math.Float64frombits(bits)
	if math.Abs(value) > math.MaxFloat32 && !math.IsInf(value, 0) {
		return math.Copysign(math.MaxFloat32, value) // It stays huge, where a conversion would make it infinite.
	}
	return value
}

// store writes one component of any encoding.
func (e *encoding) store(stored []byte, value float64) {
	var bits uint64
	switch {
	case e.kind == signed:
		bits = uint64(int64(e.quantise(value)))
	case e.kind == unsigned:
		bits = uint64(e.quantise(value) + e.fullScale)
	case e.width == 4:
		bits = uint64(math.Float32bits(float32(value)))
	default:
		bits = math.Float64bits(value)
	}
	for i := range stored {
		stored[i] = byte(bits >> e.shift(i))
	}
}

// shift returns the place in a component of its i-th stored byte.
func (e *encoding) shift(i int) int {
	if e.bigEndian {
		return 8 * (e.width - 1 - i)
	}
	return 8 * i
}
