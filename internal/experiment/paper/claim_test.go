package paper

import (
	"regexp"
	"slices"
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
		{above(stats.Exact(0), 0), NotReproduced}, {negative(stats.Exact(0)), NotReproduced}, {above(figure, 8), Reproduced},
		{both(Reproduced, Undecided), Undecided}, {both(Undecided, Reproduced), Undecided}, {both(Undecided, NotReproduced), NotReproduced},
		{overall(Reproduced, Reproduced), Reproduced}, {overall(Reproduced, Undecided), Undecided}, {overall(), Undecided},
		{overall(Reproduced, NotReproduced), Partly}, {overall(Undecided, NotReproduced), NotReproduced},
	} {
		if c.got != c.want {
			t.Errorf("case %d: %s, want %s", i, c.got, c.want)
		}
	}
}

// pageWith judges the full plan, or some groups of it, on made-up measurements, given each run's key.
func pageWith(t *testing.T, invent func(key string) measures, only ...int) page {
	t.Helper()
	p := newPlan(Options{Seed: 1, Only: only})
	for _, job := range p.jobs {
		*job.result = invent(job.Key)
		job.result.Revision = revision
	}
	result, err := p.page()
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func all(m measures) func(string) measures { return func(string) measures { return m } }

func only(part string, there, elsewhere measures) func(string) measures {
	pattern := regexp.MustCompile(part)
	return func(key string) measures {
		if pattern.MatchString(key) {
			return there
		}
		return elsewhere
	}
}

func TestVerdictsFollowTheData(t *testing.T) {
	fast, slow := measures{GoodputMbps: 8}, measures{GoodputMbps: 1}
	prompt, delayed := measures{InterAccessMs: 1}, measures{InterAccessMs: 2}
	calls := func(n int) measures { return measures{Voice: voiceMeasures{Calls: n}} }
	resolved := func(ms ...float64) measures { return measures{Arrivals: arrivalMeasures{ResolvedMs: ms}} }
	pages := func(seconds float64) (m measures) {
		m.Web.PageSeconds[ninetieth] = seconds
		return m
	}
	for i, c := range []struct {
		id               string
		invent           func(string) measures
		want, endOfRound Verdict
	}{
		{"1c", only("immediate", measures{ConvergenceSeconds: 9}, measures{}), Partly, Reproduced},
		{"1d", only("immediate", measures{ConvergenceSeconds: 3.1}, measures{ConvergenceSeconds: 2.9}), NotReproduced, Reproduced},
		{"2b", only(" zc at once ", fast, slow), Reproduced, NotReproduced},
		{"2b", only(" dcf ", fast, slow), NotReproduced, NotReproduced},
		{"2b", only(" zc .*M=192 ", fast, slow), Partly, Partly},
		{"2d", only(" zc |tdma M=64 ", fast, slow), Partly, Partly},
		{"2e", only(" zc ", prompt, delayed), Reproduced, Reproduced},
		{"2e", only(" zc .*M=([4-9]|..) ", prompt, delayed), Partly, Partly},
		{"2f", all(measures{Converged: true, LateCollisions: 1}), NotReproduced, NotReproduced},
		{"3a", only("p=1 ", slow, fast), Partly, Partly},
		{"3d", all(resolved()), Undecided, Undecided},
		{"3d", only("at once", resolved(400), resolved(600)), Reproduced, NotReproduced},
		{"4a", only("N=0 ", calls(21), calls(19)), NotReproduced, NotReproduced},
		{"4c", only(" zc ", calls(18), calls(1)), Reproduced, Reproduced},
		{"4c", all(calls(18)), NotReproduced, NotReproduced},
		{"4d", only(" zc ", pages(1), pages(1.5)), Partly, Partly},
		{"5a", only(" zc ", slow, fast), NotReproduced, NotReproduced},
		{"5b", all(measures{}), NotReproduced, NotReproduced},
		{"6a", all(measures{}), NotReproduced, ""},
	} {
		claims := pageWith(t, c.invent, int(c.id[0]-'0')).Claims()
		got := claims[slices.IndexFunc(claims, func(claim Claim) bool { return claim.ID == c.id })]
		if got.Verdict != c.want || got.VerdictEndOfRound != c.endOfRound {
			t.Errorf("case %d: claim %s is %q and %q, want %q and %q", i, c.id, got.Verdict, got.VerdictEndOfRound, c.want, c.endOfRound)
		}
	}
}

// When all runs measure the same, the data explain nothing. Only 1b's reason needs no data.
func TestAReasonNeedsEvidence(t *testing.T) {
	for _, c := range pageWith(t, all(measures{GoodputMbps: 1, Voice: voiceMeasures{Calls: 21}})).Claims() {
		if (c.Reason != "") != (c.ID == "1b") {
			t.Errorf("claim %s has the reason %q", c.ID, c.Reason)
		}
	}
}

func TestAMissingPointIsAnError(t *testing.T) {
	p := newPlan(Options{Quick: true, Only: []int{5}})
	p.quick = false
	if _, err := p.page(); err == nil || !strings.Contains(err.Error(), "at 64, which were not planned") {
		t.Errorf("judging 64 stations from 16 gave the error %v", err)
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
