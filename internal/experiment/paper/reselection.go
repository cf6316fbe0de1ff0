package paper

import (
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/sim"
)

// The paper's simulated stations pick a new slot at once after a collision. Its analysis, and
// zcradio by default, wait for the end of the round. This file runs an experiment under both
// rules. The verdict and the reason are those under the paper's, so control runs use only that.

// reselection is when a station that has lost its slot picks another.
type reselection bool

const (
	endOfRound reselection = false
	atOnce     reselection = true
)

// label names a MAC in the key of a run. The baselines have no rule, so both experiments share their runs.
func (r reselection) label(mac sim.Protocol) string {
	if mac == sim.ZC && r == atOnce {
		return "zc at once"
	}
	return string(mac)
}

// network returns the common setup with this rule.
func (r reselection) network(mac sim.Protocol, slots int, stations []sim.StationSpec, warmup, duration time.Duration) sim.Config {
	config := network(mac, slots, stations, warmup, duration)
	config.ZC.Immediate = r == atOnce
	return config
}

type bothRules struct{ atOnce, endOfRound experiment }

func underBothRules(planner func(*plan) experiment) func(*plan) experiment {
	return func(p *plan) experiment {
		var e bothRules
		p.rule = atOnce
		e.atOnce = planner(p)
		p.rule = endOfRound
		e.endOfRound = planner(p)
		return e
	}
}

// section is that of the paper's rule. Each claim and each plot of ZC gets the other rule beside it.
func (e bothRules) section() (section, error) {
	s, err := e.atOnce.section()
	if err != nil {
		return s, err
	}
	other, err := e.endOfRound.section()
	if err != nil {
		return s, err
	}
	for i := range s.tests {
		s.tests[i].judgeEndOfRound = other.tests[i].judge
	}
	for i := range s.Figures {
		zc := other.Figures[i].Series[0]
		zc.Name, zc.Colour = "ZC, at the end of the round", endOfRoundColour
		s.Figures[i].Series[0].Name = "ZC, picking at once"
		s.Figures[i].Series = slices.Insert(s.Figures[i].Series, 0, zc) // drawn first, so that it hides nothing
	}
	return s, nil
}
