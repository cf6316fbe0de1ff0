package paper

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/zcradio/zcradio/internal/sim"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestQuickRunDrawsEverythingAndJudgesNothing(t *testing.T) {
	options := Options{Dir: t.TempDir(), Seed: 1, Quick: true}
	if testing.Short() {
		options.Only = []int{5}
	}
	report, missing, err := Run(t.Context(), options)
	if err != nil || missing > 0 || len(report.Claims) == 0 || len(report.Warnings) != 1 {
		t.Fatalf("%d runs missing, report %v, error %v", missing, report, err)
	}
	for _, c := range report.Claims {
		if c != (Claim{ID: c.ID, Paper: c.Paper, Test: c.Test}) {
			t.Errorf("a quick run has findings: %+v", c)
		}
	}
	for _, name := range []string{PageName, markdownName, "claims.csv"} {
		if verdict := regexp.MustCompile(`reproduced|partly|undecided|measured`).FindString(read(t, filepath.Join(options.Dir, name))); verdict != "" {
			t.Errorf("%s says %q", name, verdict)
		}
	}
	html := read(t, filepath.Join(options.Dir, PageName))
	if flaw := regexp.MustCompile(`NaN|Inf\b|%!|<script|src=|href="(?:http|/)|url\(`).FindString(html); flaw != "" || !strings.Contains(html, "quick run") {
		t.Errorf("the page has %q, or no warning that it was quick", flaw)
	}
	figures := regexp.MustCompile(`<figcaption>(.+?)\.csv`).FindAllStringSubmatch(html, -1)
	if len(figures) < 4 || len(figures) != strings.Count(html, "<svg") {
		t.Errorf("%d figures", len(figures))
	}
	for _, figure := range figures {
		table := read(t, filepath.Join(options.Dir, figure[1]+".csv"))
		if rows, err := csv.NewReader(strings.NewReader(table)).ReadAll(); err != nil || len(rows) < 3 || strings.Contains(table, "NaN") {
			t.Errorf("%s.csv: error %v in %q", figure[1], err, table)
		}
		if !strings.HasPrefix(read(t, filepath.Join(options.Dir, figure[1]+".png")), "\x89PNG") {
			t.Errorf("%s.png is no picture", figure[1])
		}
	}
}

// The fixture is from "paper --quick --only 5,6". Group 6 still holds, and group 5 counted missing ACKs.
func TestOpensARevision1Journal(t *testing.T) {
	fixture, options := read(t, "testdata/revision-1.jsonl"), Options{Dir: t.TempDir(), Seed: 1, Quick: true, Only: []int{5, 6}}
	path := filepath.Join(options.Dir, "journal-1-of-1.jsonl")
	if err := os.WriteFile(path, []byte(fixture), 0o600); err != nil {
		t.Fatal(err)
	}
	report, _, err := Run(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	added, kept := strings.CutPrefix(read(t, path), fixture)
	if !kept || strings.Contains(added, `"key":"6 `) || strings.Count(added, `"key":"5 `) != 32 {
		t.Errorf("the journal kept its lines: %v; it gained\n%s", kept, added)
	}
	if want := "16 of the 48 runs were made by an earlier zcradio"; !strings.Contains(strings.Join(report.Warnings, " "), want) {
		t.Errorf("warnings %q, want %q", report.Warnings, want)
	}
}

func TestCollidedIsTheChannelsCount(t *testing.T) {
	lossy := network(sim.ZC, 4, saturated(1), 0, 200*time.Millisecond)
	lossy.FrameLoss = 0.5
	for name, c := range map[string]struct {
		config sim.Config
		want   float64
	}{
		"a lone sender that loses ACKs": {lossy, 0},
		"two senders in one slot":       {network(sim.ZC, 1, saturated(2), 0, 200*time.Millisecond), 100},
		"collisions in the warm-up":     {network(sim.ZC, 8, saturated(8), 500*time.Millisecond, 600*time.Millisecond), 0},
	} {
		if m, err := measure(t.Context(), c.config, 1); err != nil || m.CollidedPercent < c.want-2 || m.CollidedPercent > c.want {
			t.Errorf("%s: %v%% collided, want %v; error %v", name, m.CollidedPercent, c.want, err)
		}
	}
}

func TestOnlyThePapersNewcomerCollides(t *testing.T) {
	blind, err := arrivals(atOnce, sim.ZC, skipListening).run(t.Context(), 1)
	if a := blind.Arrivals; err != nil || a.ArrivalCollisions == 0 || len(a.ResolvedMs) == 0 {
		t.Errorf("without listening: %d collisions, resolved in %v ms; error %v", a.ArrivalCollisions, a.ResolvedMs, err)
	}
	listening, err := arrivals(atOnce, sim.ZC, nil).run(t.Context(), 1)
	if a := listening.Arrivals; err != nil || a.ArrivalCollisions > 0 || len(a.ResolvedMs) > 0 {
		t.Errorf("after listening: %d collisions, resolved in %v ms; error %v", a.ArrivalCollisions, a.ResolvedMs, err)
	}
}
