// Package energy senses the channel from power alone, with no decoding.
//
// A [Detector] turns samples into the edges between idle and busy. A [Counter] turns those
// edges into ZC's virtual slots: idle mini-slots, and transmissions that were or were not
// acknowledged. Both give the same result however the stream is cut into blocks.
//
//	samples ─> Detector ─ edges ─> Counter ─> virtual slots
package energy
