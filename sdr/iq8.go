package sdr

import (
	"unsafe"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// IQ8 is a sample in a HackRF's own form: two signed bytes, with full scale at 128.
type IQ8 struct{ I, Q int8 }

// FromIQ8 converts src into dst, which must be as long, and returns the part that it wrote.
func FromIQ8(dst []complex64, src []IQ8) []complex64 {
	dst = dst[:len(src)]
	kernel.FromInt8(dst, components(src))
	return dst
}

// ToIQ8 rounds and clips src into dst, which must be as long, and returns the part that it wrote.
func ToIQ8(dst []IQ8, src []complex64) []IQ8 {
	dst = dst[:len(src)]
	kernel.ToInt8(components(dst), src)
	return dst
}

func components(samples []IQ8) []int8 {
	return unsafe.Slice((*int8)(unsafe.Pointer(unsafe.SliceData(samples))), 2*len(samples))
}
