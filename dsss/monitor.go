package dsss

const (
	// No frame survives decision points with more error than this, so whatever causes it
	// is worth a look.
	hopelessErrorPower = 0.28
	// A block under half the preamble's size holds no signal: noise alone gives a quarter.
	fadedSize = 0.5
	// After fadedBlocksToEnd such blocks in a row the frame is over.
	fadedBlocksToEnd = 2
	// Power that rises by powerLeap means another signal, even one that despreading rejects.
	powerLeap = 2
)

// monitor watches the quality of a frame's blocks for signs that the frame was cut off,
// or that another has begun over it.
type monitor struct {
	usualErrorPower, usualPower float32
	// everDisturbed holds for the whole field.
	everDisturbed bool
	// The latest blocks in a row with no signal.
	fadedBlocks, fadedSymbols int

	errorSum float32
	points   int
}

// observe takes a block, and reports whether it was disturbed.
func (m *monitor) observe(quality blockQuality) (disturbed bool) {
	if !(quality.size > fadedSize && quality.errorPower < 1e6) { // also NaN
		m.fadedBlocks++
		m.fadedSymbols += quality.symbols
		m.everDisturbed = true
		return true
	}
	m.fadedBlocks, m.fadedSymbols = 0, 0
	m.errorSum += quality.errorPower * float32(len(quality.points))
	m.points += len(quality.points)

	disturbed = quality.errorPower > min(1.8*m.usualErrorPower+0.02, hopelessErrorPower) || quality.power > powerLeap*m.usualPower
	m.everDisturbed = m.everDisturbed || disturbed
	m.usualPower += (quality.power - m.usualPower) / 8
	m.usualErrorPower += (min(quality.errorPower, hopelessErrorPower) - m.usualErrorPower) / 8
	return disturbed
}

func (m *monitor) signalGone() bool { return m.fadedBlocks >= fadedBlocksToEnd }

func (m *monitor) meanErrorPower() float32 { return m.errorSum / float32(max(m.points, 1)) }
