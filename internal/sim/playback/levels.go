// This file measures a recording's signal level and noise floor from a histogram of its power in
// short windows. Otsu's method parts the loud windows from the quiet ones.

package playback

import (
	"math"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

const (
	// surveyWindow is short enough that the shortest frame has several, and SIFS at most one.
	surveyWindow = 10 * time.Microsecond

	// The histogram's lowest bin holds digital silence.
	lowestLevel, highestLevel sdr.Decibels = -200, 200
	binsPerDecibel                         = 20

	// steadiness is how far a window may differ from its neighbours. Others hold a burst's edge.
	steadiness sdr.Decibels = 3
	// leastContrast is the least step from the floor to the signal at which bursts can be found.
	leastContrast sdr.Decibels = 6
	// floorShare is the share of the windows that lie at the floor or below it.
	floorShare = 0.01
	// A burst is at most this far below the signal level, if the floor is known or if it is not.
	deepestBurst, deepestWithoutFloor sdr.Decibels = 20, 10
)

// levels say what is signal in a recording, in dBFS.
type levels struct {
	signal sdr.Decibels
	// threshold is the level above which a burst starts.
	threshold sdr.Decibels
}

func levelsWithoutFloor(signal sdr.Decibels) levels {
	return levels{signal, signal - deepestWithoutFloor}
}

// moments are the sums from which the power of some samples follows.
type moments struct {
	sum           complex128
	energy, count float64
}

func momentsOf(samples []complex64) moments {
	m := moments{count: float64(len(samples))}
	for _, x := range samples {
		i, q := float64(real(x)), float64(imag(x))
		m.sum, m.energy = m.sum+complex(i, q), m.energy+i*i+q*q
	}
	return m
}

func (m moments) plus(other moments) moments {
	return moments{m.sum + other.sum, m.energy + other.energy, m.count + other.count}
}

// power leaves out the mean, which is the recorder's DC and no signal.
func (m moments) power() float64 {
	const rounding = 1e-12
	varying := m.energy - (real(m.sum)*real(m.sum)+imag(m.sum)*imag(m.sum))/m.count
	if !(varying > rounding*m.energy) {
		return 0
	}
	return varying / m.count
}

// survey is the histogram of a recording's steady windows.
type survey struct {
	window          int
	open            moments
	earlier, latest sdr.Decibels
	counts          [int(highestLevel-lowestLevel)*binsPerDecibel + 1]float64
}

func newSurvey(rate sdr.SampleRate) *survey {
	none := sdr.Decibels(math.Inf(1))
	return &survey{window: int(rate.Samples(surveyWindow)), earlier: none, latest: none}
}

func (s *survey) add(samples []complex64) {
	for len(samples) > 0 {
		n := min(len(samples), s.window-int(s.open.count))
		if s.open, samples = s.open.plus(momentsOf(samples[:n])), samples[n:]; int(s.open.count) < s.window {
			return
		}
		next := min(max(sdr.ToDecibels(s.open.power()), lowestLevel), highestLevel)
		if max(s.earlier, next)-s.latest <= steadiness && s.latest-min(s.earlier, next) <= steadiness {
			s.counts[int(math.Round(float64(s.latest-lowestLevel)*binsPerDecibel))]++
		}
		s.open, s.earlier, s.latest = moments{}, s.latest, next
	}
}

// levels takes the median of the loud windows for the signal. It finds none in silence.
func (s *survey) levels() (l levels, found bool) {
	loud := s.firstLoudBin()
	if loud == 0 {
		return levels{}, false
	}
	signal, floor := s.quantile(loud, 0.5), s.quantile(0, floorShare)
	if signal-floor < leastContrast {
		return levelsWithoutFloor(signal), true
	}
	return levels{signal, max(signal-deepestBurst, min(floor+leastContrast, (floor+signal)/2))}, true
}

// firstLoudBin returns the split of all but silence with the largest variance between its two
// classes. If they lie close together all is loud, and if there is only silence it returns 0.
func (s *survey) firstLoudBin() int {
	var count, sum float64
	for bin := 1; bin < len(s.counts); bin++ {
		count, sum = count+s.counts[bin], sum+s.counts[bin]*float64(bin)
	}
	if count == 0 {
		return 0
	}
	first := 1
	var quiet, quietSum, best float64
	for bin := 1; quiet+s.counts[bin] < count; bin++ {
		quiet, quietSum = quiet+s.counts[bin], quietSum+s.counts[bin]*float64(bin)
		apart := (sum-quietSum)/(count-quiet) - quietSum/quiet
		if between := quiet * (count - quiet) * apart * apart; between > best && apart >= float64(steadiness)*binsPerDecibel {
			first, best = bin+1, between
		}
	}
	return first
}

// quantile returns the level below which lies a share of the windows from a bin up.
func (s *survey) quantile(from int, share float64) sdr.Decibels {
	var wanted float64
	for _, count := range s.counts[from:] {
		wanted += share * count
	}
	bin := from
	for below := s.counts[bin]; below < wanted; below += s.counts[bin] {
		bin++
	}
	return lowestLevel + sdr.Decibels(bin)/binsPerDecibel
}
