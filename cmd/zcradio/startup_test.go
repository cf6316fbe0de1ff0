package main

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// Every run pays for every package's initialisers, mostly in page faults, so their memory stands
// in for their time. Put a new table, template or regular expression behind sync.OnceValue.
func TestInitialisersStayLight(t *testing.T) {
	if testing.Short() {
		t.Skip("the race detector allocates differently")
	}
	const mostBytes, mostOwnBytes = 850_000, 96_000
	// The test binary has more packages than the program.
	list, err := exec.Command("go", "list", "-deps", ".").Output()
	if err != nil {
		t.Fatal(err)
	}
	linked, program := strings.Fields(string(list)), exec.Command("zcradio", "--version")
	program.Env = append(os.Environ(), "GODEBUG=inittrace=1")
	trace, err := program.CombinedOutput()
	var total, own int
	var heavy []string
	for line := range strings.Lines(string(trace)) {
		var name string
		var at, clock float64
		var bytes int
		if _, err := fmt.Sscanf(line, "init %s @%g ms, %g ms clock, %d bytes", &name, &at, &clock, &bytes); err != nil || !slices.Contains(linked, name) {
			continue
		}
		if total += bytes; strings.HasPrefix(name, "github.com/zcradio/") {
			own += bytes
		}
		if bytes > 4000 {
			heavy = append(heavy, fmt.Sprint(name, " ", bytes))
		}
	}
	if t.Log(strings.Join(heavy, "\n")); err != nil || own == 0 || own > mostOwnBytes || total > mostBytes {
		t.Errorf("initialisers allocate %d bytes, and ours %d of them; want at most %d and %d (%v)", total, own, mostBytes, mostOwnBytes, err)
	}
}

func TestACommandLineMakesOnlyItsOwnCommand(t *testing.T) {
	for _, cmd := range commands("") {
		if made := newRootCommand(cmd.Name()).Commands(); len(made) != 1 || made[0].Name() != cmd.Name() {
			t.Errorf("%s makes %d commands", cmd.Name(), len(made))
		}
	}
}
