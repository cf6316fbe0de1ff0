package paper

import (
	"context"
	"fmt"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/experiment/analysis"
	"github.com/zcradio/zcradio/internal/experiment/chart"
	"github.com/zcradio/zcradio/internal/experiment/shard"
	"github.com/zcradio/zcradio/internal/experiment/stats"
	"github.com/zcradio/zcradio/internal/sim"
)

// convergenceExperiment is group 1: stations that all start at once.
type convergenceExperiment struct {
	slots []float64
	// filling holds, for each round length, rounds that are a quarter to three quarters full.
	partlyFull            []curve
	immediate, endOfRound curve
}

func coldStart(slots, stations int, immediate bool) sim.Config {
	config := network(sim.ZC, slots, saturated(stations), 0, time.Minute)
	config.StopWhenConverged, config.ZC.Immediate = true, immediate
	return config
}

func untilConverged(config sim.Config) trial {
	likely := config
	likely.Duration = time.Duration(len(config.Stations)) * 20 * time.Millisecond
	return trial{costOf(likely), func(ctx context.Context, seed uint64) (measures, error) {
		watched := config
		if config.Engine == sim.SampleEngine {
			watched.Observer.Delivery = func(d sim.Delivery) { shard.Report(ctx, d.At.Seconds()/likely.Duration.Seconds()) }
		}
		return measure(ctx, watched, seed)
	}}
}

func planConvergence(p *plan) experiment {
	e := &convergenceExperiment{slots: []float64{16, 32, 64, 128}}
	for _, n := range e.slots {
		e.partlyFull = append(e.partlyFull, p.vary(fmt.Sprint("1 filling N=", n, " M"), []float64{n / 4, n / 2, n * 3 / 4, n * 7 / 8}, 40,
			func(m float64) trial { return untilConverged(coldStart(int(n), int(m), false)) }))
	}
	full := func(name string, immediate bool) curve {
		return p.vary(name, e.slots, 200, func(n float64) trial { return untilConverged(coldStart(int(n), int(n), immediate)) })
	}
	e.immediate, e.endOfRound = full("1 immediate N=M", true), full("1 end-of-round N=M", false)
	return e
}

// simulatedTiming is the analysis's view of the slot engine.
func simulatedTiming() analysis.Timing {
	config := coldStart(1, 1, false)
	return analysis.Timing{
		Success:   exchangeTime(config, sim.DefaultBytes),
		Collision: dsss.Mode{Rate: dsss.Rate11}.Airtime(sim.DefaultBytes) + config.Timing.Gap,
		Idle:      config.Timing.Slot,
	}
}

// solve returns the chain's solution for each number of stations up to the slots, from 1.
func solve(slots int, timing analysis.Timing) ([]analysis.Convergence, error) {
	solutions := make([]analysis.Convergence, slots)
	for i := range solutions {
		var err error
		if solutions[i], err = analysis.Converge(slots, i+1, timing); err != nil {
			return nil, err
		}
	}
	return solutions, nil
}

func theorySeries(name string, colour int, style chart.Style, solutions []analysis.Convergence, of func(analysis.Convergence) float64) chart.Series {
	s := chart.Series{Name: name, Colour: colour, Style: style}
	for i, solution := range solutions {
		s.Points = append(s.Points, chart.Point{X: float64(i + 1), Y: of(solution)})
	}
	return s
}

func (e *convergenceExperiment) section() (section, error) {
	var printed, simulated [][]analysis.Convergence
	for _, n := range e.slots {
		withPaper, err := solve(int(n), analysis.PaperTiming())
		if err != nil {
			return section{}, err
		}
		withOurs, err := solve(int(n), simulatedTiming())
		if err != nil {
			return section{}, err
		}
		printed, simulated = append(printed, withPaper), append(simulated, withOurs)
	}
	timing := simulatedTiming()
	return section{
		Title: "1. Convergence",
		Setup: []string{
			"M saturated stations start together in a round of N slots. The time runs until each has had an ACK in a slot that it still holds, and includes the listening round.",
			fmt.Sprintf("A simulated success takes %s and a collision %s; the paper's bound has 2150 and 2266 µs.",
				microseconds(timing.Success), microseconds(timing.Collision)),
		},
		Claims:  append(theoryClaims(last(last(printed))), e.boundClaim(printed), e.threeSecondClaim(), e.reselectionClaim(last(last(simulated)))),
		Figures: e.figures(printed, simulated),
	}, nil
}

func theoryClaims(largest analysis.Convergence) []Claim {
	const printedBound = 2.92
	timing := analysis.PaperTiming()
	withoutIdleTerm := 128 * (timing.Collision - timing.Idle).Seconds() * largest.Rounds
	return []Claim{{
		ID: "1a", Paper: "Convergence takes around 10 rounds.", Test: "E[L] for N = M = 128 is within 10% of it.",
		Ours: fmt.Sprintf("%.2f rounds, exactly computed", largest.Rounds), Verdict: within(stats.Exact(largest.Rounds), 10, 0.1),
	}, {
		ID: "1b", Paper: "The bound for N = M = 128 is 2.92 s.", Test: "The paper's formula gives those digits.",
		Ours:    fmt.Sprintf("%.3f s; the exact mean is %.3f s", largest.BoundSeconds, largest.Seconds),
		Verdict: holds(abs(largest.BoundSeconds-printedBound) < 0.005),
		Reason:  fmt.Sprintf("The printed figure seems to leave out the formula's own term N(t_s + t_v): without it the bound is %.3f s.", withoutIdleTerm),
	}}
}

// simulatedAt returns all that was simulated with one round length.
func (e *convergenceExperiment) simulatedAt(i int) curve {
	c := e.partlyFull[i]
	return curve{append(c.xs[:len(c.xs):len(c.xs)], e.slots[i]), append(c.points[:len(c.xs):len(c.xs)], e.endOfRound.points[i])}
}

func (e *convergenceExperiment) boundClaim(printed [][]analysis.Convergence) Claim {
	var cases []Verdict
	var worst stats.Interval
	for i := range e.slots {
		c := e.simulatedAt(i)
		for j, m := range c.xs {
			share := c.points[j].mean(convergence).Scale(100 / printed[i][int(m)-1].BoundSeconds)
			if cases = append(cases, atMost(share, 100)); share.Value > worst.Value {
				worst = share
			}
		}
	}
	return Claim{
		ID: "1c", Paper: "The mean convergence time is below the bound.", Test: "It is so at every simulated N and M.",
		Ours: fmt.Sprintf("At most %s of the bound, over %d networks", show(worst, "%"), len(cases)), Verdict: overall(cases...),
	}
}

func (e *convergenceExperiment) threeSecondClaim() Claim {
	largest := last(e.endOfRound.points)
	var inTime int64
	for _, run := range largest {
		if run.Converged && run.ConvergenceSeconds <= 3 {
			inTime++
		}
	}
	return Claim{
		ID: "1d", Paper: "128 stations converge within 3 s.", Test: "The mean for N = M = 128 is at most 3 s.",
		Ours: show(largest.mean(convergence), "s"), Verdict: atMost(largest.mean(convergence), 3),
		Reason: fmt.Sprintf("Of single starts, %s are within 3 s, and the slowest took %.1f s. Stations that pick again at once, as the paper's do, take longer: see 1e.",
			show(stats.Proportion(inTime, int64(len(largest))).Scale(100), "%"), stats.Quantile(1, largest.values(convergence))),
	}
}

func (e *convergenceExperiment) reselectionClaim(exact analysis.Convergence) Claim {
	const tolerance = 15
	same := func(n float64) Verdict {
		lead := e.immediate.at(n).lead(e.endOfRound.at(n), convergence)
		return both(atLeast(lead, -tolerance), atMost(lead, tolerance))
	}
	return Claim{
		ID: "1e", Paper: "Picking again at once, or at the end of the round, gives effectively the same time.",
		Test: "The means are within 15% of each other at every N = M.",
		Ours: fmt.Sprintf("%s at once and %s at the end, for N = 128",
			show(last(e.immediate.points).mean(convergence), "s"), show(last(e.endOfRound.points).mean(convergence), "s")),
		Verdict: e.immediate.judge(16, 128, same),
		Reason: fmt.Sprintf("A station that picks at once tries again after half a round on average, which doubles the load on the last free slots. "+
			"The Markov chain assumes the end of the round, and gives %.2f s with the simulated slot times. All other experiments pick at the end.", exact.Seconds),
	}
}

func (e *convergenceExperiment) figures(printed, simulated [][]analysis.Convergence) []figure {
	stations := chart.Axis{Label: "Stations, M", Ticks: []float64{0, 16, 32, 48, 64, 80, 96, 112, 128}}
	seconds := chart.Axis{Label: "Convergence time (s)", FromZero: true}
	exactTime := func(c analysis.Convergence) float64 { return c.Seconds }
	rounds := chart.Chart{Title: "Expected rounds", X: stations, Y: chart.Axis{Label: "E[L] (rounds)", FromZero: true}}
	bound := chart.Chart{Title: "The bound and the exact mean, with the paper's slot times", X: stations, Y: seconds}
	times := chart.Chart{Title: "Simulated convergence beside the Markov chain", X: stations, Y: seconds}
	chain := chart.Series{Name: "Markov chain", Colour: chart.Grey, Style: chart.Dashed}
	for i, n := range e.slots {
		name, colour := fmt.Sprint("N = ", n), i+1
		rounds.Series = append(rounds.Series,
			theorySeries(name, colour, chart.Solid, printed[i], func(c analysis.Convergence) float64 { return c.Rounds }))
		bound.Series = append(bound.Series,
			theorySeries(name+", bound", colour, chart.Solid, printed[i], func(c analysis.Convergence) float64 { return c.BoundSeconds }),
			theorySeries(name+", exact", colour, chart.Dashed, printed[i], exactTime))
		measured := e.simulatedAt(i).series(name, colour, convergence)
		measured.Style = chart.Markers
		times.Series = append(times.Series, measured, theorySeries(name+", chain", colour, chart.Dashed, simulated[i], exactTime))
		chain.Points = append(chain.Points, chart.Point{X: n, Y: last(simulated[i]).Seconds})
	}
	reselection := chart.Chart{
		Title: "When a station picks again", X: chart.Axis{Label: "Stations and slots, M = N", Ticks: stations.Ticks}, Y: seconds,
		Series: []chart.Series{
			e.endOfRound.series("At the end of the round", zcColour, convergence), e.immediate.series("At once", controlColour, convergence), chain,
		},
	}
	return []figure{{"1-rounds", rounds}, {"1-bound", bound}, {"1-convergence", times}, {"1-reselection", reselection}}
}
