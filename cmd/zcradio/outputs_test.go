//go:build linux

package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"io"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/cli/fileio"
)

const precious = "an earlier result"

// inFolder moves a test to a new folder that holds good and bad inputs.
func inFolder(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	t.Setenv("ZCRADIO_LIBHACKRF", "no-such-library")
	succeed(t, []byte(sampleHex()), "tx good_20Msps.cs8 --hex -")
	for name, content := range map[string]string{
		"good.hex": sampleHex(), "late.hex": sampleHex() + "not hex\n", "empty": "", "bad.toml": "[[station",
		"huge_20Msps.cf32": strings.Repeat("\xfe", 80_000), "quiet_20Msps.cs8": strings.Repeat("\x00", 80_000),
	} {
		writeFile(t, name, content)
	}
	if err := cmp.Or(os.Mkdir("folder.cs8", 0o755), os.Mkdir("blocked.sigmf-meta", 0o755)); err != nil {
		t.Fatal(err)
	}
}

func writeFile(t *testing.T, name, content string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

// folderContents returns the files of the working folder by name.
func folderContents(t *testing.T) map[string]string {
	t.Helper()
	names, _ := filepath.Glob("*")
	contents := map[string]string{}
	for _, name := range names {
		content, _ := os.ReadFile(name) // A folder or a dangling link has none.
		contents[name] = string(content)
	}
	return contents
}

// withAndWithoutEarlierFiles checks that an action changes nothing in the working folder.
func withAndWithoutEarlierFiles(t *testing.T, what string, action func()) {
	t.Helper()
	outputs := []string{"o.cs8", "o.wav", "o.sigmf", "o.sigmf-data", "o.sigmf-meta", "o.pcap", "o.html", "blocked.sigmf-data"}
	for _, earlier := range []bool{false, true} {
		for _, name := range outputs {
			if _ = os.Remove(name); earlier {
				writeFile(t, name, precious)
			}
		}
		before := folderContents(t)
		action()
		if after := folderContents(t); !maps.Equal(before, after) {
			maps.DeleteFunc(after, func(name, content string) bool { was, found := before[name]; return found && was == content })
			t.Errorf("%s, with earlier files %v, changed %v", what, earlier, slices.Collect(maps.Keys(after)))
		}
	}
}

func TestAFailedStartChangesNoFile(t *testing.T) {
	inFolder(t)
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close() //nolint:errcheck // It only held the port.
	listen := "--listen " + busy.Addr().String()

	// A later flag overrides an earlier one, so a fault may replace one of the outputs.
	badOutputs := map[string]string{
		"--pcap no/x.pcap": "no such file", "--pcap folder.cs8": "is a directory", "--pcap /dev/full": "no space left",
		"--record no/x.cs8": "no such file", "--record folder.cs8": "is a directory", "--record blocked.sigmf-data": "is a directory",
		"--record o.pcap": "same file", "--record - --pcap -": "only one output", listen: "in use",
	}
	faults := func(prefix string, own map[string]string) map[string]string {
		for fault, cause := range badOutputs {
			own[prefix+fault] = cause
		}
		return own
	}
	for command, faults := range map[string]map[string]string{
		"sim --duration 1ms --record OUT --pcap o.pcap --report o.html": faults("", map[string]string{
			"--report no/x.html": "no such file", "--report folder.cs8": "is a directory", "--record o.unknown": "end the name in",
			"--scenario bad.toml": "bad.toml", "--scenario absent.toml": "no such file", "--engine slot": "sample engine",
			"--sample-rate 2M": "2 Msps", "--record o.wav --sample-rate 20000000.5": "WAV cannot",
		}),
		"rx --record OUT --pcap o.pcap": faults("good_20Msps.cs8 ", map[string]string{
			"absent.cs8": "no such file", "-": "empty", "good.hex": "format", "hackrf": "libhackrf", "huge_20Msps.cf32": "not floats",
			"good_20Msps.cs8 --offset 11M": "11 MHz", "- --listen 127.0.0.1:0 --speed 2 <good_20Msps.cs8": "--speed needs",
		}),
		"impair --snr 20": {
			"absent.cs8 OUT": "no such file", "- OUT": "empty", "huge_20Msps.cf32 OUT": "not floats", "quiet_20Msps.cs8 OUT": "no signal",
			"huge_20Msps.cf32 OUT --input-level 0": "not floats", "good_20Msps.cs8 OUT --doppler 1M": "Doppler",
			"good_20Msps.cs8 OUT -s 7M": "sample rate", "good_20Msps.cs8 blocked.sigmf-data": "is a directory",
		},
		"tx OUT": {
			"--hex late.hex": "line 4", "--hex - <late.hex": "line 4", "--hex empty": "no frame", "--hex -": "no frame", "--hex absent": "no such file",
			"--pcap empty": "empty", "--pcap good.hex": "not a pcap", "--pcap - <good.hex": "not a pcap", "--beacon x --sample-rate 2M": "too low",
		},
		"tx --beacon x": {
			"blocked.sigmf-data": "is a directory", "o.wav --format cf64_be": "WAV cannot", "o.sigmf-meta --format sc16q11": "no datatype", "hackrf": "libhackrf",
		},
		"--capture --fifo o.pcap --record OUT --extcap-interface": {
			"zcradio-hackrf": "libhackrf", "zcradio-file": "choose a recording", "zcradio-file --file absent.cs8": "no such file",
			"zcradio-file --file good_20Msps.cs8 --extcap-capture-filter x": "no capture filter",
		},
	} {
		for fault, cause := range faults {
			for _, recording := range []string{"o.cs8", "o.wav", "o.sigmf", "o.sigmf-meta"} {
				line, input, _ := strings.Cut(strings.ReplaceAll(command+" "+fault, "OUT", recording), "<")
				stdin, _ := os.ReadFile(input) // Most lines have none.
				withAndWithoutEarlierFiles(t, line, func() {
					// Frames from a pipe go straight into a new file, and those before a fault stay there.
					if _, err := os.Stat(recording); err != nil && input == "late.hex" {
						return
					}
					if got := execute(t, stdin, line); got.code == exitDone || !strings.Contains(got.stderr, cause) {
						t.Errorf("%s gives exit code %d and %q, want %q", line, got.code, got.stderr, cause)
					}
				})
			}
		}
	}
}

func TestARunInterruptedAtOnceChangesNoFile(t *testing.T) {
	inFolder(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, line := range []string{
		"sim --record o.sigmf --pcap o.pcap --report o.html", "rx - --record o.wav --pcap o.pcap",
		"tx o.sigmf-meta --beacon x --repeat 0", "tx o.cs8 --hex good.hex",
	} {
		withAndWithoutEarlierFiles(t, line, func() { run(ctx, strings.Fields(line), strings.NewReader(""), io.Discard, io.Discard) })
	}
}

// thenInterrupt is a pipe that brings its data, and a signal once more of it is wanted and ready holds.
type thenInterrupt struct {
	data   io.Reader
	cancel func()
	ready  func() bool
}

func (r thenInterrupt) Read(dst []byte) (int, error) {
	n, err := r.data.Read(dst)
	if err == nil {
		return n, nil
	}
	for deadline := time.Now().Add(time.Minute); !r.ready() && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	r.cancel()
	return 0, context.Canceled
}

func TestAnInterruptedRunWithoutFramesKeepsTheEarlierCapture(t *testing.T) {
	inFolder(t)
	writeFile(t, "o.pcap", precious)
	ctx, cancel := context.WithCancel(t.Context())
	stdin := thenInterrupt{bytes.NewReader(fileBytes(t, "quiet_20Msps.cs8")), cancel, func() bool { return fileio.HasContent("o.cs8") }}
	var stderr bytes.Buffer
	code := run(ctx, strings.Fields(rxFromPipe+"--record o.cs8 --pcap o.pcap"), stdin, io.Discard, &stderr)
	if code != exitDone || string(fileBytes(t, "o.pcap")) != precious || !strings.Contains(stderr.String(), "o.pcap is unchanged") {
		t.Errorf("exit code %d and %q", code, &stderr)
	}
	// A whole run without frames is a result, and replaces it.
	if succeed(t, nil, "rx quiet_20Msps.cs8 --pcap o.pcap"); len(fileBytes(t, "o.pcap")) != 24 {
		t.Errorf("the capture is %q", fileBytes(t, "o.pcap"))
	}
}

func TestOutputsKeepTheirLinksAndModes(t *testing.T) {
	inFolder(t)
	const sim = "sim --duration 2ms "
	for line, name := range map[string]string{
		sim + "--record": "a.cs8", sim + "--pcap": "b.pcap", sim + "--report": "c.html",
		"rx good_20Msps.cs8 --record": "d.wav", "rx good_20Msps.cs8 --pcap": "e.pcap", "tx --hex -": "f.cs8",
	} {
		writeFile(t, name, strings.Repeat(precious, 100_000))
		err := cmp.Or(os.Chmod(name, 0o600), os.Link(name, "hard"+name), os.Symlink(name, "soft"+name), os.Symlink("new"+name, "dangling"+name))
		if err != nil {
			t.Fatal(err)
		}
		succeed(t, []byte(sampleHex()), line, "soft"+name)
		succeed(t, []byte(sampleHex()), line, "dangling"+name)
		succeed(t, []byte(sampleHex()), line, os.DevNull)
		want := fileBytes(t, "new"+name)
		if info, _ := os.Stat(name); len(want) == 0 || !bytes.Equal(fileBytes(t, "hard"+name), want) || info.Mode() != 0o600 {
			t.Errorf("%s left %d bytes with mode %v, want %d", line, info.Size(), info.Mode(), len(want))
		}

		if err := syscall.Mkfifo("fifo"+name, 0o600); err != nil {
			t.Fatal(err)
		}
		piped := make(chan []byte)
		go func() { content, _ := os.ReadFile("fifo" + name); piped <- content }()
		if succeed(t, []byte(sampleHex()), line, "fifo"+name); len(<-piped) != len(want) {
			t.Errorf("%s gives another length through a named pipe", line)
		}
		if !strings.HasPrefix(line, "tx") && name != "d.wav" && succeed(t, nil, line, "/dev/stdout").stdout != string(want) {
			t.Errorf("%s gives something else on /dev/stdout", line)
		}
	}
}

func TestAFullDiskIsReportedAndKeepsTheEarlierReport(t *testing.T) {
	inFolder(t)
	for _, line := range []string{
		"sim --duration 2ms --record", "sim --duration 2ms --pcap", "sim --duration 2ms --report", "rx good_20Msps.cs8 --record",
		"rx good_20Msps.cs8 --pcap", "tx --beacon x", "--capture --extcap-interface zcradio-file --file good_20Msps.cs8 --fifo",
	} {
		if got := execute(t, nil, line, "/dev/full"); got.code != exitFailure || !strings.Contains(got.stderr, "no space left") {
			t.Errorf("%s gives %+v", line, got)
		}
	}
	withAndWithoutEarlierFiles(t, "a report over the size limit", func() {
		said, err := exec.Command("sh", "-c", "ulimit -f 4; exec zcradio sim --duration 2ms --report o.html").CombinedOutput()
		if err == nil || !bytes.Contains(said, []byte("o.html: file too large")) {
			t.Errorf("%v: %s", err, said)
		}
	})
}

func TestGivingUpOnABlockedPipeCompletesTheFiles(t *testing.T) {
	inFolder(t)
	// Standard output is full from the start, so rx blocks at its first line.
	unread, full, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = unread.Close(), full.Close() }()
	for written := 0; written == 0; {
		_ = full.SetWriteDeadline(time.Now().Add(50 * time.Millisecond))
		written, _ = full.Write(make([]byte, 2<<20))
	}
	rx := &piped{Cmd: exec.CommandContext(t.Context(), "zcradio", strings.Fields("rx good_20Msps.cs8 --record o.sigmf --pcap o.pcap")...)}
	if rx.Stdout, rx.Stderr = full, &rx.stderr; rx.Start() != nil {
		t.Fatal("rx did not start")
	}
	eventually(t, "a frame", func() bool { content, _ := os.ReadFile("o.pcap"); return len(content) > 24 })
	go func() {
		for rx.Process.Signal(syscall.SIGINT) == nil {
			time.Sleep(repeatWindow / 2)
		}
	}()
	rx.expectExit(t, exitFailure, "giving up")
	if got := succeed(t, nil, "rx --json o.sigmf"); got.goodPSDUs(t) == "" {
		t.Errorf("the archive gives %+v", got)
	}
	if got := succeed(t, nil, "tx /dev/null --pcap o.pcap"); got.stderr != "" {
		t.Errorf("the capture gives %+v", got)
	}
}

func TestInterruptedSimWritesAWholeReport(t *testing.T) {
	inFolder(t)
	writeFile(t, "o.html", precious)
	sim := startPiped(t, "sim --duration 1h --report o.html --pcap o.pcap")
	eventually(t, "a step", func() bool { return fileio.HasContent("o.pcap") })
	if got := string(fileBytes(t, "o.html")); got != precious {
		t.Errorf("during the run the report is %q", got)
	}
	_ = sim.Process.Signal(syscall.SIGINT)
	_, _ = io.Copy(io.Discard, sim.out)
	sim.expectExit(t, exitFailure, "zcradio: interrupted")
	if !bytes.HasSuffix(bytes.TrimSpace(fileBytes(t, "o.html")), []byte("</html>")) {
		t.Error("the report is not whole")
	}
}

func TestRxSaysWhatACopyLoses(t *testing.T) {
	inFolder(t)
	for level, want := range map[complex64]string{0.5: "", 3: "1000 of 1000 samples clip in cs8", 0.001: "only 0.13 quantiser steps"} {
		var samples bytes.Buffer
		if err := binary.Write(&samples, binary.LittleEndian, slices.Repeat([]complex64{level}, 1000)); err != nil {
			t.Fatal(err)
		}
		got := succeed(t, samples.Bytes(), "rx - --format cf32 --sample-rate 20M --record o.cs8").stderr
		if !strings.Contains(got, want) || strings.Contains(got, "o.cs8") != (want != "") {
			t.Errorf("at a level of %v: %s", level, got)
		}
	}
	writeFile(t, "two.sigmf-data", string(fileBytes(t, "good_20Msps.cs8")))
	writeFile(t, "two.sigmf-meta", `{"global": {"core:datatype": "ci8", "core:sample_rate": 20e6, "core:version": "1.0.0"},
		"captures": [{"core:sample_start": 0, "core:frequency": 2412e6}, {"core:sample_start": 900, "core:frequency": 2437e6}]}`)
	got := succeed(t, nil, "rx two.sigmf-meta --record o.sigmf --recording x").stderr
	if !strings.Contains(got, "several captures") || !strings.Contains(got, "--recording does nothing") {
		t.Errorf("got %s", got)
	}
}
