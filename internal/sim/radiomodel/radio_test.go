package radiomodel

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// A slow sample rate with a transfer to match keeps a HackRF's times and costs little.
const testRate sdr.SampleRate = 20e3

func testModel() Model {
	model := HackRF()
	model.Transfer = 131
	return model
}

// echo answers each pulse that it hears, a set time after it.
type echo struct {
	t        *testing.T
	after    sdr.SampleCount
	position sdr.SampleCount
	deaf     sdr.SampleCount
	losses   int
}

func (e *echo) Receive(block sdr.Block) (bursts []sdr.Burst) {
	if block.Start != e.position || !block.Deaf && len(block.Samples) != 131 {
		e.t.Fatalf("%d samples at %d follow a block that ended at %d", len(block.Samples), block.Start, e.position)
	}
	e.position = block.End()
	if block.Deaf {
		e.deaf += sdr.SampleCount(len(block.Samples))
	}
	if block.AfterLoss {
		e.losses++
	}
	if i := slices.Index(block.Samples, 1); i >= 0 {
		bursts = append(bursts, sdr.Burst{Start: block.Start + sdr.SampleCount(i) + e.after, Samples: make([]complex64, 10)})
	}
	return bursts
}

func (*echo) QuietUntil() sdr.SampleCount { return 0 }

const (
	pulsePeriod = 4001
	tolerance   = 3 * time.Millisecond
)

// run sends 500 pulses, in blocks of the sizes given, and returns the bursts' starts.
func run(t *testing.T, model Model, after time.Duration, seed uint64, size func() int) (*Radio, *echo, []sdr.SampleCount) {
	node := &echo{t: t, after: testRate.Samples(after)}
	radio := New(model, testRate, node, tolerance, rand.New(rand.NewPCG(seed, 0)))
	air := make([]complex64, 500*pulsePeriod)
	for i := 0; i < len(air); i += pulsePeriod {
		air[i] = 1
	}
	var starts []sdr.SampleCount
	for position := sdr.SampleCount(0); int(position) < len(air); {
		quiet := radio.QuietUntil()
		block := sdr.Block{Start: position, Samples: air[position:min(len(air), int(position)+size(), int(quiet))]}
		for _, burst := range radio.Receive(block) {
			if starts = append(starts, burst.Start); burst.Start < quiet {
				t.Fatalf("a burst at %d breaks a promise of quiet until %d", burst.Start, quiet)
			}
		}
		position = block.End()
	}
	return radio, node, starts
}

func largeBlocks() int { return 10_000 }

func TestAReplyTakes20To34Milliseconds(t *testing.T) {
	model := testModel()
	model.LossInterval = 0
	for after, want := range map[time.Duration]string{
		10 * time.Microsecond: "none", 19 * time.Millisecond: "none", 25 * time.Millisecond: "some", 34 * time.Millisecond: "all",
	} {
		radio, _, _ := run(t, model, after, 1, largeBlocks)
		stats, got := radio.stats, "some"
		switch stats.Bursts {
		case 0:
			got = "none"
		case 500:
			got = "all"
		}
		if got != want || stats.Bursts+stats.MissedDeadlines != 500 {
			t.Errorf("replies after %v: %+v, want %s sent", after, stats, want)
		}
	}
}

func TestBurstsJitterAndDeafenTheRadio(t *testing.T) {
	model := testModel()
	model.LossInterval = 0
	_, node, starts := run(t, model, 40*time.Millisecond, 2, largeBlocks)
	var offsets []time.Duration
	for _, start := range starts {
		offsets = append(offsets, testRate.Duration(start%pulsePeriod)-40*time.Millisecond)
	}
	if early, late := slices.Min(offsets), slices.Max(offsets); early < -model.StartError || late > model.StartError || late-early < model.StartError {
		t.Errorf("bursts start from %v to %v off their time", early, late)
	}
	if each := testRate.Duration(node.deaf) / 500; each < 36*time.Millisecond || each > 44*time.Millisecond {
		t.Errorf("deaf for %v a burst, want both switches and one or two transfers", each)
	}
}

func TestEveryLongLossIsMarkedAndShortensTheStream(t *testing.T) {
	model := testModel()
	model.LossInterval, model.ShortestLoss = time.Second, 4*time.Millisecond
	radio, node, _ := run(t, model, 40*time.Millisecond, 3, largeBlocks)
	overruns, missing := radio.stats.Overruns, testRate.Duration(500*pulsePeriod-node.position)
	if overruns < 50 || overruns > 120 || node.losses < overruns*9/10 || node.losses > overruns || missing < time.Duration(overruns)*3*time.Millisecond {
		t.Errorf("%d overruns in 100 s, %d marked, %v missing", overruns, node.losses, missing)
	}
}

// gapCounter finds the gaps in a stream whose samples count up.
type gapCounter struct {
	next                float32
	gaps, inside, marks int
}

func (g *gapCounter) Receive(block sdr.Block) []sdr.Burst {
	if block.AfterLoss {
		g.marks++
	}
	for i, x := range block.Samples {
		if real(x) != g.next {
			g.gaps++
			g.inside += min(i, 1)
		}
		g.next = real(x) + 1
	}
	return nil
}

func (*gapCounter) QuietUntil() sdr.SampleCount { return 0 }

func TestBriefLossesFallInsideTransfersAndAreMarkedOnlyWhenTheyAddUp(t *testing.T) {
	const rate sdr.SampleRate = 100e3
	air := make([]complex64, rate.Samples(10*time.Second))
	for i := range air {
		air[i] = complex(float32(i), 0)
	}
	for length, marked := range map[time.Duration]bool{20 * time.Microsecond: false, 200 * time.Microsecond: true} {
		model, node := HackRF(), new(gapCounter)
		model.Transfer, model.LossInterval, model.ShortestLoss, model.LongestLoss = 655, 20*time.Millisecond, length, length
		radio := New(model, rate, node, tolerance, rand.New(rand.NewPCG(7, 0)))
		radio.Receive(sdr.Block{Samples: air})
		if node.inside < 440 || node.gaps > 560 || node.marks > 0 != marked || node.marks != radio.stats.TimingLosses {
			t.Errorf("fifty losses of %v a second, for 10 s: %+v, %+v", length, *node, radio.stats)
		}
		if want := time.Duration(radio.stats.Overruns) * length; radio.Slip() != want {
			t.Errorf("the clock slipped by %v, want %v", radio.Slip(), want)
		}
	}
}

func TestBlockSizesChangeNothing(t *testing.T) {
	model := testModel()
	model.LossInterval = time.Second
	_, _, want := run(t, model, 30*time.Millisecond, 4, largeBlocks)
	random := rand.New(rand.NewPCG(5, 0))
	if _, _, got := run(t, model, 30*time.Millisecond, 4, func() int { return 1 + random.IntN(300) }); !slices.Equal(got, want) {
		t.Error("the bursts differ")
	}
}
