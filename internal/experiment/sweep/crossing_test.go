package sweep

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/zcradio/zcradio/internal/testkit" // seeds the property tests
)

// losing returns a table in which each point lost so many of 100 frames.
func losing(t *testing.T, axis string, lost ...float64) *Table {
	t.Helper()
	p := plan(t, PHY, 100, axis)
	points, err := p.points()
	if err != nil {
		t.Fatal(err)
	}
	var jobs []outcome
	for _, count := range lost {
		jobs = append(jobs, outcome{Loss: tally{count, 100}})
	}
	return p.tabulate(points, jobs)
}

func TestCrossings(t *testing.T) {
	for _, c := range []struct {
		axis          string
		lost          []float64
		text, columns string
	}{
		{"snr=6:9:1", []float64{50, 2, 1, 30}, "2 crossings: the loss falls through 8% between 6 and 7 dB", "- - -"},
		{"snr=4:10:3", []float64{100, 40, 1}, "falls through 8% between 7 and 10 dB: add points there", "- 7 10"},
		{"snr=1,2", []float64{100, 90}, "above 8% at every point from 1 to 2 dB", "- - -"},
		{"bytes=100,200", []float64{0, 8}, "within 8% at every point", "- - -"},
		// The odds are 1/49 and 1/4, and those of 8% are 2/23.
		{"delay-spread=0s:200ns:100ns", []float64{0, 2, 20}, "rises through 8% between 100 and 200 ns, at about 158", "157.9 100 200"},
		{"delay-spread=0s:300ns:100ns", []float64{0, 7, 9, 50}, "(95%: 0 to 300)", "152.9 0 300"},
		{"cfo=1k,2k", []float64{7, 9}, "too few frames or points for an interval", "1.529 - -"},
	} {
		table := losing(t, c.axis, c.lost...)
		first := func(name string) string { return strings.Fields(column(t, table, name))[0] }
		text, columns := fmt.Sprint(table.crossingLines()), first("crossing")+" "+first("crossing_low")+" "+first("crossing_high")
		if !strings.Contains(text, c.text) || columns != c.columns {
			t.Errorf("%s with %v lost: %s; the columns are %s", c.axis, c.lost, text, columns)
		}
	}
}

func TestACrossingLiesWithinItsIntervalAndTheAxis(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		var lost []float64
		for _, count := range rapid.SliceOfN(rapid.IntRange(0, 100), 4, 4).Draw(r, "lost") {
			lost = append(lost, float64(count))
		}
		x := losing(t, rapid.SampledFrom([]string{"snr=5:8:1", "tone=8:5:1"}).Draw(r, "axis"), lost...).rows[0].crossings[0]
		if x.Value < 5 || x.Value > 8 || x.Value < x.Low || x.Value > x.High || math.IsInf(x.Value, 0) || x.text == "" {
			r.Fatalf("got %+v", x)
		}
	})
}

func TestRequirements(t *testing.T) {
	table := losing(t, "snr=4:10:3", 100, 29, 1)
	for text, want := range map[string]string{
		"loss<=1":       "holds at 3 of 3 points",
		"LOSS < 1":      "does not hold at 1 of 3 points, first at snr=4, where it is 1",
		"loss≥1%":       "holds at 3 of 3 points, but at 1 not with 95% confidence",
		"loss_low>=1%":  "does not hold at 1 of 3",
		"loss>=29%":     "does not hold at 1 of 3",
		"crossing<=10":  "holds",
		"crossing<=9.9": "does not hold on the curve, where it is undefined",
	} {
		r, err := ParseRequirement(text)
		if err != nil {
			t.Fatal(text, err)
		}
		table.plan.Requirements = []Requirement{r}
		if held, err := table.Verdicts(); !strings.Contains(fmt.Sprint(held, err), want) || (err == nil) != strings.HasPrefix(want, "holds") {
			t.Errorf("%s: %q, %v", text, held, err)
		}
	}
	if r, err := ParseRequirement("delay_p99_s_high<20ms"); err != nil || r.bound != 0.02 {
		t.Errorf("a time gives %+v, %v", r, err)
	}
	for _, text := range []string{"", "loss", "loss=0", "loss<", "<1", "loss<NaN", "loss<1ms", "collisions_per_s<1s", "loss<0,5", "0<loss<1"} {
		if r, err := ParseRequirement(text); err == nil {
			t.Errorf("%q gives %+v", text, r)
		}
	}
}
