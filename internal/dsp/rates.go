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

// RollOff returns that of the root-raised-cosine pulse that is sent at a sample rate. A roll-off of
// 0.5 keeps the signal within ±8.25 MHz, inside a 20 Msps stream. Lower sample rates get the
// roll-off that fits, down to bare chips at 11 Msps.
func RollOff(sampleRate float64) float64 { return min(0.5, 1/(ChipRate/sampleRate)-1) }
