package energy

import "github.com/zcradio/zcradio/sdr"

// State is what a [Detector] holds the channel to be.
type State uint8

// The states. A detector starts in Unknown, and returns to it when samples were lost or
// when it finds that its noise floor, and so its last verdict, was wrong.
const (
	Unknown State = iota
	Idle
	Busy
)

// String returns "unknown", "idle" or "busy".
func (s State) String() string {
	switch s {
	case Idle:
		return "idle"
	case Busy:
		return "busy"
	}
	return "unknown"
}

// Edge is a change of state.
type Edge struct {
	State State
	// Position is where the new state began. Positions never go back, except that the edge
	// after an Unknown one may correct the past.
	Position sdr.SampleCount
	// Seen is how far the stream had come when the detector was sure.
	Seen sdr.SampleCount
}

// edgeReach is how many ticks before a verdict its edge is looked for.
const edgeReach = 40

// edgeShare is how far from the floor to a strong signal's level a tick counts as signal.
// Against the detection threshold alone, ramps and echoes would lengthen strong frames.
const edgeShare = 1.0 / 3

// locateRise returns where in ticks, to a fraction of one, the signal at their end began.
func locateRise(ticks []float32, floor, threshold float32) float64 {
	excess := max(mean(ticks[max(len(ticks)-2, 0):]), threshold) - floor
	first := changePoint(ticks, max(threshold, floor+edgeShare*excess), +1)
	return float64(first+1) - filled(ticks, first, floor, excess) - filled(ticks, first-1, floor, excess)
}

// locateFall returns where in ticks, to a fraction of one, the quiet at their end began.
func locateFall(ticks []float32, floor, threshold float32) float64 {
	const echo, body = 2, 3 // ticks before the quiet: first left out, then taken as the level
	quiet := changePoint(ticks, threshold, -1)
	if quiet <= echo {
		return float64(quiet)
	}
	from := max(quiet-echo-body, 0)
	excess := max(mean(ticks[from:quiet-echo]), threshold) - floor
	quiet = from + changePoint(ticks[from:], max(threshold, floor+edgeShare*excess), -1)
	return float64(quiet-1) + filled(ticks, quiet-1, floor, excess) + filled(ticks, quiet, floor, excess)
}

// changePoint returns the likeliest start of a final stretch that lies above the level
// (side +1) or below it (side -1).
func changePoint(ticks []float32, level, side float32) int {
	best := len(ticks) - 1
	var sum, bestSum float32
	for i := len(ticks) - 1; i >= 0; i-- {
		if sum += side * (ticks[i] - level); sum > bestSum {
			best, bestSum = i, sum
		}
	}
	return best
}

// filled returns the share of a tick that the signal took up.
func filled(ticks []float32, i int, floor, excess float32) float64 {
	if i < 0 || excess <= 0 {
		return 0
	}
	return float64(min(max((ticks[i]-floor)/excess, 0), 1))
}

func mean(ticks []float32) float32 {
	var sum float32
	for _, energy := range ticks {
		sum += energy
	}
	return sum / float32(len(ticks))
}
