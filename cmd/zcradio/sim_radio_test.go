package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

type radioRun struct {
	Converged       bool    `json:"converged"`
	LateCollisions  int     `json:"collisions_after_convergence"`
	Collisions      int     `json:"collisions"`
	Goodput         float64 `json:"steady_goodput_mbps"`
	Overruns        int     `json:"overruns"`
	MissedDeadlines int     `json:"missed_deadlines"`
	Delay           struct {
		Median float64 `json:"p50"`
	} `json:"delay_s"`
}

func simulateRadios(t *testing.T, flags string) (result radioRun, warnings string) {
	t.Helper()
	var stdout, stderr strings.Builder
	args := strings.Fields("sim --stations 3 --slots 4 --json " + flags)
	if code := run(t.Context(), args, nil, &stdout, &stderr); code != exitDone {
		t.Fatalf("exit code %d: %s", code, &stderr)
	}
	if err := json.Unmarshal([]byte(stdout.String()), &result); err != nil {
		t.Fatal(err)
	}
	return result, stderr.String()
}

func TestSimulatedHackRFsConvergeAndHoldThreeMegabits(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds of CPU")
	}
	t.Parallel()
	got, warnings := simulateRadios(t, "--radio hackrf --ppm 20 --duration 6s --overrun-interval 5s --seed 2")
	if !got.Converged || got.LateCollisions > 0 || got.Goodput < 3 || got.MissedDeadlines > 0 || warnings != "" {
		t.Errorf("%+v %s", got, warnings)
	}
	if got.Collisions == 0 || got.Overruns == 0 {
		t.Errorf("this seed no longer has a collision and an overrun to recover from: %+v", got)
	}
	if got.Delay.Median < 0.5 || got.Delay.Median > 0.8 {
		t.Errorf("a median delay of %g s, want most of a round of 0.75 s", got.Delay.Median)
	}
}

func TestStandardTimingFailsOnAHackRFAndSaysWhy(t *testing.T) {
	got, warnings := simulateRadios(t, "--radio hackrf --timing standard --duration 30ms")
	if got.Converged || got.MissedDeadlines == 0 || !strings.Contains(warnings, "wants an ACK after 10µs, but the radio needs 20 to 34 ms") {
		t.Errorf("%+v %s", got, warnings)
	}
}

func TestStretchedTimingsConvergeFromAnySeed(t *testing.T) {
	for _, timing := range []string{"hackrf", "hackrf-slow"} {
		for seed := range map[bool]int{false: 20, true: 2}[testing.Short()] {
			got, _ := simulateRadios(t, fmt.Sprint("--engine slot --duration 30s --timing ", timing, " --seed ", seed))
			if want := map[string]float64{"hackrf": 4.6, "hackrf-slow": 2.3}[timing]; !got.Converged || got.LateCollisions > 0 || got.Goodput < want {
				t.Errorf("%s, seed %d: %+v", timing, seed, got)
			}
		}
	}
}
