// This file runs one network, and holds what came of it.

package sim

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	core "github.com/zcradio/zcradio/internal/sim"
)

// Result is what came of one run.
type Result struct {
	// Duration is the time that was simulated.
	Duration time.Duration
	// Figures are those of all stations together.
	Figures
	// Fairness is Jain's index of the senders' goodputs: 1 for equal shares.
	Fairness float64
	// Collisions counts the groups of transmissions that overlapped, warm-up included.
	Collisions int64
	// Starved counts the senders that had packets to send and delivered none.
	Starved int

	// Converged reports that every sender has held an acknowledged slot, at once and since the last
	// one joined. Convergence is when that first held, and SteadyGoodputMbps counts from then on.
	// They are false, zero and NaN for a MAC that holds no slots.
	Converged         bool
	Convergence       time.Duration
	SteadyGoodputMbps float64

	// Stations is indexed by [Station.ID].
	Stations []StationResult
	// Warnings are reasons not to take the figures at face value. They name settings by their flags.
	Warnings []string
}

// StationResult is one station's part of a run.
type StationResult struct {
	Name string
	Figures
}

// Figures say what became of the packets that one station or all had to send.
type Figures struct {
	// GoodputMbps is the bytes of the frames that were delivered after the warm-up, each counted once.
	GoodputMbps float64
	// Offered counts packets from the start of the run, and is the sum of the other three. A packet
	// is dropped at a full queue, after its last attempt, or when its sender leaves.
	Offered, Delivered, Dropped, Queued int64
	// Delay runs from a packet's creation to its delivery. AccessDelay runs from the head of the
	// queue to the start of the turn that succeeded. Both leave out the warm-up and what was dropped.
	Delay, AccessDelay Delays
}

// Delays sums up how long packets waited. The percentiles are within 1%. With a Count of zero, all is undefined.
type Delays struct {
	Count                    int64
	Mean, P50, P90, P99, Max time.Duration
}

// Run runs a network. An error in the configuration names its fields. If the context ends first,
// Run returns the run so far with the context's error.
func Run(ctx context.Context, config Config) (Result, error) {
	fields := config.fields()
	built, given, err := build(fields)
	if err != nil {
		return Result{}, blame(err, fields, "Config", func(name string) error {
			_, _, err := build(except(fields, name))
			return err
		})
	}
	r, err := core.Run(ctx, built)
	if err != nil && !errors.Is(err, ctx.Err()) {
		return Result{}, err
	}
	result := resultOf(r, built.Converges())
	for _, warning := range append(core.ConfigWarnings(built, given...), core.ResultWarnings(built, r)...) {
		result.Warnings = append(result.Warnings, warning.Text)
	}
	return result, err
}

// build returns a valid network, and the flags that were set for it.
func build(fields []field) (config core.Config, given []string, err error) {
	n, err := describe(fields)
	if err != nil {
		return config, nil, err
	}
	if config, err = n.Build(); err == nil && config.Duration == 0 {
		err = errors.New("a run needs a duration above zero")
	}
	return config, n.Given(), cmp.Or(err, config.Validate())
}

func resultOf(r core.Result, holdsSlots bool) Result {
	result := Result{
		Duration: r.Duration, Figures: figuresOf(ifDefined(r.HasGoodput, r.GoodputMbps), r.Packets, r.DelayResult),
		Fairness: ifDefined(r.HasFairness, r.Fairness), Collisions: r.Collisions, Starved: r.Starved,
		SteadyGoodputMbps: ifDefined(holdsSlots && r.HasSteadyGoodput, r.SteadyGoodputMbps),
	}
	if holdsSlots && r.Converged {
		result.Converged, result.Convergence = true, r.Convergence
	}
	for _, s := range r.Stations {
		result.Stations = append(result.Stations, StationResult{s.Name, figuresOf(ifDefined(s.HasGoodput, s.GoodputMbps), s.Packets, s.DelayResult)})
	}
	return result
}

func figuresOf(goodputMbps float64, p core.Packets, d core.DelayResult) Figures {
	return Figures{
		GoodputMbps: goodputMbps, Offered: p.Offered, Delivered: p.Delivered, Dropped: p.Dropped(), Queued: p.Queued,
		Delay: Delays(d.Delay), AccessDelay: Delays(d.AccessDelay),
	}
}

func ifDefined(defined bool, value float64) float64 {
	if !defined {
		return math.NaN()
	}
	return value
}
