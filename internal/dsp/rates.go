// Package dsp holds the rates and the arithmetic of positions that the physical layer, the
// detector and the simulated channel share, so that none of them has to import another.
package dsp

// Rates, per second.
const (
	// ChipRate is 802.11b's. Every Ec/N0 is relative to it.
	ChipRate = 11e6
	// MinSampleRate and MaxSampleRate bound the streams that can be processed.
	MinSampleRate = ChipRate
	MaxSampleRate = 100e6
)
