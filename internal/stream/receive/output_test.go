package receive

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"go.uber.org/goleak"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var ackFrame = dsss.Frame{
	Start: 30_000, Mode: dsss.Mode{Rate: dsss.Rate5p5, Preamble: dsss.ShortPreamble}, FCSOK: true,
	PSDU: []byte("\xd4\x00\x00\x00\x02\x00\x00\x00\x00\x01\xd8\xd6\xbf\x8f"),
	SNR:  12.345, Level: -20, CarrierOffset: -1234.6, ClockOffset: -0.01, EVM: 0.25,
}

func TestLines(t *testing.T) {
	const wantJSON = `{"sample":30000,"time_s":0.0015000,"rate_mbps":5.5,"preamble":"short","fcs_ok":true,"truncated":false,` +
		`"snr_db":12.35,"level_dbfs":-20.00,"cfo_hz":-1235,"clock_ppm":0.0,"evm":0.2500,"type":"ACK","to":"02:00:00:00:00:01",` +
		`"psdu":"d4000000020000000001d8d6bf8f"}` + "\n"
	if got := string(AppendJSON(nil, ackFrame, 20e6)); got != wantJSON {
		t.Errorf("got %s", got)
	}
	if got := string(AppendText(nil, ackFrame, 20e6)); got != "  0.001500 s  5.5 Mb/s short  SNR 12.3 dB    14 B  ACK > 02:00:00:00:00:01\n" {
		t.Errorf("got %q", got)
	}

	odd := dsss.Frame{Start: -3, Mode: ackFrame.Mode, Truncated: true, SNR: sdr.Decibels(math.Inf(1)), Level: sdr.Decibels(math.Inf(-1)), EVM: math.NaN()}
	if line := AppendJSON(nil, odd, 20e6); !json.Valid(line) {
		t.Errorf("%s is not JSON", line)
	}
	odd.EVM = 0
	if line := string(AppendJSON(nil, odd, 20e6)); !strings.Contains(line, `"evm":null`) {
		t.Errorf("a frame without a PSDU has an EVM: %s", line)
	}
	if line := string(AppendText(nil, odd, 20e6)); !strings.HasSuffix(line, "[cut off] Unknown\n") {
		t.Errorf("got %q", line)
	}
}

func TestLinesAllocateNothing(t *testing.T) {
	line := make([]byte, 0, 1000)
	if allocations := testing.AllocsPerRun(100, func() { AppendText(AppendJSON(line, ackFrame, 20e6), ackFrame, 20e6) }); allocations > 0 {
		t.Errorf("%v allocations a frame", allocations)
	}
}

type writeCounter struct{ writes, lines int }

func (c *writeCounter) Write(data []byte) (int, error) {
	c.writes, c.lines = c.writes+1, c.lines+bytes.Count(data, []byte("\n"))
	return len(data), nil
}

func TestFramesAreBatchedButNeverHeldBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for live, wantWrites := range map[bool]int{true: 100, false: 1} {
			var counter writeCounter
			output := &Output{Lines: &counter, AppendLine: AppendText, Rate: 20e6, Live: live}
			for range 100 {
				if err := output.Write(ackFrame); err != nil {
					t.Fatal(err)
				}
			}
			time.Sleep(2 * batchAge)
			output.mutex.Lock()
			if counter != (writeCounter{wantWrites, 100}) {
				t.Errorf("live %v: %+v", live, counter)
			}
			output.mutex.Unlock()
		}
	})
}

func TestEachCaptureDatesAndTunesItsFrames(t *testing.T) {
	var file bytes.Buffer
	pcap, _ := capture.NewWriter(&file, 20e6, capture.Origin{})
	first, third := time.Unix(1e9, 0), time.Unix(2e9, 0)
	output := &Output{Pcap: pcap, Offset: 5e6, Live: true, Captures: []iqfile.Capture{
		{Frequency: 2407e6, Time: first}, {Start: 40_000}, {Start: 80_000, Frequency: 2432e6, Time: third},
	}}
	var reader *pcapgo.Reader
	for _, c := range []struct {
		start     sdr.SampleCount
		time      time.Time
		megahertz layers.RadioTapChannelFrequency
	}{{-1, first, 2412}, {60_000, first.Add(3 * time.Millisecond), 0}, {100_000, third.Add(time.Millisecond), 2437}} {
		frame := ackFrame
		frame.Start = c.start
		if err := output.Write(frame); err != nil {
			t.Fatal(err)
		}
		if reader == nil {
			reader, _ = pcapgo.NewReader(&file)
		}
		data, info, _ := reader.ReadPacketData()
		var header layers.RadioTap
		if err := header.DecodeFromBytes(data, gopacket.NilDecodeFeedback); err != nil {
			t.Fatal(err)
		}
		if got := header.RadioTapValues[0].ChannelFrequency; got != c.megahertz || !info.Timestamp.Equal(c.time) {
			t.Errorf("sample %d is at %d MHz and %v", c.start, got, info.Timestamp)
		}
	}
}

// twoFrames opens a recording as a file and as a pipe.
func twoFrames(t *testing.T) map[string]sdr.Reader {
	t.Helper()
	transmitter, _ := dsss.NewTransmitter(sdr.NativeRate)
	frame, _ := transmitter.Modulate(nil, dsss.Mode{Rate: dsss.Rate11}, dsss.AppendFCS(make([]byte, 150)))
	var stored bytes.Buffer
	writer, _ := iqfile.NewWriter(&stored, iqfile.Metadata{Format: iqfile.CS8, SampleRate: sdr.NativeRate})
	path := filepath.Join(t.TempDir(), "x_20Msps.cs8")
	writeErr := errors.Join(writer.Write(slices.Repeat(append(frame, make([]complex64, 3000)...), 2)), os.WriteFile(path, stored.Bytes(), 0o644))
	file, openErr := iqfile.Open(path, iqfile.ReadOptions{})
	pipe, pipeErr := iqfile.NewReader(&stored, path, iqfile.ReadOptions{})
	if err := errors.Join(writeErr, openErr, pipeErr); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	return map[string]sdr.Reader{"file": file, "pipe": pipe}
}

func TestLimitAndFailingOutput(t *testing.T) {
	failure := errors.New("no room")
	for kind, source := range twoFrames(t) {
		// The first frame and its gap take 9,100 samples.
		job := Job{Source: source, Stored: source.(interface{ Stored() *iqfile.Stored }).Stored(), Format: iqfile.CS8, Limit: 10_000, OnFrame: func(dsss.Frame) error { return nil }, Warn: func(message string) { t.Error(message) }}
		if totals, err := Run(t.Context(), job); err != nil || totals.Frames != 1 || totals.Duration != 500*time.Microsecond {
			t.Errorf("%s: %v, %v", kind, totals, err)
		}
		job.Limit, job.OnFrame = 0, func(dsss.Frame) error { return failure }
		if _, err := Run(t.Context(), job); !errors.Is(err, failure) {
			t.Errorf("%s: %v", kind, err)
		}
	}
}
