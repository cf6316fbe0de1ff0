package live

import (
	"fmt"
	"strconv"
	"time"

	"github.com/zcradio/zcradio/internal/live/web"
	"github.com/zcradio/zcradio/internal/sim"
)

// Facts returns the headline figures of a finished run, for its report.
func Facts(r sim.Result) []web.Fact {
	convergence := web.Fact{Label: "Converged", Value: "no"}
	goodput := web.Fact{Label: "Goodput", Value: fmt.Sprintf("%.2f", r.GoodputMbps), Unit: "Mb/s"}
	collisions := web.Fact{Label: "Collisions", Value: strconv.FormatInt(r.Collisions, 10)}
	facts := []web.Fact{timeFact("Duration", r.Duration)}
	if r.Converged {
		collisions.Value = strconv.FormatInt(r.Collisions-r.CollisionsAfterConvergence, 10)
		collisions.Unit = fmt.Sprintf("before, %d after", r.CollisionsAfterConvergence)
		facts = append(facts, timeFact("Converged after", r.Convergence), goodput,
			web.Fact{Label: "Steady goodput", Value: fmt.Sprintf("%.2f", r.SteadyGoodputMbps), Unit: "Mb/s"})
	} else {
		facts = append(facts, convergence, goodput)
	}
	return append(facts, web.Fact{Label: "Fairness", Value: fmt.Sprintf("%.3f", r.Fairness)}, collisions)
}

func timeFact(label string, d time.Duration) web.Fact {
	if d < time.Second {
		return web.Fact{Label: label, Value: fmt.Sprintf("%.1f", d.Seconds()*1e3), Unit: "ms"}
	}
	return web.Fact{Label: label, Value: fmt.Sprintf("%.2f", d.Seconds()), Unit: "s"}
}
