//go:build linux

package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/testkit/standin"
)

// Each file in testdata/released lists what release 12bf863 offers, a line each.
// The program may offer more, but never less.

// offered is a set of such lines.
type offered map[string]bool

func (o offered) add(format string, args ...any) { o[fmt.Sprintf(format, args...)] = true }

func (o offered) expectReleased(t *testing.T, name string) {
	t.Helper()
	released, err := os.ReadFile(filepath.Join("testdata", "released", name+".txt"))
	if err != nil || len(released) == 0 {
		t.Fatalf("no list of %s: %v", name, err)
	}
	for line := range strings.Lines(string(released)) {
		if line = strings.TrimSpace(line); !o[line] {
			t.Errorf("released, but gone: %s", line)
		}
	}
}

// addKeys adds the path and the type of each value in a stream of JSON objects.
func (o offered) addKeys(t *testing.T, source, text string) {
	t.Helper()
	for decoder := json.NewDecoder(strings.NewReader(text)); decoder.More(); {
		var object any
		if err := decoder.Decode(&object); err != nil {
			t.Fatalf("%s: %v", source, err)
		}
		o.addValue(source+" ", object)
	}
}

func (o offered) addValue(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			o.add("%s.%s", path, key)
			o.addValue(path+"."+key, member)
		}
	case []any:
		for _, element := range value {
			o.addValue(path+"[]", element)
		}
	default:
		o.add("%s %T", path, value)
	}
}

func TestReleasedFlagsRemain(t *testing.T) {
	root, got := newRootCommand(), offered{}
	root.InitDefaultCompletionCmd()
	root.InitDefaultHelpCmd()
	root.InitDefaultVersionFlag()
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		got.add("%s", cmd.CommandPath())
		addFlag := func(flag *pflag.Flag) {
			if flag.Shorthand != "" {
				got.add("%s -%s is --%s", cmd.CommandPath(), flag.Shorthand, flag.Name)
			}
			// A flag that chooses among words may gain some.
			for word := range strings.SplitSeq(flag.Value.Type(), "|") {
				got.add("%s --%s %s", cmd.CommandPath(), flag.Name, word)
			}
		}
		cmd.LocalFlags().VisitAll(addFlag)
		cmd.InheritedFlags().VisitAll(addFlag)
		for _, child := range cmd.Commands() {
			visit(child)
		}
	}
	visit(root)
	got.expectReleased(t, "flags")
}

func TestReleasedJSONKeysRemain(t *testing.T) {
	t.Parallel()
	dir, got := t.TempDir(), offered{}
	// Each setting that a sweep varies becomes a key.
	varied := func(settings string) string { return " --vary " + strings.Join(strings.Fields(settings), " --vary ") }
	for _, c := range []struct{ source, arguments string }{
		{"sim", "--stations 2 --slots 4 --bytes 200 --duration 20ms --record DIR/air_20Msps.cs8"},
		{"sim", "--engine slot --stations 2 --duration 200ms --per-station"},
		{"rx", "DIR/air_20Msps.cs8"},
		{"slots", "DIR/air_20Msps.cs8"},
		{"analyze", ""},
		{"sweep phy", "--out DIR/phy --frames 1" + varied(`snr=10 ppm=0 cfo=0 gain-spread=0 delay=0s delay-spread=0s pulse=rrc
			roll-off=0.5 distortion=30 phase-settling=0 level=-14 float=false bandwidth=15M offset=0 dc=0 dc-drift=0
			iq-gain=0 iq-phase=0 swap-iq=false tone=30 tone-frequency=2M interferer=ofdm interferer-gain=0 interferer-duty=0.1
			sample-rate=20M bytes=14 rate=11 short-preamble=false`)},
		{"sweep phy", "--out DIR/square --frames 1 --bytes 14 --rate 11 --pulse square --vary pulse-cutoff=8M"},
		{"sweep detector", "--out DIR/detector --vary snr=10 --exchanges 1"},
		{"sweep network", "--out DIR/network --runs 2" + varied("snr=20 stations=2 slots=4 duration=5ms mac=zc")},
		{"paper", "--out DIR/paper --quick --only 5"},
	} {
		args := strings.Fields(c.source + " --json " + strings.ReplaceAll(c.arguments, "DIR", dir))
		var stdout, stderr bytes.Buffer
		if code := run(t.Context(), args, nil, &stdout, &stderr); code != exitDone {
			t.Fatalf("%s: exit code %d\n%s", args, code, &stderr)
		}
		got.addKeys(t, c.source, stdout.String())
	}
	got.expectReleased(t, "json")
}

func TestReleasedJSONKeysOfRadioCommandsRemain(t *testing.T) {
	t.Parallel()
	bench, got := standin.New(t, standin.Options{Radios: 1}), offered{}
	for _, command := range []string{"doctor", "node"} {
		// doctor's exit code depends on the speed of the machine.
		output, _ := bench.Command(t, "zcradio", command, "hackrf", "--json", "--duration", "100ms").Output()
		got.addKeys(t, command, string(output))
	}
	got.expectReleased(t, "json-radio")
}

func TestReleasedMetricsAndRoutesRemain(t *testing.T) {
	t.Parallel()
	s, got := startServer(t, nil, "sim", "--stations", "2", "--pprof"), offered{}
	s.awaitMetric("zcradio_stream_time_seconds", 0.05)
	_, metrics := s.get("metrics")
	for _, series := range regexp.MustCompile(`(?m)^(# TYPE zcradio_.*|zcradio_\S+)`).FindAllString(metrics, -1) {
		got.add("%s", series)
	}
	_, state := s.get("page/state")
	got.addKeys(t, "/page/state", state)

	for _, route := range []string{
		"GET /", "GET /metrics", "GET /page/state", "GET /page/main.js", "GET /page/style.css",
		"GET /debug/pprof/", "GET /debug/pprof/cmdline", "GET /debug/pprof/symbol", "GET /debug/pprof/heap",
		"GET /debug/pprof/profile?seconds=1", "GET /debug/pprof/trace?seconds=0.01",
		`POST /page/control {"speed":0}`, `POST /page/control {"snrDb":15,"skewPpm":10}`,
		`POST /page/control {"add":true}`, `POST /page/control {"remove":1}`,
	} {
		words := append(strings.Fields(route), "")
		request, _ := http.NewRequest(words[0], s.url+words[1][1:], strings.NewReader(words[2])) // The URL is our own.
		request.Header.Set("Content-Type", "application/json")
		reply, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		_, _ = io.Copy(io.Discard, reply.Body) // Only the status matters.
		_ = reply.Body.Close()
		got.add("%s %d", route, reply.StatusCode)
	}
	got.expectReleased(t, "http")
}
