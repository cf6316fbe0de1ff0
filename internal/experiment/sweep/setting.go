package sweep

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/zcradio/zcradio/internal/sim/impair"
)

// This file writes settings out, so that a table or a plot says all that produced it.

// setting is a parameter's value in its plainest form, which is the same however it was written.
type setting struct {
	name, unit string
	// text is a word such as "off", or else number, in the unit.
	text    string
	number  float64
	numeric bool
	// key is the value in a journal, where a number stands for "off" and "auto" too.
	key string
}

func settingOf(parameter impair.Parameter) setting {
	word := parameter.Value.String()
	_, unit, _ := strings.Cut(parameter.Label, "(")
	s := setting{name: parameter.Name, unit: strings.TrimSuffix(unit, ")"), text: word, key: word}
	if parameter.Number != nil && !math.IsNaN(parameter.Number()) {
		s.number, s.numeric = parameter.Number(), word != "off" && word != "auto"
		if s.key = strconv.FormatFloat(s.number, 'f', -1, 64); s.numeric {
			s.text = s.key
		}
	}
	return s
}

// setting returns the named parameter, which must exist.
func (p Plan) setting(name string, s Setup) setting {
	parameter, _ := p.Experiment.find(name, &s)
	return settingOf(parameter)
}

// unitSuffixes end the names of columns. Other units go without saying.
var unitSuffixes = map[string]string{
	"dB": "_db", "dBFS": "_dbfs", "dBc": "_dbc", "kHz": "_khz", "MHz": "_mhz", "Hz": "_hz", "ns": "_ns", "µs": "_us", "s": "_s",
	"degrees": "_deg", "Msps": "_msps", "Mb/s": "_mbps",
}

// column names the setting with its unit, as in delay_spread_ns.
func (s setting) column() string { return strings.ReplaceAll(s.name, "-", "_") + unitSuffixes[s.unit] }

// String returns the setting as in "delay-spread 50 ns".
func (s setting) String() string { return s.name + " " + s.quantity() }

// quantity returns the value as in "50 ns".
func (s setting) quantity() string {
	if s.numeric && unitSuffixes[s.unit] != "" {
		return s.text + " " + s.unit
	}
	return s.text
}

// unvaried returns a point's settings that are on no axis. One that has no effect there has no text.
func (p Plan) unvaried(pt point) (settings []setting) {
	setup := pt.setup.asSimulated()
	for _, parameter := range p.Experiment.Parameters(&setup) {
		if s := settingOf(parameter); !p.Varies(s.name) {
			if setup.whyUnused(s.name) != "" || s.name == "roll-off" && s.number == 0 || s.name == "pulse-cutoff" && s.number == 0 ||
				p.Experiment.ofNetworks && setup.Network.hides(s.name) {
				s.text = ""
			}
			settings = append(settings, s)
		}
	}
	if setup.Receiver.isSet() {
		settings = append(settings, setting{name: "receiver", text: setup.Receiver.text})
	}
	return settings
}

// Varies reports whether a parameter is on an axis.
func (p Plan) Varies(name string) bool {
	return slices.ContainsFunc(p.Axes, func(a Axis) bool { return a.Name == name })
}

// summarise describes each unvaried setting that passes, as in "slots 8 to 32".
func (p Plan) summarise(points []point, pass func(setting) bool) (items []string) {
	var least, most []setting
	differs := map[string]bool{}
	for _, pt := range points {
		for i, s := range p.unvaried(pt) {
			if i == len(least) {
				least, most = append(least, s), append(most, s)
			}
			differs[s.name] = differs[s.name] || !s.numeric && s.text != "" && least[i].text != "" && s.text != least[i].text
			if s.text != "" && (least[i].text == "" || s.number < least[i].number) {
				least[i] = s
			}
			if s.text != "" && (most[i].text == "" || s.number > most[i].number) {
				most[i] = s
			}
		}
	}
	for i, s := range most {
		if s.text == "" || !pass(s) {
			continue
		}
		if differs[s.name] {
			s.text, s.numeric = "varies", false
		} else if least[i].text != s.text {
			s.text = least[i].text + " to " + s.text
		}
		items = append(items, s.String())
	}
	return items
}

// caption lists the seed and the unvaried settings, without the impairments that are absent and the
// network's options that were left alone.
func (p Plan) caption(points []point) []string {
	return append([]string{fmt.Sprint("seed ", p.Seed)}, p.summarise(points, func(s setting) bool {
		if p.Experiment.ofNetworks && !slices.Contains(leading, s.name) && s.name != "engine" && s.name != "traffic" {
			return s != p.setting(s.name, Network.Defaults) || slices.ContainsFunc(points, func(pt point) bool { return pt.setup.Network.IsGiven(s.name) })
		}
		return s.name == "snr" || s.name == "warmup" || s.name == "tx-gain" || s.name == "level" && s.numeric || !slices.Contains([]string{"0", "false", "off", "auto", "none"}, s.text)
	})...)
}

// choices says what was chosen for the automatic settings, if there are any.
func (p Plan) choices(points []point) string {
	return strings.Join(p.summarise(points, func(s setting) bool {
		return slices.ContainsFunc(points, func(pt point) bool { return slices.Contains(pt.chosen, s.name) })
	}), ", ")
}

// differences returns the flags that would turn the plan's unvaried settings into the others.
func (p Plan) differences(other Setup) (flags []string) {
	for _, parameter := range p.Experiment.Parameters(&other) {
		if s := settingOf(parameter); !p.Varies(s.name) && s != p.setting(s.name, p.Setup) {
			flags = append(flags, "--"+s.name+" "+cmp.Or(parameter.Value.String(), "0"))
		}
	}
	return flags
}
