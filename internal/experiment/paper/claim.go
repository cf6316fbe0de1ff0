package paper

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/zcradio/zcradio/internal/experiment/chart"
	"github.com/zcradio/zcradio/internal/experiment/stats"
)

// A claim is judged by comparing a 95% confidence interval with a limit: it passes or fails only if
// the whole interval does.

// Verdict is what the data say of a claim.
type Verdict string

// The verdicts.
const (
	Reproduced    Verdict = "reproduced"
	Partly        Verdict = "partly"
	NotReproduced Verdict = "not reproduced"
	// Undecided means that a confidence interval lies on both sides of the claim.
	Undecided Verdict = "undecided"
	// Measured marks a figure that the paper does not have.
	Measured Verdict = "measured"
)

// Claim is one statement of the paper beside what we find. After a quick run it has no findings.
type Claim struct {
	ID string `json:"id"`
	// Paper is the statement, and Test the rule by which it is judged.
	Paper   string  `json:"paper"`
	Test    string  `json:"test"`
	Ours    string  `json:"ours"`
	Verdict Verdict `json:"verdict"`
	// Reason explains the figure, as far as the data bear an explanation out.
	Reason string `json:"reason"`
	// These are for stations that pick again at the end of the round, where the paper's do so at once.
	OursEndOfRound    string  `json:"ours_end_of_round,omitempty"`
	VerdictEndOfRound Verdict `json:"verdict_end_of_round,omitempty"`
}

// OtherRule gives the finding under zcradio's default rule, if its verdict differs.
func (c Claim) OtherRule() string {
	if c.VerdictEndOfRound == "" || c.VerdictEndOfRound == c.Verdict {
		return ""
	}
	return fmt.Sprintf("Picking at the end of the round, which is not the paper's rule: %s. %s.", c.VerdictEndOfRound, c.OursEndOfRound)
}

// test is a claim that has yet to be judged.
type test struct {
	id, paper, rule        string
	judge, judgeEndOfRound func() finding
}

func newTest(id, paper, rule string, judge func() finding) test {
	return test{id: id, paper: paper, rule: rule, judge: judge}
}

// finding is what the data say.
type finding struct {
	ours    string
	verdict Verdict
	reason  string
}

func (t test) claim(judged bool) Claim {
	c := Claim{ID: t.id, Paper: t.paper, Test: t.rule}
	if judged {
		f := t.judge()
		c.Ours, c.Verdict, c.Reason = f.ours, f.verdict, strings.TrimSpace(f.reason)
	}
	if judged && t.judgeEndOfRound != nil {
		f := t.judgeEndOfRound()
		c.OursEndOfRound, c.VerdictEndOfRound = f.ours, f.verdict
	}
	return c
}

// because returns a part of a reason, or nothing if the evidence for it is lacking.
func because(evidence bool, format string, args ...any) string {
	if !evidence {
		return ""
	}
	return fmt.Sprintf(format, args...) + " "
}

// exceeds reports whether one interval lies wholly above another.
func exceeds(a, b stats.Interval) bool { return a.Low > b.High }

// near reports whether a figure is within some share of a target.
func near(figure, target, share float64) bool { return math.Abs(figure-target) <= share*target }

// section is one group of experiments.
type section struct {
	Title string
	// Setup states what was run, with the parameters that the paper leaves open.
	Setup []string
	tests []test
	// Claims is the tests, once they are judged.
	Claims  []Claim
	Figures []figure
}

// figure is a chart, and the name of its files.
type figure struct {
	Name string
	chart.Chart
}

// atLeast judges the claim that a figure reaches a limit.
func atLeast(figure stats.Interval, limit float64) Verdict {
	switch {
	case figure.Low >= limit:
		return Reproduced
	case figure.High < limit:
		return NotReproduced
	}
	return Undecided
}

func atMost(figure stats.Interval, limit float64) Verdict {
	return atLeast(stats.Interval{Value: -figure.Value, Low: -figure.High, High: -figure.Low}, -limit)
}

// above and negative judge claims that a tie does not meet.
func above(figure stats.Interval, limit float64) Verdict {
	return atLeast(figure, math.Nextafter(limit, math.Inf(1)))
}

func negative(figure stats.Interval) Verdict { return atMost(figure, -math.SmallestNonzeroFloat64) }

// within judges the claim that a figure is within some share of a target.
func within(figure stats.Interval, target, share float64) Verdict {
	return both(atLeast(figure, target*(1-share)), atMost(figure, target*(1+share)))
}

func holds(fact bool) Verdict {
	if fact {
		return Reproduced
	}
	return NotReproduced
}

// both judges a claim that fails if either condition does.
func both(a, b Verdict) Verdict {
	switch {
	case a == NotReproduced || b == NotReproduced:
		return NotReproduced
	case a == Reproduced:
		return b
	}
	return a
}

// overall judges a claim that covers several cases, of which some may hold.
func overall(cases ...Verdict) Verdict {
	count := map[Verdict]int{}
	for _, verdict := range cases {
		count[verdict]++
	}
	switch {
	case count[Partly] > 0, count[Reproduced] > 0 && count[NotReproduced] > 0:
		return Partly
	case count[NotReproduced] > 0:
		return NotReproduced
	case count[Undecided] > 0 || len(cases) == 0:
		return Undecided
	}
	return Reproduced
}

// show writes an estimate as in "2.61 ± 0.05 s", with three figures, or fewer if it is
// less certain than that.
func show(figure stats.Interval, unit string) string {
	placesFor := func(fullOrQuick float64, digits int) int {
		return min(max(digits-1-int(math.Floor(math.Log10(fullOrQuick))), 0), 6)
	}
	places, halfWidth := 0, (figure.High-figure.Low)/2
	if figure.Value != 0 {
		places = placesFor(math.Abs(figure.Value), 3)
	}
	uncertain := halfWidth > 1e-9*math.Abs(figure.Value)
	if uncertain {
		places = min(places, placesFor(halfWidth, 2))
	}
	text := strconv.FormatFloat(figure.Value, 'f', places, 64)
	if uncertain {
		// Rounded up, so that an interval never looks narrower than it is.
		margin := math.Ceil(halfWidth*math.Pow10(places)) / math.Pow10(places)
		text += "\u00a0±\u00a0" + strconv.FormatFloat(margin, 'f', places, 64)
	}
	if unit == "" || unit == "%" {
		return text + unit
	}
	return text + "\u00a0" + unit
}

// spans writes the runs of neighbouring values that pass, as in "6 to 64 and 128".
func spans(values []float64, pass func(i int) bool) string {
	var runs []string
	for i := 0; i < len(values); i++ {
		if !pass(i) {
			continue
		}
		run, start := fmt.Sprint(values[i]), i
		for i+1 < len(values) && pass(i+1) {
			i++
		}
		if i > start {
			run += fmt.Sprint(" to ", values[i])
		}
		runs = append(runs, run)
	}
	if len(runs) == 0 {
		return "none"
	}
	return strings.Join(runs, " and ")
}
