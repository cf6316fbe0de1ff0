package paper

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/zcradio/zcradio/internal/experiment/chart"
	"github.com/zcradio/zcradio/internal/experiment/shard"
	"github.com/zcradio/zcradio/internal/experiment/stats"
)

// plan gathers the runs of all experiments.
type plan struct {
	seed  uint64
	quick bool
	// rule is that of the ZC runs that are being planned.
	rule reselection

	experiments []experiment
	jobs        []plannedJob
	// planned holds the runs by name, so that experiments can share them.
	planned map[string]runs
	// missingPoint is set when a claim asks for a point that was not simulated.
	missingPoint error
}

type plannedJob struct {
	shard.Job[measures]
	result *measures
}

// fullOrQuick returns the value for a full run, or that for a quick one.
func fullOrQuick[T any](p *plan, full, quick T) T {
	if p.quick {
		return quick
	}
	return full
}

// trial is a run that lacks only its seed.
type trial struct {
	// cost is roughly its CPU time in seconds.
	cost float64
	run  func(ctx context.Context, seed uint64) (measures, error)
}

// runs holds a trial's measurements, one for each seed, once the plan has been carried out.
// All trials use the same seeds (common random numbers), so runs can be compared in pairs.
type runs []measures

func (p *plan) repeat(name string, seeds int, t trial) runs {
	const seedsApart = 1 << 16
	if shared, found := p.planned[name]; found {
		return shared
	}
	results := make(runs, fullOrQuick(p, seeds, 2))
	p.planned[name] = results
	for i := range results {
		seed := p.seed*seedsApart + uint64(i)
		job := shard.Job[measures]{
			Key: fmt.Sprintf("%s #%d", name, i), Cost: t.cost,
			Run: func(ctx context.Context) (measures, error) {
				m, err := t.run(ctx, seed)
				m.Revision = revision
				return m, err
			},
		}
		p.jobs = append(p.jobs, plannedJob{job, &results[i]})
	}
	return results
}

// curve is a trial at each of several values of one parameter.
type curve struct {
	plan   *plan
	name   string
	xs     []float64
	points []runs
}

func (p *plan) vary(name string, xs []float64, seeds int, at func(x float64) trial) curve {
	c := curve{plan: p, name: name, xs: xs}
	for _, x := range xs {
		c.points = append(c.points, p.repeat(fmt.Sprint(name, "=", x), seeds, at(x)))
	}
	return c
}

func (p *plan) run(ctx context.Context, options shard.Options) (missing int, err error) {
	// Longest-processing-time-first order keeps all cores busy to the end, and balances the shards.
	slices.SortStableFunc(p.jobs, func(a, b plannedJob) int { return cmp.Compare(b.Cost, a.Cost) })
	jobs := make([]shard.Job[measures], len(p.jobs))
	for i, job := range p.jobs {
		jobs[i] = job.Job
	}
	results, missing, err := shard.Run(ctx, options, jobs)
	for i, result := range results {
		*p.jobs[i].result = result
	}
	return missing, err
}

// metric picks one number from a run, or NaN where it is undefined.
type metric func(measures) float64

func (r runs) values(of metric) []float64 {
	values := make([]float64, len(r))
	for i, run := range r {
		values[i] = of(run)
	}
	return values
}

func (r runs) mean(of metric) stats.Interval { return stats.Mean(r.values(of)) }

// lead returns the paired difference of r and other, in percent of other's mean.
func (r runs) lead(other runs, of metric) stats.Interval {
	differences := r.values(of)
	for i, run := range other {
		differences[i] -= of(run)
	}
	return stats.Mean(differences).Scale(100 / max(other.mean(of).Value, 1e-9))
}

// at returns the runs at x. If there are none, the whole report fails.
func (c curve) at(x float64) runs {
	i := slices.Index(c.xs, x)
	if i < 0 {
		c.plan.missingPoint = fmt.Errorf("a claim needs the runs %q at %v, which were not planned", c.name, x)
		return c.points[0]
	}
	return c.points[i]
}

// judge gives the overall verdict on the values from low to high.
func (c curve) judge(low, high float64, verdict func(x float64) Verdict) Verdict {
	var cases []Verdict
	for _, x := range c.xs {
		if x >= low && x <= high {
			cases = append(cases, verdict(x))
		}
	}
	return overall(cases...)
}

// where lists the values at which a claim holds, as in "6 to 64 and 128".
func (c curve) where(verdict func(x float64) Verdict) string {
	return spans(c.xs, func(i int) bool { return verdict(c.xs[i]) == Reproduced })
}

func (c curve) series(name string, colour int, of metric) chart.Series {
	s := chart.Series{Name: name, Colour: colour}
	for i, x := range c.xs {
		if y := c.points[i].mean(of); !math.IsNaN(y.Value) {
			s.Points = append(s.Points, pointAt(x, y))
		}
	}
	return s
}

// pointAt clips the interval at zero, because no measure here can be negative.
func pointAt(x float64, y stats.Interval) chart.Point {
	return chart.Point{X: x, Y: y.Value, Low: max(y.Low, 0), High: y.High}
}

// limitLine returns a level to compare curves with.
func limitLine(name string, xs []float64, y float64) chart.Series {
	return chart.Series{Name: name, Colour: chart.Grey, Style: chart.Dashed, Points: []chart.Point{{X: xs[0], Y: y}, {X: last(xs), Y: y}}}
}

func last[T any](values []T) T { return values[len(values)-1] }
