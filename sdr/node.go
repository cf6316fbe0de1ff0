package sdr

import (
	"fmt"

	"github.com/zcradio/zcradio/internal/dsp"
)

// Node is what a two-way radio drives, such as a station. The radio hands it all that
// it hears, in order and from one goroutine at a time, and sends what it asks for.
// If a node has a method SampleRate() SampleRate, a radio with another rate refuses it.
type Node interface {
	// Receive takes the next block and returns the bursts that the node has decided
	// on, in order of time. Block and bursts are valid until the next call.
	Receive(block Block) []Burst

	// QuietUntil promises that no burst from a later Receive starts before the returned
	// position, whatever the node hears. It lets a simulated channel take long steps.
	QuietUntil() SampleCount
}

// CheckRate says why a radio at the given rate cannot drive a node, or returns nil.
func CheckRate(node Node, rate SampleRate) error {
	if rated, ok := node.(interface{ SampleRate() SampleRate }); ok && rated.SampleRate() != rate {
		return fmt.Errorf("the node was made for %v, but its radio runs at %v", rated.SampleRate(), rate)
	}
	return nil
}

// Block is a run of consecutive received samples.
type Block struct {
	// Start is the position of the first sample on the radio's own clock.
	Start   SampleCount
	Samples []complex64

	// Deaf marks time that the radio spent sending, or switching to or from it.
	// The samples are zero and only their number has meaning.
	Deaf bool

	// AfterLoss marks that an unknown number of samples went missing before or within
	// this block, so that no count of time holds across it.
	AfterLoss bool
}

// End returns the position just after the block's last sample.
func (b Block) End() SampleCount { return dsp.AddSaturating(b.Start, SampleCount(len(b.Samples))) }

// Burst is a waveform to send, starting at a position on the radio's own clock.
type Burst struct {
	Start   SampleCount
	Samples []complex64
}

// End returns the position just after the burst's last sample.
func (b Burst) End() SampleCount { return dsp.AddSaturating(b.Start, SampleCount(len(b.Samples))) }
