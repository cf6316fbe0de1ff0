package sweep

import (
	"slices"
	"strings"
	"testing"
)

func TestOverlappingFramesAreCountedEachByItself(t *testing.T) {
	// The second frame is recovered at 20 dB, and lies under the noise at -20 dB.
	table := runAll(t, plan(t, PHY, 10, "overlap-gain=off,-10,-50", "snr=30", "bytes=500"), t.TempDir())
	records := table.records()
	for column, want := range map[string][]string{"loss": {"0", "0", "0"}, "overlap_loss": {"", "0", "1"}} {
		for i, record := range records[1:] {
			if got := record[slices.Index(records[0], column)]; got != want[i] {
				t.Errorf("%s at %s dB is %q, want %q", column, record[0], got, want[i])
			}
		}
	}
	if len(table.Warnings) > 0 {
		t.Errorf("it warns: %q", table.Warnings)
	}
	if plain := runAll(t, plan(t, PHY, 1, "snr=20"), t.TempDir()); slices.Contains(plain.records()[0], "overlap_loss") {
		t.Error("a sweep without overlaps has a column for them")
	}
}

func TestALinkThatWouldMisleadGetsAWarning(t *testing.T) {
	for want, axes := range map[string][]string{"converter clips": {"tone=-20"}, "do not overlap": {"overlap-gain=-10", "bytes=100"}} {
		if got := runAll(t, plan(t, PHY, 1, axes...), t.TempDir()).Warnings; len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("%v warns %q", axes, got)
		}
	}
}
