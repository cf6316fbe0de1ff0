package sweep

import (
	"bytes"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/experiment/stats"
	"github.com/zcradio/zcradio/sdr"
)

// This file tells shortfalls from the channel's losses. An underrun delays all that follows it and
// an overrun brings it forward, so two pilots that arrive as far apart as they were sent have neither
// between them. Frames between any other two are left out, received or not, so that loss has no bias.

const (
	// A HackRF's least shortfall is 16 samples, or 0.8 µs, and a pilot's start is known to about a chip.
	leastShift = 500 * time.Nanosecond
	// Two pilots further off than worstClockOffset say nothing of the clocks. clockDoubt allows for
	// the error of their estimate.
	worstClockOffset, clockDoubt sdr.PPM = 200, 20
)

// verdict is what is known of the stream round a test frame.
type verdict uint8

const (
	unbracketed verdict = iota // It has no pilot on one side.
	unbroken
	shifted
)

// score returns all of an outcome that comes from the radios.
func (l *linkLog) score(rate sdr.SampleRate) (o outcome) {
	numbers, speed := slices.Sorted(maps.Keys(l.pilots)), l.senderSpeed()
	// lies tells whether a frame was heard where the sender's frame at an index should follow a pilot.
	lies := func(heard dsss.Frame, pilot, index int) bool {
		distance := float64(l.sent[index].Start-l.sent[2*pilot].Start) / speed
		return math.Abs(float64(heard.Start-l.pilots[pilot].Start)-distance) <= float64(rate.Samples(leastShift))+math.Abs(distance)*clockDoubt.Fraction()
	}
	verdicts := make([]verdict, len(l.sent)/2)
	for i := 1; i < len(numbers); i++ {
		span := shifted
		if lies(l.pilots[numbers[i]], numbers[i-1], 2*numbers[i]) {
			span = unbroken
		}
		for frame := numbers[i-1]; frame < numbers[i]; frame++ {
			verdicts[frame] = span
		}
	}
	doubtEnds := len(numbers) > 0 && (l.overran || slices.Contains(verdicts, shifted))
	for frame, v := range verdicts {
		left := v == shifted || v == unbracketed && doubtEnds
		if o.Shortfall.count(left); left {
			continue
		}
		index := 2*frame + 1
		o.Loss.count(!slices.ContainsFunc(l.others, func(f dsss.Frame) bool { return f.FCSOK && bytes.Equal(f.PSDU, l.sent[index].PSDU) }))
		if len(numbers) == 0 {
			continue
		}
		// Damaged frames count too, or the figures would be those of the luckiest.
		after, _ := slices.BinarySearch(numbers, frame+1)
		if i := slices.IndexFunc(l.others, func(f dsss.Frame) bool { return lies(f, numbers[max(after-1, 0)], index) }); i >= 0 {
			o.SNR.add(float64(l.others[i].SNR))
			o.EVM.add(l.others[i].EVM)
		}
	}
	length := int64(l.sent[len(l.sent)-1].End)
	o.Clipped = tally{float64(min(l.clipped, length)), length}
	return o
}

// senderSpeed returns the sender's clock over the receiver's, from the spacing of the pilots.
func (l *linkLog) senderSpeed() float64 {
	var speeds []float64
	numbers := slices.Sorted(maps.Keys(l.pilots))
	for i := 1; i < len(numbers); i++ {
		from, to := numbers[i-1], numbers[i]
		speed := float64(l.sent[2*to].Start-l.sent[2*from].Start) / float64(l.pilots[to].Start-l.pilots[from].Start)
		if math.Abs(speed-1) <= worstClockOffset.Fraction() {
			speeds = append(speeds, speed)
		}
	}
	if len(speeds) == 0 {
		return 1
	}
	return stats.Mean(speeds).Value
}

// add takes a value for a mean, unless it is undefined.
func (t *tally) add(value float64) {
	if !math.IsNaN(value) && !math.IsInf(value, 0) {
		t.Sum, t.Of = t.Sum+value, t.Of+1
	}
}
