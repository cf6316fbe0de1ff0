package sweep

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/experiment/shard"
	"github.com/zcradio/zcradio/internal/sim/impair"
)

// version is that of the jobs' keys and results. A journal of another is refused.
const version = 1

// maxJobs bounds the memory of a sweep.
const maxJobs = 2_000_000

// Plan is a whole sweep.
type Plan struct {
	Experiment *Experiment
	Setup      Setup
	// Axes are what varies. The first runs along a plot, and the others give its curves.
	Axes   []Axis
	Trials int
	Seed   uint64
}

// job is some trials of one point.
type job struct {
	Setup
	ctx    context.Context
	trials int
	seed   uint64
	random *rand.Rand
}

func newJob(ctx context.Context, setup Setup, trials int, seed uint64) job {
	return job{Setup: setup, ctx: ctx, trials: trials, seed: seed, random: rand.New(rand.NewPCG(seed, 0))}
}

// outcome is what a job measured, by the metric's name.
type outcome map[string]tally

// tally is hits among trials, or one run's value.
type tally struct {
	Sum float64 `json:"sum"`
	Of  int64   `json:"of"`
}

// Validate says why the plan cannot be run, or returns nil.
func (p Plan) Validate() error {
	if len(p.Axes) == 0 || p.Trials < 1 {
		return errors.New("a sweep needs something to vary, and at least one trial")
	}
	points, err := p.points()
	if err != nil {
		return err
	}
	for _, axis := range p.Axes {
		if !slices.ContainsFunc(points, func(pt point) bool { return pt.setup.Channel.WhyUnused(axis.Name) == "" }) {
			return fmt.Errorf("varying %s would change nothing: %s", axis.Name, points[0].setup.Channel.WhyUnused(axis.Name))
		}
	}
	if len(points)*p.jobsPerPoint() > maxJobs {
		return fmt.Errorf("%d %s at each of %d points is more than one sweep can hold", p.Trials, p.Experiment.Trials, len(points))
	}
	return nil
}

// Run does the part's jobs that dir does not yet hold. It returns the table if every job of
// every part is then done, and otherwise how many are not.
func (p Plan) Run(ctx context.Context, dir string, part shard.Part, progress io.Writer) (table *Table, missing int, err error) {
	if err := p.Validate(); err != nil {
		return nil, 0, err
	}
	points, err := p.points()
	if err != nil {
		return nil, 0, err
	}
	var jobs []shard.Job[outcome]
	for _, pt := range points {
		for index := range p.jobsPerPoint() {
			jobs = append(jobs, p.job(pt, index))
		}
	}
	outcomes, missing, err := shard.Run(ctx, shard.Options{Dir: dir, Plan: p.fixed(), Part: part, Progress: progress}, jobs)
	if err != nil || missing > 0 {
		return nil, missing, err
	}
	return p.tabulate(points, outcomes), 0, nil
}

func (p Plan) jobsPerPoint() int {
	return (p.Trials + p.Experiment.trialsPerJob - 1) / p.Experiment.trialsPerJob
}

// job gives all points the same seeds (common random numbers), so that neighbours on a curve differ
// only by their settings. Its key names the point and the trials, so a later run can add to either.
func (p Plan) job(pt point, index int) shard.Job[outcome] {
	first := index * p.Experiment.trialsPerJob
	trials := min(p.Experiment.trialsPerJob, p.Trials-first)
	seed := kernel.Mix(kernel.Mix(p.Seed) + uint64(index))
	return shard.Job[outcome]{
		Key:  fmt.Sprintf("%s %s %d-%d", p.describe(pt), p.Experiment.Trials, first+1, first+trials),
		Cost: float64(trials) * p.Experiment.airtime(pt.setup).Seconds() * float64(pt.setup.SampleRate),
		Run: func(ctx context.Context) (outcome, error) {
			return p.Experiment.run(newJob(ctx, pt.setup, trials, seed))
		},
	}
}

// fixed describes what does not vary. It leaves out settings that are zero or off, so that a
// later version with one more impairment still takes the journals of this one.
func (p Plan) fixed() string {
	words := []string{fmt.Sprintf("sweep version %d: %s seed=%d", version, p.Experiment.Name, p.Seed)}
	varied := map[string]bool{}
	for _, axis := range p.Axes {
		varied[axis.Name] = true
	}
	zero := p.Experiment.Parameters(&Setup{Channel: impair.Nothing()})
	for i, parameter := range p.Experiment.Parameters(&p.Setup) {
		if value := parameter.Value.String(); !varied[parameter.Name] && value != zero[i].Value.String() {
			words = append(words, parameter.Name+"="+value)
		}
	}
	return strings.Join(words, " ")
}
