package paper

import (
	"strings"
	"testing"

	"github.com/zcradio/zcradio/internal/experiment/stats"
)

func TestVerdictsWeighTheInterval(t *testing.T) {
	figure := stats.Interval{Value: 10, Low: 9, High: 11}
	for i, c := range []struct{ got, want Verdict }{
		{atLeast(figure, 9), Reproduced}, {atLeast(figure, 10), Undecided}, {atLeast(figure, 12), NotReproduced},
		{atMost(figure, 11), Reproduced}, {atMost(figure, 10), Undecided}, {atMost(figure, 8), NotReproduced},
		{within(figure, 10, 0.2), Reproduced}, {within(figure, 10, 0.05), Undecided}, {within(figure, 20, 0.2), NotReproduced},
		{both(Reproduced, Undecided), Undecided}, {both(Undecided, Reproduced), Undecided}, {both(Undecided, NotReproduced), NotReproduced},
		{overall(Reproduced, Reproduced), Reproduced}, {overall(Reproduced, Undecided), Undecided}, {overall(), Undecided},
		{overall(Reproduced, NotReproduced), Partly}, {overall(Undecided, NotReproduced), NotReproduced},
	} {
		if c.got != c.want {
			t.Errorf("case %d: %s, want %s", i, c.got, c.want)
		}
	}
}

// verdictWith judges a claim of the full plan on made-up measurements, given each run's name.
func verdictWith(t *testing.T, id string, invent func(name string) measures) Verdict {
	p := &plan{}
	e := planners[id[0]-'1'](p)
	for _, job := range p.jobs {
		*job.result = invent(job.Key)
	}
	s, err := e.section()
	if err != nil {
		t.Fatal(err)
	}
	for _, claim := range s.Claims {
		if claim.ID == id {
			return claim.Verdict
		}
	}
	return ""
}

func TestVerdictsFollowTheData(t *testing.T) {
	all := func(m measures) func(string) measures { return func(string) measures { return m } }
	only := func(part string, there, elsewhere measures) func(string) measures {
		return func(name string) measures {
			if strings.Contains(name, part) {
				return there
			}
			return elsewhere
		}
	}
	fast, slow := measures{GoodputMbps: 8}, measures{GoodputMbps: 1}
	many, one := measures{Voice: voiceMeasures{Calls: 18}}, measures{Voice: voiceMeasures{Calls: 1}}
	for i, c := range []struct {
		id     string
		invent func(string) measures
		want   Verdict
	}{
		{"1d", all(measures{ConvergenceSeconds: 2.9}), Reproduced},
		{"1d", all(measures{ConvergenceSeconds: 3.1}), NotReproduced},
		{"2b", only(" zc ", fast, slow), Reproduced},
		{"2b", only(" dcf ", fast, slow), NotReproduced},
		{"2b", only(" dcf M=192 ", fast, slow), Partly},
		{"2f", all(measures{Converged: true, LateCollisions: 1}), NotReproduced},
		{"3a", only("p=1 ", slow, fast), Partly},
		{"4c", only(" zc ", many, one), Reproduced},
		{"4c", all(many), NotReproduced},
		{"5a", only(" zc ", slow, fast), NotReproduced},
		{"6a", all(measures{}), NotReproduced},
	} {
		if got := verdictWith(t, c.id, c.invent); got != c.want {
			t.Errorf("case %d: claim %s is %q, want %s", i, c.id, got, c.want)
		}
	}
}

func TestWording(t *testing.T) {
	for want, got := range map[string]string{
		"2.56 ± 0.05 s": show(stats.Interval{Value: 2.561, Low: 2.52, High: 2.602}, "s"),
		"128 ± 1%":      show(stats.Interval{Value: 128, Low: 127.9, High: 128.1}, "%"),
		"0.17 ± 0.43":   show(stats.Interval{Value: 0.1667, Low: -0.262, High: 0.595}, ""),
		"0":             show(stats.Exact(0), ""),
		"1 to 4 and 16": spans([]float64{1, 2, 4, 8, 16}, func(i int) bool { return i != 3 }),
		"none":          spans([]float64{1}, func(int) bool { return false }),
	} {
		if got = strings.ReplaceAll(got, "\u00a0", " "); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
