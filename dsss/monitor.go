// This file detects loss of signal and the start of an overlapping frame, from each block's
// error power and level.

package dsss

const (
	// No frame decodes with more error power than this, so it always counts as a disturbance.
	undecodableErrorPower = 0.28
	// An undecodable block under half the size of those before holds no signal: noise alone gives
	// a quarter. One that decodes has only changed its gain.
	fadedSize = 0.5
	// After so many such blocks and symbols in a row the frame is over.
	fadedBlocksToEnd, fadedSymbolsToEnd = 2, usualBlockSymbols
	// Power that rises by powerStep means another signal, even one that despreading rejects.
	powerStep = 2
)

// monitor watches the quality of a frame's blocks for signs that the frame was cut off,
// or that another has begun over it.
type monitor struct {
	usualErrorPower, usualPower float32
	// everDisturbed is set if any block of the field was disturbed.
	everDisturbed bool
	// The latest blocks in a row with no signal.
	fadedBlocks, fadedSymbols int

	errorSum float32
	points   int
}

// observe takes a block, and reports whether it was disturbed.
func (m *monitor) observe(quality blockQuality) (disturbed bool) {
	shrunk := !(quality.size > fadedSize) // also NaN
	if !(quality.holdsSignal() || !shrunk && quality.errorPower < 1e6) {
		m.fadedBlocks++
		m.fadedSymbols += quality.symbols
		m.everDisturbed = true
		return true
	}
	m.fadedBlocks, m.fadedSymbols = 0, 0
	m.errorSum += quality.errorPower * float32(len(quality.points))
	m.points += len(quality.points)

	disturbed = shrunk || quality.errorPower > min(1.8*m.usualErrorPower+0.02, undecodableErrorPower) || quality.power > powerStep*m.usualPower
	m.everDisturbed = m.everDisturbed || disturbed
	m.usualPower += (quality.power - m.usualPower) / 8
	m.usualErrorPower += (min(quality.errorPower, undecodableErrorPower) - m.usualErrorPower) / 8
	return disturbed
}

func (m *monitor) signalGone() bool {
	return m.fadedBlocks >= fadedBlocksToEnd && m.fadedSymbols >= fadedSymbolsToEnd
}

func (m *monitor) meanErrorPower() float32 { return m.errorSum / float32(max(m.points, 1)) }
