package sweep

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/zcradio/zcradio/internal/parse"
	"github.com/zcradio/zcradio/internal/sim/impair"
)

// maxPoints bounds the points of a sweep, far above what anyone can plot.
const maxPoints = 100_000

// Axis is a parameter and the values that it takes, as they would be written in a flag.
type Axis struct {
	Name   string
	Values []string
	// Own marks an axis that is no parameter. [Plan.SetupAt] gives its values their effect.
	Own bool
}

// String returns the axis as [ParseAxis] reads it.
func (a Axis) String() string { return a.Name + "=" + strings.Join(a.Values, ",") }

var wordBeforeColon = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^[a-zA-Z+]*[a-zA-Z]:`)
})

// ParseAxis reads NAME=VALUES, where each of the values, with commas between them, is a
// single one or a range FROM:TO:STEP that includes both ends.
func ParseAxis(text string) (Axis, error) {
	name, list, found := strings.Cut(text, "=")
	if !found {
		return Axis{}, errors.New("it needs a name and values, as in snr=0:10:0.5 or pulse=rrc,square")
	}
	axis := Axis{Name: strings.ToLower(strings.TrimLeft(strings.TrimSpace(name), "-"))}
	for item := range strings.SplitSeq(list, ",") {
		values := []string{strings.TrimSpace(item)}
		if values[0] == "" {
			return Axis{}, errors.New("a value is missing")
		}
		// A word before the first colon is part of each value, as in poisson:5ms or poisson:5ms:20ms:5ms.
		prefix, colons := wordBeforeColon().FindString(values[0]), strings.Count(item, ":")
		if prefix == "" && colons > 0 || colons > 1 && !strings.Contains(item, "+") {
			var err error
			if values, err = expandRange(values[0][len(prefix):]); err != nil {
				return Axis{}, err
			}
			for i := range values {
				values[i] = prefix + values[i]
			}
		}
		if axis.Values = append(axis.Values, values...); len(axis.Values) > maxPoints {
			return Axis{}, fmt.Errorf("a sweep can have at most %d points", maxPoints)
		}
	}
	return axis, nil
}

func expandRange(text string) ([]string, error) {
	parts := strings.Split(text, ":")
	if len(parts) != 3 {
		return nil, fmt.Errorf("a range is FROM:TO:STEP, not %q", text)
	}
	var bounds [3]float64
	format := func(x float64) string { return strconv.FormatFloat(math.Round(x*1e9)/1e9+0, 'f', -1, 64) }
	for i, part := range parts {
		var err error
		if bounds[i], err = parseQuantity(part); err == nil {
			continue
		}
		duration, err := parse.Duration(part)
		if err != nil {
			return nil, fmt.Errorf("%q in the range %q is neither a number nor a time", part, text)
		}
		bounds[i], format = float64(duration), func(x float64) string { return time.Duration(math.Round(x)).String() }
	}
	from, to, step := bounds[0], bounds[1], math.Copysign(bounds[2], bounds[1]-bounds[0])
	steps := math.Floor((to-from)/step + 1e-9)
	if step == 0 || steps >= maxPoints {
		return nil, fmt.Errorf("the step of %q is too small: a sweep can have at most %d points", text, maxPoints)
	}
	values := make([]string, int(steps)+1)
	for i := range values {
		values[i] = format(from + float64(i)*step)
	}
	return values, nil
}

// parseQuantity reads any number that a parameter takes, other than a time.
func parseQuantity(text string) (float64, error) {
	for _, unit := range []string{"dBFS", "dB", "ppm", "deg"} {
		if number, err := parse.Number(text, unit); err == nil {
			return number, nil
		}
	}
	if rate, err := parse.SampleRate(text); err == nil && strings.HasSuffix(strings.ToLower(text), "sps") {
		return float64(rate), nil
	}
	frequency, err := parse.Frequency(text)
	return float64(frequency), err
}

// point is one combination of the axes' values.
type point struct {
	setup Setup
	// values holds each axis's value.
	values []setting
	// chosen names the settings that were automatic.
	chosen []string
	// x is the first axis's value on a plot, or its place if the values are not all numbers.
	x float64
}

// points returns every combination, with the first axis changing fastest.
func (p Plan) points() ([]point, error) {
	total := 1
	for i, axis := range p.Axes {
		if len(axis.Values) == 0 {
			return nil, fmt.Errorf("%s has no values", axis.Name)
		}
		if total *= len(axis.Values); total > maxPoints {
			return nil, fmt.Errorf("a sweep can have at most %d points", maxPoints)
		}
		if slices.ContainsFunc(p.Axes[:i], func(a Axis) bool { return a.Name == axis.Name }) {
			return nil, fmt.Errorf("%s is varied twice: give all its values at once, with commas between", axis.Name)
		}
	}
	var points []point
	seen := map[string]bool{}
	for index := range total {
		pt, err := p.point(index)
		if err != nil {
			return nil, err
		}
		if name := p.key(pt); !seen[name] { // ranges may share their ends
			seen[name], points = true, append(points, pt)
		}
	}
	if names := categories(points); names != nil {
		for i := range points {
			points[i].x = float64(1 + slices.Index(names, points[i].values[0].text))
		}
	}
	return points, nil
}

// categories returns the first axis's values, or nil if all are numbers.
func categories(points []point) (names []string) {
	if !slices.ContainsFunc(points, func(pt point) bool { return len(pt.values) > 0 && !pt.values[0].numeric }) {
		return nil
	}
	for _, pt := range points {
		if !slices.Contains(names, pt.values[0].text) {
			names = append(names, pt.values[0].text)
		}
	}
	return names
}

func (p Plan) point(index int) (pt point, err error) {
	places := make([]int, len(p.Axes))
	for i, axis := range p.Axes {
		places[i], index = index%len(axis.Values), index/len(axis.Values)
	}
	if pt.setup = p.Setup; p.SetupAt != nil {
		if pt.setup, err = p.SetupAt(places); err != nil {
			return pt, err
		}
	}
	for i, axis := range p.Axes {
		value, err := p.set(&pt.setup, axis, axis.Values[places[i]])
		if err != nil {
			return pt, err
		}
		if pt.values = append(pt.values, value); i == 0 {
			pt.x = value.number
		}
	}
	if pt.chosen, err = p.Experiment.complete(&pt.setup); err != nil && p.Experiment.ofNetworks && len(p.Axes) > 0 {
		err = fmt.Errorf("at %s: %w", describe(pt), err)
	}
	return pt, err
}

// set gives a setup one value of an axis.
func (p Plan) set(s *Setup, axis Axis, text string) (setting, error) {
	if axis.Own {
		number, err := strconv.ParseFloat(text, 64)
		return setting{name: axis.Name, text: text, key: text, number: number, numeric: err == nil && !math.IsNaN(number) && !math.IsInf(number, 0)}, nil
	}
	parameter, err := p.Experiment.find(axis.Name, s)
	if err != nil {
		return setting{}, err
	}
	if err := parameter.Value.Set(text); err != nil {
		return setting{}, fmt.Errorf("%s cannot be %q: %w", axis.Name, text, err)
	}
	return settingOf(parameter), nil
}

// describe names a point for a person.
func describe(pt point) string {
	words := make([]string, len(pt.values))
	for i, value := range pt.values {
		words[i] = value.name + "=" + value.text
	}
	return strings.Join(words, " ")
}

func (e *Experiment) find(name string, s *Setup) (impair.Parameter, error) {
	var names []string
	for _, parameter := range e.Parameters(s) {
		if parameter.Name == name {
			return parameter, nil
		}
		names = append(names, parameter.Name)
	}
	return impair.Parameter{}, fmt.Errorf("a %s sweep cannot vary %q: choose from %s", e.Name, name, strings.Join(names, ", "))
}
