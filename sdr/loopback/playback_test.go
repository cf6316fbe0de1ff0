package loopback_test

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// Parts leave no seam: however a signal is cut, the result is that of the whole, but for the
// interpolator's rounding of the delay.
func TestPartsAddUpToTheWhole(t *testing.T) {
	frame := frameWaveform(1, 14)
	for _, signal := range []loopback.Signal{
		{Clock: 50, Carrier: 120e3, Delay: 31 * time.Nanosecond, Doppler: 500, DelaySpread: 50 * time.Nanosecond},
		{Clock: -20, DelaySpread: 50 * time.Nanosecond, Echoes: [4]loopback.Echo{{Delay: time.Microsecond, Gain: -6}}},
	} {
		play := func(sizes []int) []complex64 {
			wire, heard := must(loopback.NewWire(rate, 1, clean)), make([]complex64, len(frame))
			for i, done := 0, 0; done < len(frame); i++ {
				part := frame[done:min(done+sizes[i%len(sizes)], len(frame))]
				ready := must(wire.Play(loopback.Part{Samples: part, Level: sdr.Decibels(level(frame))}, signal))
				must(wire.Read(heard[wire.Position():min(int(ready), len(heard))]))
				done += len(part)
			}
			must(wire.Read(heard[wire.Position():]))
			return heard
		}
		whole := play([]int{len(frame)})
		near(t, "level", level(whole), -20, 10)
		rapid.Check(t, func(t *rapid.T) {
			for i, x := range play(rapid.SliceOfN(rapid.IntRange(300, 2000), 1, 3).Draw(t, "sizes")) {
				if miss := level([]complex64{x - whole[i]}) - level(whole[:500]); miss > -30 {
					t.Fatalf("sample %d is off by %.1f dB", i, miss)
				}
			}
		})
	}
}

func TestPhaseNoiseGoesOnFromPartToPart(t *testing.T) {
	wire, heard := must(loopback.NewWire(rate, 1, clean)), make([]complex64, 2000)
	for range 20 {
		must(wire.Play(loopback.Part{Samples: tone(0, 100)}, loopback.Signal{PhaseNoise: loopback.PhaseNoise{RMS: 30, Corner: 1e3}}))
	}
	must(wire.Read(heard))
	var largest float64
	for i := range heard[1:] {
		largest = max(largest, math.Abs(frequencyOf(heard[i:i+2]))/float64(rate)*360)
	}
	near(t, "the largest step in degrees", largest, 2.7, 1)
}

func TestPlayRefusesWhatItCannotJoin(t *testing.T) {
	wire := must(loopback.NewWire(rate, 1, clean))
	for _, part := range []loopback.Part{{Samples: []complex64{complex(float32(math.NaN()), 0)}}, {Level: noNoise}} {
		if _, err := wire.Play(part, loopback.Signal{}); err == nil {
			t.Errorf("%v was played", part)
		}
	}
	must(wire.Read(make([]complex64, 10)))
	if _, err := wire.Play(loopback.Part{Samples: tone(0, 10)}, loopback.Signal{}); err == nil {
		t.Error("a part was played in the past")
	}
}
