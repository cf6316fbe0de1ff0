// This file tries the finalists of the search on the whole stretches, and chooses among them.

package advice

import (
	"math"
	"slices"

	"github.com/zcradio/zcradio/sdr"
)

// run returns what the whole stretches give under the given setting, and under the one that adds
// most good frames to that. They are the same if none adds any.
func (s *search) run() (before, after outcome) {
	finalists, whole := s.finalists(), make([]excerpt, len(s.stretches))
	for i, stretch := range s.stretches {
		whole[i].span = stretch
	}
	s.budget = finalBudget
	before = s.spend(whole, s.given)
	after = before
	for i, candidate := range finalists {
		if candidate != s.given && !slices.Contains(finalists[:i], candidate) {
			if result := s.onChannel(whole, candidate); s.prefers(result, after, before) {
				after = result
			}
		}
	}
	return before, after
}

// onChannel tries a setting. If that decodes its frames as a neighbouring channel's, it tunes to them.
func (s *search) onChannel(excerpts []excerpt, candidate setting) outcome {
	result := s.spend(excerpts, candidate)
	good := outcome{frames: result.goodBeyond(outcome{setting: candidate})}
	if len(good.frames) == 0 {
		return result
	}
	apart := medianOf(good, func(f storedFrame) sdr.Frequency { return f.ChannelOffset })
	if candidate.offset += apart; apart != 0 {
		if tuned := s.spend(excerpts, candidate); 4*tuned.GoodFrames >= 3*result.GoodFrames {
			return tuned
		}
	}
	return result
}

// prefers compares the frames that two outcomes add to a third. Wrong settings can decode as
// many as the right one, by chance even a few more, but not as cleanly.
func (s *search) prefers(a, b, before outcome) bool {
	const likeCount, likeEVM, costOfFlag = 0.8, 1.3, 1.2
	added, others := a.goodBeyond(before), b.goodBeyond(before)
	if len(added) == 0 || float64(min(len(added), len(others))) < likeCount*float64(max(len(added), len(others))) {
		return len(added) > len(others)
	}
	ratio := evmRatio(added, b)
	// A shift by a byte mimics the other byte order but for the low bytes, which add a little noise.
	if a.format != b.format && a.sampleBytes() == b.sampleBytes() && a.channel == b.channel && a.channels == b.channels && max(ratio, 1/ratio) < likeEVM {
		if excess := s.meanLevel(a.layout) - s.meanLevel(b.layout); math.Abs(excess) > 1e-4 {
			return excess < 0
		}
	}
	ratio *= math.Pow(costOfFlag, float64(len(s.changes(a.setting))-len(s.changes(b.setting))))
	return ratio < 1 || ratio == 1 && len(added) > len(others)
}

// meanLevel returns the mean logarithm of the onsets' power, in which quiet parts count most.
func (s *search) meanLevel(l layout) float64 {
	var logs, count float64
	for _, onset := range s.samplesOf(s.onsets, l) {
		for rest := onset.samples; len(rest) > probeStride; rest = rest[probeStride:] {
			if _, power := meanAndPower(rest[:probeStride]); power > 0 {
				logs, count = logs+math.Log(power/math.Pow(QuantiserStep(l.format)+1e-30, 2)), count+1
			}
		}
	}
	return logs / max(count, 1)
}
