// Package paper reruns the experiments of Lee and Walrand's ZC paper, and sets each of its
// claims beside what they show.
//
// Each group of experiments is a file. It first adds its runs to a plan, which may be carried
// out in parts on many machines, and afterwards turns their measurements into a section.
package paper

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/zcradio/zcradio/internal/experiment/shard"
)

// revision changes whenever a run's name comes to mean something else, so that old journals
// are refused.
const revision = 1

// experiment is a group of runs that have been planned.
type experiment interface {
	section() (section, error)
}

var planners = []func(*plan) experiment{
	planConvergence, planGoodput, planDisturbances, planVoice, planHidden, planSamples,
}

// Options say what to run, and where.
type Options struct {
	Dir  string
	Seed uint64
	// Quick shrinks every experiment until it shows only that it works.
	Quick bool
	// Only, if not empty, lists the groups to run, counted from 1.
	Only     []int
	Part     shard.Part
	Progress io.Writer
}

// Validate says why the options cannot be run, or returns nil.
func (o Options) Validate() error {
	if o.Dir == "" {
		return errors.New("the results need a directory: give --out DIR")
	}
	for _, group := range o.Only {
		if group < 1 || group > len(planners) {
			return fmt.Errorf("there is no group of experiments %d: they run from 1 to %d", group, len(planners))
		}
	}
	return nil
}

// Run does the part's runs. Once the directory holds those of all parts, it writes the page,
// the plots and the tables there and returns the claims. Until then it says how many are missing.
func Run(ctx context.Context, options Options) (claims []Claim, missing int, err error) {
	p := &plan{seed: options.Seed, quick: options.Quick}
	var experiments []experiment
	for i, planner := range planners {
		if len(options.Only) == 0 || slices.Contains(options.Only, i+1) {
			experiments = append(experiments, planner(p))
		}
	}
	name := fmt.Sprintf("paper revision %d, --seed %d", revision, options.Seed)
	if options.Quick {
		name += " --quick"
	}
	missing, err = p.run(ctx, shard.Options{Dir: options.Dir, Plan: name, Part: options.Part, Progress: options.Progress})
	if err != nil || missing > 0 {
		return nil, missing, err
	}
	report := page{Quick: options.Quick, Seed: options.Seed, Runs: len(p.jobs), Common: commonSetup}
	for _, e := range experiments {
		s, err := e.section()
		if err != nil {
			return nil, 0, err
		}
		report.Sections = append(report.Sections, s)
	}
	return report.Claims(), 0, report.write(options.Dir)
}
