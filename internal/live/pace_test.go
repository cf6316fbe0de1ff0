package live

import (
	"context"
	"math"
	"testing"
	"testing/synctest"
	"time"
)

const paceStep = time.Millisecond

// pacedStream runs a paced stream on the test's fake clock, with the given work before each step.
func pacedStream(t *testing.T, speed float64, length time.Duration, work func(position time.Duration) time.Duration) (wall time.Duration, readings []paceReading) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		pacer := newPacer(speed, func(r paceReading) { readings = append(readings, r) })
		for position := paceStep; position <= length; position += paceStep {
			time.Sleep(work(position))
			pacer.Wait(t.Context(), position)
		}
		wall = time.Since(start)
	})
	return wall, readings
}

func TestSteadyWork(t *testing.T) {
	for name, c := range map[string]struct {
		speed      float64
		work, wall time.Duration
		want       paceReading
	}{
		"real time":   {1, paceStep / 4, 3 * time.Second, paceReading{Margin: 0.75, Speed: 1}},
		"slow motion": {0.1, 2 * paceStep, 30 * time.Second, paceReading{Margin: 0.8, Speed: 0.1}},
		"too slow":    {1, 2 * paceStep, 6 * time.Second, paceReading{Margin: -1, Speed: 0.5, Lost: time.Second / 2}},
	} {
		wall, readings := pacedStream(t, c.speed, 3*time.Second, func(time.Duration) time.Duration { return c.work })
		if wall != c.wall || len(readings) != int(c.wall/time.Second) {
			t.Fatalf("%s: took %v with %d readings, want %v", name, wall, len(readings), c.wall)
		}
		got := readings[1]
		if math.Abs(got.Margin-c.want.Margin) > 1e-6 || math.Abs(got.Speed-c.want.Speed) > 1e-6 || got.Lost != c.want.Lost {
			t.Errorf("%s: read %+v, want %+v", name, got, c.want)
		}
	}
}

func TestAShortStallIsMadeUpAndALongOneWrittenOff(t *testing.T) {
	for stall, lost := range map[time.Duration]time.Duration{maxLag / 2: 0, time.Minute: time.Minute - maxLag - paceStep} {
		wall, readings := pacedStream(t, 1, 2*time.Second, func(position time.Duration) time.Duration {
			if position == 500*paceStep {
				return stall
			}
			return 0
		})
		if wall != 2*time.Second+lost || readings[0].Lost != lost {
			t.Errorf("stall of %v: took %v, read %+v", stall, wall, readings[0])
		}
	}
}

func TestAChangeOfSpeedForgetsAPause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pacer := newPacer(1, func(r paceReading) { t.Errorf("read %+v", r) })
		pacer.Wait(t.Context(), paceStep)
		time.Sleep(time.Hour)
		pacer.SetSpeed(0.01)
		start := time.Now()
		if pacer.Wait(t.Context(), 2*paceStep); time.Since(start) != 100*paceStep {
			t.Errorf("a paceStep took %v", time.Since(start))
		}
	})
}

func TestWaitEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), paceStep)
		defer cancel()
		start := time.Now()
		if newPacer(1, nil).Wait(ctx, time.Hour); time.Since(start) != paceStep {
			t.Errorf("waited %v", time.Since(start))
		}
	})
}
