package sim

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"
)

// Eight stations in sixteen slots have air time for 8.29 Mb/s.
func TestEightStationsConvergeOnSamplesAndMatchTheSlotEngine(t *testing.T) {
	skipIfShort(t)
	config := saturated(SampleEngine, 8, 16, time.Second)
	samples := run(t, config)
	requireSettled(t, samples, 8.25)
	config.Engine = SlotEngine
	if slots := run(t, config); math.Abs(slots.GoodputMbps/samples.GoodputMbps-1) > 0.02 {
		t.Errorf("%.3f Mb/s on the slot engine, %.3f on samples", slots.GoodputMbps, samples.GoodputMbps)
	}
}

// runPastConvergence runs until the network has converged, and then for a while more.
func runPastConvergence(t *testing.T, config Config, more time.Duration) Result {
	t.Helper()
	config.StopWhenConverged = true
	n := start(t, config)
	for !n.Done() {
		n.Advance(ms)
	}
	n.Advance(more)
	return n.Result()
}

func TestEightStationsConvergeOnSamplesForTwentySeeds(t *testing.T) {
	skipIfShort(t)
	for seed := range uint64(20) {
		config := saturated(SampleEngine, 8, 16, time.Second)
		config.Seed = 100 + seed
		requireSettled(t, runPastConvergence(t, config, 109*ms), 8)
	}
}

func TestAFullRoundConvergesOnSamples(t *testing.T) {
	skipIfShort(t)
	requireSettled(t, runPastConvergence(t, saturated(SampleEngine, 16, 16, 3*time.Second), 150*ms), 8)
}

func TestNextToNothingArrivesAt2dB(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		config := saturated(engine, 8, 16, 100*ms)
		config.Channel.SNR = 2
		if r := run(t, config); r.Converged || r.GoodputMbps > 0.2 || r.Stations[1].Link.Sent < 3 {
			t.Errorf("%+v", brief(r))
		}
	})
}

// The engines get different seeds, so that only the distributions can agree.
func TestEnginesHaveTheSameDistributionOfConvergenceTimes(t *testing.T) {
	skipIfShort(t)
	times := func(engine Engine, firstSeed, runs int) (seconds []float64) {
		config := saturated(engine, 0, 5, time.Second)
		config.Stations = stationsOf(t, Cell{Senders: 5, Sender: StationSpec{Bytes: smallBytes}})
		for seed := range runs {
			config.Seed = uint64(firstSeed + seed)
			// To a mini-slot or two, since the engines' tied times differ by microseconds.
			seconds = append(seconds, runPastConvergence(t, config, 0).Convergence.Round(200*time.Microsecond).Seconds())
		}
		slices.Sort(seconds)
		return seconds
	}
	const sampleRuns, slotRuns = 150, 3000
	samples, slots := times(SampleEngine, 0, sampleRuns), times(SlotEngine, 1000, slotRuns)
	limit := 1.63 * math.Sqrt(1.0/sampleRuns+1.0/slotRuns) // Kolmogorov-Smirnov at the 1% level
	if distance := stat.KolmogorovSmirnov(samples, nil, slots, nil); distance > limit {
		t.Errorf("distance %.3f is over %.3f; means %.4f and %.4f s", distance, limit, stat.Mean(samples, nil), stat.Mean(slots, nil))
	}
}

func TestEnginesAgreeOnGoodputWhenCollisionsNeverEnd(t *testing.T) {
	skipIfShort(t)
	config := saturated(SampleEngine, 6, 4, 300*ms)
	samples := run(t, config)
	config.Engine = SlotEngine
	if slots := run(t, config); math.Abs(slots.GoodputMbps/samples.GoodputMbps-1) > 0.02 {
		t.Errorf("%.3f Mb/s on the slot engine, %.3f on samples", slots.GoodputMbps, samples.GoodputMbps)
	}
}
