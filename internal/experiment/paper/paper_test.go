package paper

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"go.uber.org/goleak"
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

func TestQuickRunWritesAWholeReport(t *testing.T) {
	options := Options{Dir: t.TempDir(), Seed: 1, Quick: true}
	// These hold with so wide a margin that a quick run shows them.
	want := map[string]Verdict{"1a": Reproduced, "1b": NotReproduced, "2d": Reproduced, "2f": Reproduced, "3d": Reproduced, "6a": Reproduced, "6d": Measured}
	if testing.Short() {
		options.Only, want = []int{5}, nil
	}
	claims, missing, err := Run(t.Context(), options)
	if err != nil || missing > 0 {
		t.Fatalf("%d runs missing, error %v", missing, err)
	}
	html := read(t, filepath.Join(options.Dir, PageName))
	for _, claim := range claims {
		if verdict, known := want[claim.ID]; known && verdict != claim.Verdict {
			t.Errorf("claim %s is %s: %s", claim.ID, claim.Verdict, claim.Ours)
		}
		delete(want, claim.ID)
		if strings.Count(html, `id="claim-`+claim.ID+`"`) != 1 || claim.Ours == "" || claim.Test == "" && claim.Verdict != Measured {
			t.Errorf("claim %+v is incomplete, or not once on the page", claim)
		}
	}
	if len(want) > 0 {
		t.Errorf("no claims %v", want)
	}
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
