// Package energy senses the channel with no decoding.
//
// A [Detector] does clear-channel assessment (CCA) by energy, with CUSUM tests against a noise
// floor that it tracks. A weak signal is confirmed by its Barker code or its spectrum. It
// reports the edges between idle and busy. A [Counter] turns those
// edges into the virtual slots of ZC, the zero-collision MAC: idle mini-slots, and transmissions
// that were or were not acknowledged. Both give the same result however the stream is cut into blocks.
//
//	samples ─> Detector ─ edges ─> Counter ─> virtual slots
package energy
