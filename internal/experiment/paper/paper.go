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

// journalVersion is in the plan of every journal. It need not change when an experiment does: a run
// whose settings or measures change gets a new key, and the others are kept.
const journalVersion = 1

// experiment is a group of runs that have been planned.
type experiment interface {
	section() (section, error)
}

var planners = []func(*plan) experiment{
	planConvergence, underBothRules(planGoodput), underBothRules(planDisturbances),
	underBothRules(planVoice), underBothRules(planHidden), planSamples,
}

// Options say what to run, and where.
type Options struct {
	Dir  string
	Seed uint64
	// Quick shrinks every experiment until it shows only that it works, and judges no claim.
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

// Report is what a finished run found.
type Report struct {
	Claims []Claim
	// Warnings is what must be said beside them.
	Warnings []string
}

// Run does the part's runs. Once the directory holds those of all parts, it writes the page,
// the plots and the tables there and returns the report. Until then it says how many are missing.
func Run(ctx context.Context, options Options) (report Report, missing int, err error) {
	p := newPlan(options)
	name := fmt.Sprintf("paper revision %d, --seed %d", journalVersion, options.Seed)
	if options.Quick {
		name += " --quick"
	}
	missing, err = p.run(ctx, shard.Options{Dir: options.Dir, Plan: name, Part: options.Part, Progress: options.Progress})
	if err != nil || missing > 0 {
		return Report{}, missing, err
	}
	page, err := p.page()
	if err != nil {
		return Report{}, 0, err
	}
	return Report{page.Claims(), page.Warnings}, 0, page.write(options.Dir)
}

func newPlan(options Options) *plan {
	p := &plan{seed: options.Seed, quick: options.Quick, planned: map[string]runs{}}
	for i, planner := range planners {
		if len(options.Only) == 0 || slices.Contains(options.Only, i+1) {
			p.experiments = append(p.experiments, planner(p))
		}
	}
	return p
}

// page judges the claims of a plan that has run.
func (p *plan) page() (page, error) {
	result := page{Quick: p.quick, Seed: p.seed, Runs: len(p.jobs), Common: commonSetup, Warnings: p.warnings()}
	for _, e := range p.experiments {
		s, err := e.section()
		if err != nil {
			return page{}, err
		}
		for _, t := range s.tests {
			s.Claims = append(s.Claims, t.claim(!p.quick))
		}
		for i := range s.Figures {
			if s.Figures[i].Caption = []string{fmt.Sprint("zcradio paper --seed ", p.seed)}; p.quick {
				s.Figures[i].Caption[0] += " --quick: a check that the experiment runs, and not a result"
			}
		}
		result.Sections = append(result.Sections, s)
	}
	return result, p.missingPoint
}

func (p *plan) warnings() (warnings []string) {
	if p.quick {
		warnings = append(warnings, "A quick run shows only that the experiments work. Its networks are small and its times short, so it judges no claim.")
	}
	earlier := 0
	for _, job := range p.jobs {
		if job.result.Revision < revision {
			earlier++
		}
	}
	if earlier > 0 {
		warnings = append(warnings, fmt.Sprintf("%d of the %d runs were made by an earlier zcradio, with the same settings. Use a new directory to make them again.",
			earlier, len(p.jobs)))
	}
	return warnings
}
