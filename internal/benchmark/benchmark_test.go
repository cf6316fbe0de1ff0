package benchmark

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

func TestASpeedIsTheSamplesOverTheTimeAtTheLevelAskedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		before, steps := kernel.Active(), 0
		step := func() int {
			pause := time.Millisecond
			if steps++; steps == 1 { // A cold start must not count.
				pause = time.Second
			}
			if time.Sleep(pause); kernel.Active() != kernel.Go {
				t.Error("the level is not in force")
			}
			return 50_000
		}
		r, err := Measure(Case{Start: func() (Work, error) { return Work{step, func() error { return nil }}, nil }}, kernel.Go, time.Second)
		if err != nil || figure(r.RealTime()) != "2.50" || r.StepTime(0.999) != time.Millisecond || kernel.Active() != before {
			t.Errorf("%g× real time, %v", r.RealTime(), err)
		}
	})
}

func TestAPipelineThatLosesFramesGivesNoSpeed(t *testing.T) {
	recording, err := Acked.Record(50 * time.Millisecond)
	if err != nil {
		t.Fatal(err)
	}
	for _, broken := range []bool{false, true} {
		if broken {
			clear(recording.Samples[len(recording.Samples)/2:])
		}
		for name, start := range map[string]func(Recording) (Work, error){"rx": receiver, "slots": SlotCounter} {
			work, err := start(recording)
			for samples := 0; err == nil && samples < 2*len(recording.Samples); {
				samples += work.Step()
			}
			if err != nil || (work.Finish() != nil) != broken {
				t.Errorf("%s, broken %v: %v, %v", name, broken, err, work.Finish())
			}
		}
	}
}
