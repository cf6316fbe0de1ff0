// Bounds on a sweep's measures, by which a user's own CI passes or fails.

package sweep

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/zcradio/zcradio/internal/parse"
)

// Requirement is a bound on a column of the table, which must hold at every point.
type Requirement struct {
	text, column  string
	upper, strict bool
	bound         float64
}

var requirementSyntax = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^\s*([\w-]+)\s*([<>])(=?)\s*(.*?)\s*$`)
})

// ParseRequirement reads a bound such as loss<=8%, goodput_mbps>8 or delay_p99_s<20ms.
func ParseRequirement(text string) (r Requirement, err error) {
	parts := requirementSyntax().FindStringSubmatch(strings.NewReplacer("≤", "<=", "≥", ">=").Replace(text))
	if parts == nil {
		return r, errors.New("it needs a measure, one of < <= > >= and a number, in quotes for the shell, as in 'loss<=0.08'")
	}
	r = Requirement{column: strings.ToLower(strings.ReplaceAll(parts[1], "-", "_")), upper: parts[2] == "<", strict: parts[3] == ""}
	r.text = r.column + strings.Join(parts[2:], "")
	duration, notTime := parse.Duration(parts[4])
	switch percent, isPercent := strings.CutSuffix(parts[4], "%"); {
	case notTime == nil && strings.HasSuffix(r.measure(), "_s") && !strings.HasSuffix(r.measure(), "_per_s"):
		r.bound = duration.Seconds()
	case isPercent: // Moving the exponent keeps 29% equal to 29 in 100, which a product would not.
		r.bound, err = parse.Number(strings.TrimSpace(percent)+"e-2", "")
	default:
		r.bound, err = parse.Number(parts[4], "")
	}
	if err != nil {
		return r, fmt.Errorf("%q is not a bound such as 0.08, 8%% or, for a measure in seconds, 20ms", parts[4])
	}
	return r, nil
}

// measure returns the column without the suffix of an end of its interval.
func (r Requirement) measure() string {
	return strings.TrimSuffix(strings.TrimSuffix(r.column, "_low"), "_high")
}

// allows is false for NaN.
func (r Requirement) allows(value float64) bool {
	return r.upper && value < r.bound || !r.upper && value > r.bound || !r.strict && value == r.bound
}

// checkRequirements refuses a bound on what the plan does not measure.
func (p Plan) checkRequirements(points []point) error {
	t := &Table{plan: p.withMetricsOf(points), points: points}
	var names []string
	for _, m := range t.plan.Experiment.metrics {
		if names = append(names, m.name); t.hasCrossing(m) {
			names = append(names, m.crossing)
		}
	}
	for _, r := range p.Requirements {
		if !slices.Contains(names, r.measure()) {
			return fmt.Errorf("--require %s: this sweep measures %s; add _low or _high for an end of the interval", r.text, strings.Join(names, ", "))
		}
	}
	return nil
}

// Verdicts returns a line for each requirement that holds, and an error for those that do not.
// A figure that is undefined, in all runs or in some, meets no requirement.
func (t *Table) Verdicts() (held []string, err error) {
	for _, r := range t.plan.Requirements {
		verdict, failure := t.judge(r)
		if err = errors.Join(err, failure); failure == nil {
			held = append(held, verdict)
		}
	}
	return held, err
}

func (t *Table) judge(r Requirement) (verdict string, err error) {
	var failures, unsure []string
	judged, kind := map[string]bool{}, "points"
	for _, at := range t.rows {
		figures := t.figures(at)
		f := figures[slices.IndexFunc(figures, func(f figure) bool { return f.name == r.measure() })]
		place := describe(at.point)
		if f.ofCurve {
			place, kind = at.curveName(), "curves"
		}
		if judged[place] {
			continue
		}
		judged[place] = true
		value := map[string]float64{f.name: f.Value, f.name + "_low": f.Low, f.name + "_high": f.High}[r.column]
		switch sure := r.allows(f.Low) && r.allows(f.High); {
		case f.missing > 0:
			failures = append(failures, fmt.Sprintf("%s, where %d of %d runs do not define it", place, f.missing, t.plan.Trials))
		case math.IsNaN(value) && (!f.ofCurve || !sure): // A crossing may be known only by its interval.
			failures = append(failures, place+", where it is undefined")
		case !math.IsNaN(value) && !r.allows(value):
			failures = append(failures, fmt.Sprintf("%s, where it is %.6g", place, value))
		case !sure && r.column == f.name:
			unsure = append(unsure, place)
		}
	}
	if judged[onlyCurve] { // It has no name to point to.
		return judgedAlone(r, failures, unsure)
	}
	if len(failures) > 0 {
		return "", fmt.Errorf("%s does not hold at %d of %d %s, first at %s", r.text, len(failures), len(judged), kind, failures[0])
	}
	verdict = fmt.Sprintf("%s holds at %d of %[2]d %s", r.text, len(judged), kind)
	if len(unsure) > 0 {
		verdict += fmt.Sprintf(", but at %d not with 95%% confidence, first at %s", len(unsure), unsure[0])
	}
	return verdict, nil
}

// judgedAlone words the verdict on the crossing of a sweep's only curve.
func judgedAlone(r Requirement, failures, unsure []string) (verdict string, err error) {
	switch {
	case len(failures) > 0:
		return "", fmt.Errorf("%s does not hold on the curve%s", r.text, strings.TrimPrefix(failures[0], onlyCurve))
	case len(unsure) > 0:
		return r.text + " holds, but not with 95% confidence", nil
	}
	return r.text + " holds", nil
}
