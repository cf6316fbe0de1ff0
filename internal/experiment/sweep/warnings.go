package sweep

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// This file finds what would make a sweep mislead, and says each thing once for all its points.

// Notes is what to tell the user before a sweep runs.
type Notes struct {
	// Choices gives the values of the automatic settings, if there are any.
	Choices string
	// Transmissions says where and how strongly it transmits, if it does.
	Transmissions string
	Warnings      []string
}

// warning is a [sim.Warning] as a journal holds it.
type warning struct {
	Topic string `json:"topic"`
	Text  string `json:"text"`
}

// asSimulated names the pulse that a roll-off or a cutoff implies, and fills in its default.
func (s Setup) asSimulated() Setup {
	s.Channel, s.Network.Config.Channel = s.Channel.AsSimulated(), s.Network.Config.Channel.AsSimulated()
	return s
}

// whyUnused says why a parameter has no effect with the other settings, or returns "".
func (s Setup) whyUnused(name string) string {
	if s.Network.built != nil {
		return s.Network.whyUnused(name)
	}
	return cmp.Or(s.Radios.whyUnused(name), s.Channel.WhyUnused(name))
}

// checkAxesMatter refuses an axis that has no effect at any point. Its flat curve would look like good news.
func (p Plan) checkAxesMatter(points []point) error {
	for _, axis := range p.Axes {
		if !axis.Own && !slices.ContainsFunc(points, func(pt point) bool { return pt.setup.whyUnused(axis.Name) == "" }) {
			return fmt.Errorf("varying %s would change nothing: %s", axis.Name, points[0].setup.whyUnused(axis.Name))
		}
	}
	return nil
}

// settingWarnings returns what can be said before the runs.
func (p Plan) settingWarnings(points []point) []string {
	given := slices.Clone(p.Given)
	for _, axis := range p.Axes {
		if !axis.Own {
			given = append(given, axis.Name)
		}
	}
	return gather(points, func(i int) []warning { return points[i].warnings(given) })
}

func (pt point) warnings(given []string) (warnings []warning) {
	s := pt.setup
	for _, name := range given {
		if reason := s.whyUnused(name); reason != "" {
			warnings = append(warnings, warning{"--" + name, fmt.Sprintf("--%s has no effect: %s", name, reason)})
		}
	}
	if s.Network.built != nil {
		warnings = append(warnings, s.Network.warnings(given, pt.chosen)...)
	}
	return warnings
}

// gather returns the first warning on each topic, with the points that have that topic.
func gather(points []point, at func(point int) []warning) []string {
	type finding struct {
		warning
		first, last, count int
	}
	var findings []finding
	for i := range points {
		for _, w := range at(i) {
			known := slices.IndexFunc(findings, func(f finding) bool { return f.Topic == w.Topic })
			if known < 0 {
				findings = append(findings, finding{w, i, i, 1})
			} else if f := &findings[known]; f.last != i {
				f.last, f.count = i, f.count+1
			}
		}
	}
	var lines []string
	for _, f := range findings {
		switch {
		case f.count == len(points) && strings.HasPrefix(f.Topic, "--") || len(points[0].values) == 0:
			lines = append(lines, f.Text)
		case f.count == 1:
			lines = append(lines, fmt.Sprintf("at %s: %s", describe(points[f.first]), f.Text))
		default:
			lines = append(lines, fmt.Sprintf("at %d of %d points, first at %s: %s", f.count, len(points), describe(points[f.first]), f.Text))
		}
	}
	return lines
}
