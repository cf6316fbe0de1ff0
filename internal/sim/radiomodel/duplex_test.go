package radiomodel

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// ticker commits a burst of ten ones for every thousandth position, a lead ahead.
type ticker struct {
	lead, next, position, deaf sdr.SampleCount
	losses, jumps              int
}

func (k *ticker) Receive(block sdr.Block) (bursts []sdr.Burst) {
	if block.Start != k.position {
		k.jumps++
	}
	if k.position = block.End(); block.AfterLoss {
		k.losses++
	}
	if block.Deaf {
		k.deaf += sdr.SampleCount(len(block.Samples))
	}
	for ; k.next <= k.position+k.lead; k.next += 1000 {
		bursts = append(bursts, sdr.Burst{Start: k.next, Samples: slices.Repeat([]complex64{1}, 10)})
	}
	return bursts
}

func (*ticker) QuietUntil() sdr.SampleCount { return 0 }

// tick runs a ticker for a minute, and returns its bursts as they reach the air.
func tick(t *testing.T, model DuplexModel, lead time.Duration, skew sdr.PPM) (node *ticker, stats Stats, air []sdr.Burst) {
	node = &ticker{lead: testRate.Samples(lead), next: 1000}
	radio := NewDuplex(model, testRate, node, rand.New(rand.NewPCG(1, 1)))
	radio.SetSkew(skew)
	samples := make([]complex64, 50)
	for position := sdr.SampleCount(0); position < testRate.Samples(time.Minute); {
		quiet := radio.QuietUntil()
		block := sdr.Block{Start: position, Samples: samples[:min(50, quiet-position)]}
		for _, burst := range radio.Receive(block) {
			if air = append(air, sdr.Burst{Start: burst.Start, Samples: slices.Clone(burst.Samples)}); burst.Start < quiet {
				t.Fatalf("a burst at %d breaks a promise of quiet until %d", burst.Start, quiet)
			}
		}
		position = block.End()
	}
	radio.AddTo(&stats)
	return node, stats, air
}

func slowPair() DuplexModel {
	model := HackRFPair(sdr.NativeRate)
	model.Transfer, model.TransmitTransfer, model.StreamOffset = 131, 131, 0
	return model
}

func TestAPairMeetsEveryDeadlineOnlyWithItsWholeLead(t *testing.T) {
	for lead, want := range map[time.Duration][2]float64{41 * time.Millisecond: {0, 0}, 30 * time.Millisecond: {0.1, 0.5}, 20 * time.Millisecond: {1, 1}} {
		_, stats, _ := tick(t, slowPair(), lead, 0)
		if missed := float64(stats.MissedDeadlines) / float64(stats.MissedDeadlines+stats.Bursts); missed < want[0] || missed > want[1] {
			t.Errorf("with a lead of %v, %.3f of the bursts miss, want %v", lead, missed, want)
		}
	}
}

func TestAPairsStreamsPartBySkewAndShortfalls(t *testing.T) {
	model := slowPair()
	model.Shortfalls = []Shortfall{
		{At: time.Second, Length: 2 * time.Millisecond},
		{At: 2*time.Second + 250*time.Microsecond, Length: time.Millisecond, Transmit: true},
	}
	node, stats, air := tick(t, model, 60*time.Millisecond, 100)
	if node.losses != 1 || node.jumps != 0 || stats.Overruns != 1 || stats.Underruns != 1 {
		t.Errorf("the node saw %d losses and %d jumps; %+v", node.losses, node.jumps, stats)
	}
	if cut := air[39]; cut.Start != 40_000-4 || len(cut.Samples) != 30 || slices.Index(cut.Samples, 0) != 5 {
		t.Errorf("the burst with the underrun in it starts at %d, and is %v", cut.Start, cut.Samples)
	}
	if late := air[999].Start - 1_000_000; late != 20-100 {
		t.Errorf("a later burst is %d samples late, want 20 for the underrun less 100 for the crystal", late)
	}
}

func TestTimestampsKeepTimeAcrossShortfalls(t *testing.T) {
	model := Timestamped(testRate)
	model.StreamOffset = 0
	model.Shortfalls = []Shortfall{{At: 1010 * time.Millisecond, Length: 2 * time.Millisecond}, {At: 1999 * time.Millisecond, Length: 2 * time.Millisecond, Transmit: true}}
	node, stats, air := tick(t, model, 3*time.Millisecond, 0)
	if node.losses != 0 || node.jumps != 0 || node.deaf != 40 || stats.MissedDeadlines != 1 || air[39].Start != 41_000 {
		t.Errorf("%+v, %+v, and the burst after the underrun starts at %d", node, stats, air[39].Start)
	}
}
