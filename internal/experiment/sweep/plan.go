package sweep

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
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
	// Given names the flags that the user set, so that one with no effect can be pointed out.
	Given []string
	// Requirements are for [Table.Verdicts].
	Requirements []Requirement
	// SetupAt, if set, takes the place of Setup at each point. It gets the point's place on each axis.
	SetupAt func(places []int) (Setup, error)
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

// outcome is what a job leaves in the journal. Each experiment fills its own fields.
type outcome struct {
	Loss         tally `json:"loss,omitzero"`
	ReceiverLoss tally `json:"receiver_loss,omitzero"`
	OverlapLoss  tally `json:"overlap_loss,omitzero"`

	MissedBusy  tally `json:"missed_busy,omitzero"`
	FalseBusy   tally `json:"false_busy,omitzero"`
	Miscount    tally `json:"miscount,omitzero"`
	WrongKind   tally `json:"wrong_kind,omitzero"`
	IdleInFrame tally `json:"idle_in_frame,omitzero"`

	networkOutcome

	SimulatedLoss tally `json:"simulated_loss,omitzero"`
	SNR           tally `json:"snr_db,omitzero"`
	EVM           tally `json:"evm,omitzero"`
	Shortfall     tally `json:"shortfall,omitzero"`
	Clipped       tally `json:"clipped,omitzero"`

	Warnings []warning `json:"warnings,omitempty"`
}

// tally is hits among trials, or the sum of some values.
type tally struct {
	Sum float64 `json:"sum"`
	Of  int64   `json:"of"`
}

// Prepare checks the plan, and returns it as it will run in dir, with what the user should be told
// first. It changes nothing there. With no dir, it has no journal.
func (p Plan) Prepare(dir string) (prepared Plan, notes Notes, err error) {
	if p.Trials < 1 {
		return p, notes, errors.New("a sweep needs at least one trial")
	}
	// A directory from before settings were chosen goes on with those that it was begun with.
	earlier := p
	earlier.Setup = p.Setup.withVersion1Defaults()
	if earlier.fixed() != p.fixed() && shard.Holds(dir, earlier.fixed()) {
		notes.Warnings = append(notes.Warnings, fmt.Sprintf("%s was begun with %s, and keeps to that: use a new directory for settings that compare fairly",
			dir, strings.Join(p.differences(earlier.Setup), " ")))
		p = earlier
	}
	points, err := p.points()
	if err != nil {
		return p, notes, err
	}
	if len(points)*p.jobsPerPoint() > maxJobs {
		return p, notes, fmt.Errorf("%d %s at each of %d points is more than one sweep can hold", p.Trials, p.Experiment.Trials, len(points))
	}
	// Results that exist are shown in any case, with a warning.
	if err := p.checkAxesMatter(points); err != nil && !shard.Holds(dir, p.fixed()) {
		return p, notes, err
	}
	if err := p.checkRequirements(points); err != nil {
		return p, notes, err
	}
	notes.Choices, notes.Warnings = p.choices(points), append(notes.Warnings, p.settingWarnings(points)...)
	notes.Transmissions = p.transmissions(points)
	return p, notes, nil
}

// Run does the part's jobs that dir does not yet hold. It returns the table if every job of
// every part is then done, and otherwise how many are not. The plan comes from [Plan.Prepare].
func (p Plan) Run(ctx context.Context, dir string, part shard.Part, progress io.Writer) (table *Table, missing int, err error) {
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
	outcomes, missing, err := shard.Run(ctx, shard.Options{Dir: dir, Plan: p.fixed(), Part: part, Progress: progress, Serial: p.Experiment.onRadios}, jobs)
	if err != nil || missing > 0 {
		return nil, missing, err
	}
	return p.tabulate(points, outcomes), 0, nil
}

// key names a point in the journal. It holds what was chosen too, and a digest of the files that it
// reads, so that runs under other choices or files are never taken for these.
func (p Plan) key(pt point) string {
	var words []string
	for i, axis := range p.Axes {
		words = append(words, axis.Name+"="+pt.values[i].key)
	}
	for _, name := range pt.chosen {
		words = append(words, name+"="+p.setting(name, pt.setup).key)
	}
	if identity := pt.setup.Network.identity() + pt.setup.Receiver.identity(); identity != "" {
		words = append(words, fmt.Sprintf("inputs=%.6x", sha256.Sum256([]byte(identity))))
	}
	return strings.Join(words, " ")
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
	if pt.setup.Network.asSim {
		seed = p.Seed + uint64(index)
	}
	rate := cmp.Or(pt.setup.SampleRate, pt.setup.Network.Config.SampleRate)
	return shard.Job[outcome]{
		Key:  strings.TrimSpace(fmt.Sprintf("%s %s %d-%d", p.key(pt), p.Experiment.Trials, first+1, first+trials)),
		Cost: float64(trials) * p.Experiment.airtime(pt.setup).Seconds() * float64(rate),
		Run: func(ctx context.Context) (outcome, error) {
			return p.Experiment.run(newJob(ctx, pt.setup, trials, seed))
		},
	}
}

// fixed describes what does not vary. It leaves out settings that are zero or off, so that a
// later version with one more impairment still takes the journals of this one.
func (p Plan) fixed() string {
	words := []string{fmt.Sprintf("sweep version %d: %s seed=%d", version, p.Experiment.Name, p.Seed)}
	zero := Setup{Channel: impair.Nothing()}
	zero.Network.Config.Channel = zero.Channel
	omitted := p.Experiment.Parameters(&zero)
	if p.Experiment.ofNetworks {
		copy(omitted[len(leading):], Network.Parameters(new(Network.Defaults))[len(leading):])
	}
	for i, parameter := range p.Experiment.Parameters(&p.Setup) {
		if value := parameter.Value.String(); !p.Varies(parameter.Name) && value != omitted[i].Value.String() {
			words = append(words, parameter.Name+"="+value)
		}
	}
	return strings.Join(words, " ")
}
