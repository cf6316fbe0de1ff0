package sdr

import (
	"slices"
	"unsafe"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// IQ8 is a sample in a HackRF's own form: two signed bytes, with full scale at 128.
type IQ8 struct{ I, Q int8 }

// FromIQ8 converts src and returns the result. Like appending to dst[:0], it uses dst's memory
// if the capacity is enough, and allocates if not.
func FromIQ8(dst []complex64, src []IQ8) []complex64 {
	dst = slices.Grow(dst[:0], len(src))[:len(src)]
	kernel.FromInt8(dst, components(src))
	return dst
}

// ToIQ8 rounds and clips src and returns the result, using dst as [FromIQ8] does. NaN becomes
// -128.
func ToIQ8(dst []IQ8, src []complex64) []IQ8 {
	dst = slices.Grow(dst[:0], len(src))[:len(src)]
	kernel.ToInt8(components(dst), src)
	return dst
}

func components(samples []IQ8) []int8 {
	return unsafe.Slice((*int8)(unsafe.Pointer(unsafe.SliceData(samples))), 2*len(samples))
}
