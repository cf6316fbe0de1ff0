// Package sdr holds the units and stream interfaces that the rest of zcradio shares.
//
// A sample is a complex64 whose components reach ±1 at the converter's full scale.
// [IQ8] is the same sample as an 8-bit radio delivers it. Time inside a stream is a
// [SampleCount] on that stream's own clock.
//
// Recordings and one-way radios are a [Reader] or a [Writer]. A radio that both
// listens and sends drives a [Node].
package sdr
