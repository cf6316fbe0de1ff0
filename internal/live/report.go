package live

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/zcradio/zcradio/internal/live/web"
	"github.com/zcradio/zcradio/internal/sim"
)

// Facts returns the headline figures of a finished run, for its report. The page adds the
// counts of packets, which it also shows while a run goes on.
func Facts(r sim.Result) []web.Fact {
	facts := []web.Fact{timeFact("Duration", r.Duration)}
	goodput := figureFact("Goodput", r.HasGoodput, "%.2f", r.GoodputMbps, "Mb/s")
	collisions := web.Fact{Label: "Collisions", Value: strconv.FormatInt(r.Collisions, 10)}
	switch {
	case !slices.ContainsFunc(r.Stations, func(s sim.StationResult) bool { return s.RoundSlots > 0 }):
		facts = append(facts, goodput) // Only ZC converges.
	case r.Converged:
		collisions.Value = strconv.FormatInt(r.Collisions-r.CollisionsAfterConvergence, 10)
		collisions.Unit = fmt.Sprintf("before, %d after", r.CollisionsAfterConvergence)
		facts = append(facts, timeFact("Converged after", r.Convergence), goodput,
			figureFact("Steady goodput", r.HasSteadyGoodput, "%.2f", r.SteadyGoodputMbps, "Mb/s"))
	case r.Convergence > 0:
		facts = append(facts, web.Fact{Label: "Converged", Value: "no", Unit: "since the last join"}, goodput)
	default:
		facts = append(facts, web.Fact{Label: "Converged", Value: "no"}, goodput)
	}
	delay := figureFact("Delay, creation to delivery", r.Delay.Count > 0, "%.1f", r.Delay.P50.Seconds()*1e3, "ms median")
	return append(facts, figureFact("Fairness", r.HasFairness, "%.3f", r.Fairness, ""), collisions, delay)
}

func figureFact(label string, defined bool, format string, value float64, unit string) web.Fact {
	if !defined {
		return web.Fact{Label: label, Value: "–", Unit: "undefined"}
	}
	return web.Fact{Label: label, Value: fmt.Sprintf(format, value), Unit: unit}
}

func timeFact(label string, d time.Duration) web.Fact {
	if d < time.Second {
		return web.Fact{Label: label, Value: fmt.Sprintf("%.1f", d.Seconds()*1e3), Unit: "ms"}
	}
	return web.Fact{Label: label, Value: fmt.Sprintf("%.2f", d.Seconds()), Unit: "s"}
}

// closingWarnings returns what a reader of the report must know, who has not seen the terminal.
func (s *Simulation) closingWarnings(r sim.Result) (texts []string) {
	config := s.config
	if s.options.Endless {
		config.Duration = 0
	}
	if r.Duration < config.Duration && !config.StopWhenConverged {
		texts = append(texts, fmt.Sprintf("the run was stopped after %v of its %v", r.Duration, config.Duration))
	}
	if config.Warmup > 0 {
		texts = append(texts, fmt.Sprintf("goodput, fairness and delay above leave out a warm-up of %v, which the counts and the panels include", config.Warmup))
	}
	for _, warning := range slices.Concat(sim.ConfigWarnings(config), sim.ResultWarnings(config, r)) {
		texts = append(texts, warning.Text)
	}
	return texts
}
