// This file estimates when a rise or fall of energy began, once a CUSUM test has detected it.
// It takes the maximum-likelihood change point among the recent windows, and interpolates
// within a window by the share of the signal's energy that it holds.

package energy

// lookBackWindows is how far before a detection its edge is looked for.
const lookBackWindows = 40

// edgeShare is the level at which an edge is placed, as a share of the way from the floor to
// the signal. At the detection threshold itself, ramps and echoes would lengthen strong
// frames.
const edgeShare = 1.0 / 3

// locateRise returns the fractional index at which the signal at the end of windows began.
func locateRise(windows []float32, floor, threshold float32) float64 {
	excess := max(mean(windows[max(len(windows)-2, 0):]), threshold) - floor
	first := changePoint(windows, max(threshold, floor+edgeShare*excess), +1)
	return float64(first+1) - filled(windows, first, floor, excess) - filled(windows, first-1, floor, excess)
}

// locateFall returns the fractional index at which the noise at the end of windows began.
func locateFall(windows []float32, floor, threshold float32) float64 {
	// The signal's level is the mean of body windows, which end echo windows before the fall.
	const echo, body = 2, 3
	quiet := changePoint(windows, threshold, -1)
	if quiet <= echo {
		return float64(quiet)
	}
	from := max(quiet-echo-body, 0)
	excess := max(mean(windows[from:quiet-echo]), threshold) - floor
	quiet = from + changePoint(windows[from:], max(threshold, floor+edgeShare*excess), -1)
	return float64(quiet-1) + filled(windows, quiet-1, floor, excess) + filled(windows, quiet, floor, excess)
}

// changePoint returns the likeliest start of a final run that lies above the level (side +1)
// or below it (side -1).
func changePoint(windows []float32, level, side float32) int {
	const hopeless = 6 // times the level, by which a start has fallen behind when the search stops
	best := len(windows) - 1
	var total, bestTotal float32
	for i := len(windows) - 1; i >= 0 && total >= bestTotal-hopeless*level; i-- {
		if total += side * (windows[i] - level); total > bestTotal {
			best, bestTotal = i, total
		}
	}
	return best
}

// filled returns the share of a window that the signal took up.
func filled(windows []float32, i int, floor, excess float32) float64 {
	if i < 0 || excess <= 0 {
		return 0
	}
	return float64(min(max((windows[i]-floor)/excess, 0), 1))
}

func mean(windows []float32) float32 { return sum(windows) / float32(len(windows)) }

func sum(windows []float32) (total float32) {
	for _, energy := range windows {
		total += energy
	}
	return total
}
