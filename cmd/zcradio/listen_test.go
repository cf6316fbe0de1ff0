//go:build unix

package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for: %s", what)
		}
	}
}

type sharedText struct {
	mutex sync.Mutex
	text  strings.Builder
}

func (s *sharedText) Write(p []byte) (int, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.text.Write(p)
}

func (s *sharedText) String() string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.text.String()
}

// server is a zcradio process that listens on a free port of 127.0.0.1.
type server struct {
	t              *testing.T
	process        *exec.Cmd
	wait           func() error
	url            string
	stdout, stderr sharedText
}

func startServer(t *testing.T, stdin io.Reader, args ...string) *server {
	s := &server{t: t, process: exec.Command("zcradio", append(args, "--listen", "0")...)}
	s.process.Stdin, s.process.Stdout, s.process.Stderr, s.wait = stdin, &s.stdout, &s.stderr, sync.OnceValue(s.process.Wait)
	if err := s.process.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = s.stop(os.Kill) // It may have ended already.
		t.Logf("zcradio %s:\n%s", args[0], &s.stderr)
	})
	s.url = s.awaitStderr(`http://127\.0\.0\.1:\d+/`)
	return s
}

func (s *server) awaitStderr(pattern string) (match string) {
	s.t.Helper()
	eventually(s.t, pattern, func() bool {
		match = regexp.MustCompile(pattern).FindString(s.stderr.String())
		return match != ""
	})
	return match
}

func (s *server) stop(signal os.Signal) error {
	_ = s.process.Process.Signal(signal) // The wait tells how it ended.
	return s.wait()
}

func (s *server) get(path string) (status int, body string) {
	s.t.Helper()
	request, _ := http.NewRequest(http.MethodGet, s.url+path, nil) // The URL is our own.
	request.Close = true
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		s.t.Fatal(err)
	}
	defer func() { _ = reply.Body.Close() }()
	text, _ := io.ReadAll(reply.Body) // The caller looks at what came.
	return reply.StatusCode, string(text)
}

func (s *server) metric(series string) float64 {
	s.t.Helper()
	_, body := s.get("metrics")
	_, rest, _ := strings.Cut(body, "\n"+series+" ")
	text, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		s.t.Fatalf("there is no series %s", series)
	}
	return value
}

func (s *server) awaitMetric(series string, above float64) {
	s.t.Helper()
	eventually(s.t, series, func() bool { return s.metric(series) > above })
}

func TestSimWithListenRunsUntilInterrupted(t *testing.T) {
	t.Parallel()
	report := filepath.Join(t.TempDir(), "run.html")
	s := startServer(t, nil, "sim", "--engine", "slot", "--speed", "20", "--json", "--report", report)
	s.awaitMetric("zcradio_stream_time_seconds", 2)
	if page, _ := s.get(""); page != http.StatusOK || s.metric("zcradio_stations") != 9 {
		t.Errorf("the page has status %d", page)
	}
	if status, _ := s.get("debug/pprof/"); status != http.StatusNotFound {
		t.Errorf("pprof, unasked, has status %d", status)
	}
	var result struct{ Converged bool }
	if err := s.stop(os.Interrupt); err != nil || json.Unmarshal([]byte(s.stdout.String()), &result) != nil || !result.Converged {
		t.Errorf("ended with %v and %s", err, &s.stdout)
	}
	if page, err := os.ReadFile(report); err != nil || !bytes.HasSuffix(page, []byte("</html>\n")) {
		t.Errorf("the report is not whole: %v", err)
	}
}

func TestRxAndSlotsServeWhatAPipeBrings(t *testing.T) {
	t.Parallel()
	samples, err := exec.Command("zcradio", "sim", "--stations", "2", "--bytes", "200", "--duration", "20ms", "--record", "-").Output()
	if err != nil {
		t.Fatal(err)
	}
	for command, series := range map[string]string{
		"rx": `zcradio_frames_received_total{rate_mbps="11",result="ok"}`, "slots": `zcradio_slots_total{kind="acked"}`,
	} {
		reader, writer, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		s := startServer(t, reader, command, "-", "--pprof")
		if _, err := writer.Write(samples); err != nil {
			t.Fatal(err)
		}
		s.awaitMetric(series, 10)
		if status, _ := s.get("debug/pprof/"); status != http.StatusOK || s.metric("zcradio_noise_floor_dbfs") > -20 {
			t.Errorf("%s: pprof has status %d, or the noise floor is wrong", command, status)
		}
		if err := errors.Join(writer.Close(), s.wait(), reader.Close()); err != nil {
			t.Errorf("%s: %v", command, err)
		}
	}
}
