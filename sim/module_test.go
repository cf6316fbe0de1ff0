package sim_test

import (
	"bytes"
	"encoding/csv"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

func read(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// Another module can import nothing internal, and the Example must still be short.
func TestTheExampleRunsAsAnotherModule(t *testing.T) {
	if testing.Short() {
		t.Skip("builds a program")
	}
	t.Parallel()
	const module = "github.com/zcradio/zcradio"
	root, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	dir, source := t.TempDir(), read(t, "example_test.go")
	if lines := strings.Count(source, "\n"); lines >= 60 {
		t.Errorf("the Example has %d lines", lines)
	}
	// With our own requirements and sums, the module cache has all that it needs.
	for name, content := range map[string]string{
		"main.go": strings.NewReplacer("package sim_test", "package main", "func Example()", "func main()").Replace(source),
		"go.sum":  read(t, root, "go.sum"),
		"go.mod": strings.Replace(read(t, root, "go.mod"), module, "example.com/mine", 1) +
			"require " + module + " v0.0.0\nreplace " + module + " => " + strconv.Quote(root) + "\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.CommandContext(t.Context(), "go", "run", ".")
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off")
	if output, err := cmd.CombinedOutput(); err != nil || !bytes.Contains(output, []byte("goodput_mbps (95%)")) {
		t.Fatalf("%v\n%s", err, output)
	}
	if plot := read(t, dir, "macs", "goodput_mbps.svg"); !strings.Contains(plot, "mac p-persistent") || !strings.HasPrefix(read(t, dir, "macs", "goodput_mbps.png"), "\x89PNG") {
		t.Error("the plot lacks the MAC")
	}
	records, err := csv.NewReader(strings.NewReader(read(t, dir, "macs", "results.csv"))).ReadAll()
	if err != nil || len(records) != 1+6*3 {
		t.Fatalf("%d records, %v", len(records), err)
	}
	// At 64 stations, one in 8 slots has an attempt: 6% of the turns collide, after 7.5 idle slots each.
	want := map[string][2]float64{"p-persistent": {7.2, 7.5}, "zc": {8.3, 8.4}, "dcf": {4.8, 5.5}}
	for _, record := range records[1:] {
		if record[0] == "64" {
			low, _ := strconv.ParseFloat(record[4], 64)
			high, _ := strconv.ParseFloat(record[5], 64)
			if bounds := want[record[1]]; low < bounds[0] || high > bounds[1] || low > high {
				t.Errorf("got %v, want within %v Mb/s", record[:6], bounds)
			}
		}
	}
}
