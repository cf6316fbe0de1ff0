package hackrf

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/sdr"
)

func TestTheStreamIsTheSumOfTheBurstsThatCameInTime(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const transfer, transfers, longest = 16, 12, 40
		stream, want := newBurstStream(), make([]sdr.IQ8, (transfers+6)*transfer)
		var got []sdr.IQ8
		var wantLate, gotLate []sdr.SampleCount
		for len(got) < len(want) {
			for i := 0; len(got) < transfers*transfer && i < rapid.IntRange(0, 2).Draw(t, "bursts"); i++ {
				start, level := len(got)+rapid.IntRange(-transfer, 3*transfer).Draw(t, "ahead"), rapid.Int8Range(1, 9).Draw(t, "level")
				length := rapid.IntRange(0, longest).Draw(t, "length")
				stream.queue(sdr.SampleCount(start), slices.Repeat([]complex64{complex(float32(level)/128, -1.0/128)}, length))
				wantLate = append(wantLate, sdr.SampleCount(max(0, len(got)-start)))
				for n := start; start >= len(got) && n < start+length; n++ {
					want[n].I, want[n].Q = want[n].I+level, want[n].Q-1
				}
			}
			buffer := make([]sdr.IQ8, transfer)
			stream.fill(buffer)
			got = append(got, buffer...)
			stream.collect(func(lateness sdr.SampleCount) { gotLate = append(gotLate, lateness) })
		}
		slices.Sort(gotLate)
		if slices.Sort(wantLate); !slices.Equal(got, want) || !slices.Equal(gotLate, wantLate) {
			t.Fatalf("sent %v, late by %v\nwant %v, late by %v", got, gotLate, want, wantLate)
		}
	})
}

func TestASumBeyondFullScaleDoesNotWrapRound(t *testing.T) {
	sum := []sdr.IQ8{{I: 100, Q: -100}}
	if addSaturating(sum, sum); sum[0] != (sdr.IQ8{I: 127, Q: -128}) {
		t.Errorf("got %v", sum)
	}
}
