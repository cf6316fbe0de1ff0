package paper

import (
	"context"
	"fmt"
	"math"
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
	// starts holds, for each rule and each round length, a curve over M that ends at M = N.
	starts map[reselection][]curve
}

func coldStart(slots, stations int, rule reselection) sim.Config {
	config := rule.network(sim.ZC, slots, saturated(stations), 0, time.Minute)
	config.StopWhenConverged = true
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
	e := &convergenceExperiment{slots: []float64{16, 32, 64, 128}, starts: map[reselection][]curve{}}
	add := func(rule reselection, partlyFull, full string) {
		for _, n := range e.slots {
			start := func(m float64) trial { return untilConverged(coldStart(int(n), int(m), rule)) }
			c := p.vary(fmt.Sprint(partlyFull, " N=", n, " M"), []float64{n / 4, n / 2, n * 3 / 4, n * 7 / 8}, 40, start)
			c.xs, c.points = append(c.xs, n), append(c.points, p.repeat(fmt.Sprint(full, " N=M=", n), 200, start(n)))
			e.starts[rule] = append(e.starts[rule], c)
		}
	}
	add(atOnce, "1 filling at once", "1 immediate")
	add(endOfRound, "1 filling", "1 end-of-round")
	return e
}

// full returns the starts with M = N, as a curve over N.
func (e *convergenceExperiment) full(rule reselection) curve {
	c := curve{plan: e.starts[rule][0].plan, name: "1 N=M", xs: e.slots}
	for _, starts := range e.starts[rule] {
		c.points = append(c.points, last(starts.points))
	}
	return c
}

// simulatedTiming is the analysis's view of the slot engine.
func simulatedTiming() analysis.Timing {
	config := coldStart(1, 1, endOfRound)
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
	timing, largest := simulatedTiming(), last(last(printed))
	judgeBoth := func(id, paper, rule string, judge func(reselection) finding) test {
		return test{id, paper, rule, func() finding { return judge(atOnce) }, func() finding { return judge(endOfRound) }}
	}
	return section{
		Title: "1. Convergence",
		Setup: []string{
			"M saturated stations start together in a round of N slots. The time runs until each has had an ACK in a slot that it still holds, and includes the listening round.",
			fmt.Sprintf("A simulated success takes %s and a collision %s; the paper's bound has 2150 and 2266 µs.",
				microseconds(timing.Success), microseconds(timing.Collision)),
		},
		tests: []test{
			newTest("1a", "Convergence takes around 10 rounds.", "E[L] for N = M = 128 is within 10% of it.", func() finding {
				return finding{ours: fmt.Sprintf("%.2f rounds, exactly computed", largest.Rounds), verdict: within(stats.Exact(largest.Rounds), 10, 0.1)}
			}),
			newTest("1b", "The bound for N = M = 128 is 2.92 s.", "The paper's formula gives those digits.", func() finding { return printedBound(largest) }),
			judgeBoth("1c", "The mean convergence time is below the bound.", "It is so at every simulated N and M.",
				func(rule reselection) finding { return e.belowBound(rule, printed) }),
			judgeBoth("1d", "128 stations converge within 3 s.", "The mean for N = M = 128 is at most 3 s.", e.withinThreeSeconds),
			newTest("1e", "Picking again at once, or at the end of the round, gives effectively the same time.",
				"The means are within 15% of each other at every N = M.", func() finding { return e.sameUnderBothRules(last(last(simulated))) }),
		},
		Figures: e.figures(printed, simulated),
	}, nil
}

func printedBound(largest analysis.Convergence) finding {
	const printed = 2.92
	timing := analysis.PaperTiming()
	withoutIdleTerm := 128 * (timing.Collision - timing.Idle).Seconds() * largest.Rounds
	return finding{
		ours:    fmt.Sprintf("%.3f s; the exact mean is %.3f s", largest.BoundSeconds, largest.Seconds),
		verdict: holds(math.Abs(largest.BoundSeconds-printed) < 0.005),
		reason: because(math.Abs(withoutIdleTerm-printed) < 0.01,
			"The printed figure seems to leave out the formula's own term N(t_s + t_v): without it the bound is %.3f s.", withoutIdleTerm),
	}
}

func (e *convergenceExperiment) belowBound(rule reselection, printed [][]analysis.Convergence) finding {
	var cases []Verdict
	var worst stats.Interval
	var where string
	count := map[Verdict]int{}
	for i, c := range e.starts[rule] {
		for _, m := range c.xs {
			share := c.at(m).mean(convergence).Scale(100 / printed[i][int(m)-1].BoundSeconds)
			cases = append(cases, atMost(share, 100))
			if count[last(cases)]++; share.Value >= worst.Value {
				worst, where = share, fmt.Sprintf("N = %v and M = %v", e.slots[i], m)
			}
		}
	}
	return finding{
		ours: fmt.Sprintf("Below it in %d of %d networks and above it in %d; at most %s of it, for %s",
			count[Reproduced], len(cases), count[NotReproduced], show(worst, "%"), where),
		verdict: overall(cases...),
		reason: because(rule == atOnce && count[NotReproduced] > 0 && e.belowBound(endOfRound, printed).verdict == Reproduced,
			"The bound is derived for stations that pick at the end of the round, and holds for them."),
	}
}

func (e *convergenceExperiment) withinThreeSeconds(rule reselection) finding {
	largest := e.full(rule).at(128)
	var inTime int64
	for _, run := range largest {
		if run.Converged && run.ConvergenceSeconds <= 3 {
			inTime++
		}
	}
	return finding{
		ours: fmt.Sprintf("%s on average; %s of single starts are within 3 s, and the slowest took %.1f s", show(largest.mean(convergence), "s"),
			show(stats.Proportion(inTime, int64(len(largest))).Scale(100), "%"), stats.Quantile(1, largest.values(convergence))),
		verdict: atMost(largest.mean(convergence), 3),
	}
}

func (e *convergenceExperiment) sameUnderBothRules(exact analysis.Convergence) finding {
	const tolerance = 15
	sooner, later := e.full(atOnce), e.full(endOfRound)
	same := func(n float64) Verdict {
		lead := sooner.at(n).lead(later.at(n), convergence)
		return both(atLeast(lead, -tolerance), atMost(lead, tolerance))
	}
	once, end := sooner.at(128).mean(convergence), later.at(128).mean(convergence)
	return finding{
		ours:    fmt.Sprintf("%s at once and %s at the end, for N = 128", show(once, "s"), show(end, "s")),
		verdict: sooner.judge(16, 128, same),
		reason: because(exceeds(once, end), "A station that picks at once tries again after half a round on average, which doubles the load on the last free slots.") +
			because(near(end.Value, exact.Seconds, 0.1), "The Markov chain assumes the end of the round, and gives %.2f s with the simulated slot times.", exact.Seconds),
	}
}

func (e *convergenceExperiment) figures(printed, simulated [][]analysis.Convergence) []figure {
	stations := chart.Axis{Label: "Stations, M", Ticks: []float64{0, 16, 32, 48, 64, 80, 96, 112, 128}}
	seconds := chart.Axis{Label: "Convergence time (s)", FromZero: true}
	exactTime := func(c analysis.Convergence) float64 { return c.Seconds }
	rounds := chart.Chart{Title: "Expected rounds", X: stations, Y: chart.Axis{Label: "E[L] (rounds)", FromZero: true}}
	bound := chart.Chart{Title: "The bound and the exact mean, with the paper's slot times", X: stations, Y: seconds}
	times := chart.Chart{Title: "Picking at the end of the round, beside the Markov chain", X: stations, Y: seconds}
	timesAtOnce := chart.Chart{Title: "Picking at once, as in the paper, beside its bound", X: stations, Y: seconds}
	boundTime := func(c analysis.Convergence) float64 { return c.BoundSeconds }
	chain := chart.Series{Name: "Markov chain", Colour: chart.Grey, Style: chart.Dashed}
	for i, n := range e.slots {
		name, colour := fmt.Sprint("N = ", n), i+1
		rounds.Series = append(rounds.Series,
			theorySeries(name, colour, chart.Solid, printed[i], func(c analysis.Convergence) float64 { return c.Rounds }))
		bound.Series = append(bound.Series,
			theorySeries(name+", bound", colour, chart.Solid, printed[i], boundTime),
			theorySeries(name+", exact", colour, chart.Dashed, printed[i], exactTime))
		measured := func(rule reselection) chart.Series {
			s := e.starts[rule][i].series(name, colour, convergence)
			s.Style = chart.Markers
			return s
		}
		times.Series = append(times.Series, measured(endOfRound), theorySeries(name+", chain", colour, chart.Dashed, simulated[i], exactTime))
		timesAtOnce.Series = append(timesAtOnce.Series, measured(atOnce), theorySeries(name+", bound", colour, chart.Dashed, printed[i], boundTime))
		chain.Points = append(chain.Points, chart.Point{X: n, Y: last(simulated[i]).Seconds})
	}
	reselection := chart.Chart{
		Title: "When a station picks again", X: chart.Axis{Label: "Stations and slots, M = N", Ticks: stations.Ticks}, Y: seconds,
		Series: []chart.Series{
			e.full(atOnce).series("At once", zcColour, convergence), e.full(endOfRound).series("At the end of the round", endOfRoundColour, convergence), chain,
		},
	}
	return []figure{{"1-rounds", rounds}, {"1-bound", bound}, {"1-convergence-at-once", timesAtOnce}, {"1-convergence", times}, {"1-reselection", reselection}}
}
