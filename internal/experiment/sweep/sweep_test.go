package sweep

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/experiment/shard"
)

func plan(t *testing.T, experiment *Experiment, trials int, axes ...string) Plan {
	t.Helper()
	p := Plan{Experiment: experiment, Setup: experiment.Defaults, Trials: trials, Seed: 1}
	for _, text := range axes {
		axis, err := ParseAxis(text)
		if err != nil {
			t.Fatal(err)
		}
		p.Axes = append(p.Axes, axis)
	}
	return p
}

func runAll(t *testing.T, p Plan, dir string) *Table {
	t.Helper()
	p, _, err := p.Prepare(dir)
	if err != nil {
		t.Fatal(err)
	}
	table, missing, err := p.Run(t.Context(), dir, shard.Part{}, nil)
	if err != nil || missing > 0 {
		t.Fatalf("%d jobs missing, error %v", missing, err)
	}
	return table
}

func TestIdealSensitivity(t *testing.T) {
	for rate, want := range map[dsss.Rate]float64{dsss.Rate1: -0.84, dsss.Rate2: 2.17, dsss.Rate5p5: 4.08, dsss.Rate11: 7.03} {
		got := float64(Setup{Rate: rate, Bytes: 1024}.idealSensitivity(0.08))
		if t.Logf("%v: %.3f dB", rate, got); math.Abs(got-want) > 0.04 {
			t.Errorf("%v: %.3f dB, want %v", rate, got, want)
		}
	}
}

// The table of distances must be that of the words that the transmitter sends.
func TestDistanceSpectraAreTheCodes(t *testing.T) {
	for _, rate := range []dsss.Rate{dsss.Rate5p5, dsss.Rate11} {
		firstWord := func(value byte) []complex64 {
			chips, err := dsss.AppendChips(nil, dsss.Mode{Rate: rate}, []byte{value, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0})
			if err != nil {
				t.Fatal(err)
			}
			return chips[192*11:][:8]
		}
		counts, reference := map[float64]float64{}, firstWord(0)
		for value := 1; value < 1<<int(symbolCodes[rate].bits); value++ {
			var distance float64
			for i, chip := range firstWord(byte(value)) {
				difference := chip - reference[i]
				distance += float64(real(difference)*real(difference) + imag(difference)*imag(difference))
			}
			counts[math.Round(distance)]++
		}
		for _, n := range symbolCodes[rate].spectrum {
			if counts[n.distanceSquared] != n.count {
				t.Errorf("%v: the code has the distances %v", rate, counts)
			}
		}
	}
}

func TestParseAxis(t *testing.T) {
	for text, want := range map[string]string{
		"snr=-0.2:0.2:0.1":                   "snr=-0.2,-0.1,0,0.1,0.2",
		"--SNR = 3dB:1dB:1dB , 20":           "snr=3,2,1,20",
		"snr=5:5:1":                          "snr=5",
		"snr=0:1:0.4":                        "snr=0,0.4,0.8",
		"delay-spread=0:0.1us:50ns":          "delay-spread=0s,50ns,100ns",
		"cfo=0:120kHz:60k":                   "cfo=0,60000,120000",
		"sample-rate=20Msps:40M:20e6":        "sample-rate=20000000,40000000",
		"traffic=poisson:5ms,web+poisson:1s": "traffic=poisson:5ms,web+poisson:1s",
		"traffic=voice,poisson:1ms:3ms:1ms":  "traffic=voice,poisson:1ms,poisson:2ms,poisson:3ms",
		"pulse=rrc,square":                   "pulse=rrc,square",
	} {
		if axis, err := ParseAxis(text); err != nil || axis.String() != want {
			t.Errorf("%q gave %v, %v", text, axis, err)
		}
	}
	for _, text := range []string{"", "snr", "snr=", "snr=1,,2", "snr=1:2", "snr=1:2:3:4", "snr=a:b:c", "snr=0:1:0", "snr=0:1:1e-9", "snr=NaN:1:1", "snr=0:1e999:1"} {
		if axis, err := ParseAxis(text); err == nil {
			t.Errorf("%q gave %v", text, axis)
		}
	}
}

// A parameter that changed nothing would give a flat curve that looks like good news. Under each
// of several settings, it must either reach the samples or be said to have no effect.
func TestEveryParameterReachesTheSamplesOrIsSaidNotTo(t *testing.T) {
	values := map[string]string{
		"snr": "9", "ppm": "500", "cfo": "1k", "gain-spread": "3", "delay": "1us", "delay-spread": "50ns", "fading": "rayleigh", "pulse": "square",
		"roll-off": "1", "pulse-cutoff": "6M", "distortion": "10", "phase-settling": "90", "level": "-30", "float": "true",
		"bandwidth": "10M", "offset": "1M", "dc": "0.2", "dc-drift": "0.1", "iq-gain": "1", "iq-phase": "5", "swap-iq": "true",
		"tone": "3", "tone-frequency": "1M", "interferer": "bluetooth", "interferer-gain": "3", "interferer-duty": "1",
		"sample-rate": "22M", "bytes": "30", "rate": "2", "short-preamble": "true",
		"doppler": "100", "echo-delay": "1us", "echo-gain": "-3", "echoes": "2", "carrier-settling": "25k", "carrier-settling-time": "50us",
		"carrier-drift": "20k", "phase-noise": "10", "phase-noise-corner": "1k", "gain-step": "-10", "gain-step-signal-only": "true",
		"tones": "3", "noise-swing": "4", "noise-swing-frequency": "1k", "interferer-offset": "10M", "interferer-at": "psdu",
		"noise-swing-square": "true", "overlap-gain": "10", "overlap-delay": "50us",
	}
	samplesOf := func(s Setup) (samples []complex64) {
		l, err := newLink(newJob(t.Context(), s, 1, 1))
		if err != nil {
			t.Fatal(err)
		}
		if _, _, err := l.sendTrial(100, s.mode(), s.Bytes); err != nil {
			t.Fatal(err)
		}
		l.listen(9000+s.SampleRate.Samples(s.Channel.Lead()), func(block []complex64) { samples = append(samples, block...) })
		return samples
	}
	set := func(s *Setup, name, value string) {
		parameter, _ := PHY.find(name, s)
		if err := parameter.Value.Set(value); err != nil {
			t.Fatalf("%s=%s: %v", name, value, err)
		}
	}
	for _, settings := range []string{
		"", "tone=10 interferer=ofdm interferer-duty=1", "interferer=ofdm interferer-duty=0",
		"pulse=rrc", "roll-off=0.3", "pulse-cutoff=7M", "pulse=square roll-off=0.3", "float=true dc=0",
		"echo-delay=2us carrier-settling=10k phase-noise=5 gain-step=6 noise-swing=2 overlap-gain=0 doppler=50",
		"interferer=dsss interferer-at=preamble", "interferer=oven interferer-duty=1",
	} {
		base := linkDefaults(20)
		for _, word := range strings.Fields(settings) {
			name, value, _ := strings.Cut(word, "=")
			set(&base, name, value)
		}
		plain := samplesOf(base)
		for _, parameter := range PHY.Parameters(&Setup{}) {
			setup, name := base, parameter.Name
			if strings.HasPrefix(name, "foreign-ap") { // A beacon every 102 ms needs the longer recording of package impair's test.
				continue
			}
			// Bursts at a low duty may miss so short a recording.
			if set(&setup, name, values[name]); reflect.DeepEqual(setup, base) || setup.Channel.Interferer == "bluetooth" && settings != "interferer=ofdm interferer-duty=0" && setup.Channel.InterfererDuty < 1 {
				continue
			}
			same, said := slices.Equal(samplesOf(setup), plain), cmp.Or(setup.whyUnused(name), base.whyUnused(name))
			if same && said == "" || !same && setup.whyUnused(name) != "" {
				t.Errorf("with %q, %s=%s leaves the samples the same: %v; the sweep says %q", settings, name, values[name], same, said)
			}
		}
	}
}

// These guard the figures of docs/sensitivity.md, with half a decibel to spare on the goal.
func TestLossLiesJustAboveTheIdeal(t *testing.T) {
	if testing.Short() {
		t.Skip("takes a thousand frames")
	}
	for rate, axis := range map[string]string{"2": "snr=1.67,2.67", "11": "snr=6.53,7.53"} {
		table := runAll(t, plan(t, PHY, 300, axis, "rate="+rate), t.TempDir())
		if below, above := table.rows[0].measured[0], table.rows[1].measured[0]; below.Low < 0.08 || above.Value > 0.08 {
			t.Errorf("%s Mb/s: loses %v half a decibel below the ideal, and %v as far above it", rate, below, above)
		}
	}
}

func TestDetectorSweepSeesBothSuccessAndFailure(t *testing.T) {
	table := runAll(t, plan(t, Detector, 40, "snr=-8,4", "interferer=none,ofdm"), t.TempDir())
	value := func(row, metric int) float64 { return table.rows[row].measured[metric].Value }
	for metric, m := range table.plan.Experiment.metrics {
		if value(1, metric) != 0 {
			t.Errorf("%s is %v at 4 dB", m.name, value(1, metric))
		}
		if m.name != "false_busy" && value(0, metric) < 0.9 {
			t.Errorf("%s is only %v at -8 dB", m.name, value(0, metric))
		}
	}
	if got := value(3, 1); got < 0.06 || got > 0.16 {
		t.Errorf("an interferer that is on a tenth of the time makes %v of the mini-slots busy", got)
	}
}

func TestDetectorSweepStartsCold(t *testing.T) {
	table := runAll(t, plan(t, Detector, 40, "snr=-8,20", "cold-start=true"), t.TempDir())
	const idleInFrame = 4
	if weak, strong := table.rows[0].measured[idleInFrame].Value, table.rows[1].measured[idleInFrame].Value; weak < 0.9 || strong != 0 {
		t.Errorf("%v of the first frames are counted as idle at -8 dB, and %v at 20 dB", weak, strong)
	}
}

func TestBurstsWidenTheIntervalOfFalseBusySlots(t *testing.T) {
	var jobs []outcome
	for _, hits := range []float64{0, 0, 0, 4000} {
		jobs = append(jobs, outcome{FalseBusy: tally{hits, 50_000}})
	}
	if got := Detector.metrics[1].estimate(Detector.metrics[1].tallies(Setup{}, jobs)); got.Value != 0.02 || got.Low > 0 || got.High < 0.05 {
		t.Errorf("one burst gives %+v", got)
	}
}

func TestTableAndPlotCarryTheSettings(t *testing.T) {
	p := plan(t, PHY, 1, "tone=off,10")
	p.Seed, p.Setup.Bytes, p.Setup.Channel.SNR, p.Setup.Channel.RollOff = 7, 14, 0, 0.35
	table := runAll(t, p, t.TempDir())
	records := table.records()
	for column, want := range map[string]string{
		"tone_db": "off 10", "seed": "7 7", "snr_db": "0 0", "bytes": "14 14", "cfo_khz": "120 120", "level_dbfs": "auto auto",
		"pulse": "rrc rrc", "roll_off": "0.35 0.35", "pulse_cutoff_mhz": " ", "tone_frequency_mhz": " 2",
	} {
		if i := slices.Index(records[0], column); i < 0 || records[1][i]+" "+records[2][i] != want {
			t.Errorf("%s is not %q in %v", column, want, records)
		}
	}
	plot := table.plot(0)
	for _, want := range []string{"seed 7", "snr 0 dB", "cfo 120 kHz", "roll-off 0.35", "rate 11 Mb/s"} {
		if !slices.Contains(plot.Caption, want) {
			t.Errorf("the caption %q lacks %q", plot.Caption, want)
		}
	}
	if !slices.Equal(plot.X.Names, []string{"off", "10"}) {
		t.Errorf("no tone is not drawn as a level, but the axis is %+v", plot.X)
	}
}

// cancelAt ends a context once a number of progress lines have been written.
type cancelAt struct {
	lines  int
	cancel func()
}

func (c *cancelAt) Write(text []byte) (int, error) {
	if c.lines -= bytes.Count(text, []byte("\n")); c.lines <= 0 {
		c.cancel()
	}
	return len(text), nil
}

func TestInterruptedSweepResumesWithNothingLost(t *testing.T) {
	p, dir := plan(t, PHY, 10, "snr=0:6:0.02"), t.TempDir()
	p.Setup.Bytes, p.Setup.ShortPreamble = 14, true
	if testing.Short() {
		p.Trials = 1
	}
	ctx, cancel := context.WithCancel(t.Context())
	if _, _, err := p.Run(ctx, dir, shard.Part{}, &cancelAt{2, cancel}); !errors.Is(err, context.Canceled) {
		t.Fatalf("the sweep ended with %v", err)
	}
	journal := func() []byte {
		content, err := os.ReadFile(filepath.Join(dir, "journal-1-of-1.jsonl"))
		if err != nil {
			t.Fatal(err)
		}
		return content
	}
	before := journal()
	if !reflect.DeepEqual(runAll(t, p, dir).records(), runAll(t, p, t.TempDir()).records()) {
		t.Error("the resumed table differs from a single run's")
	}
	if after := journal(); !bytes.HasPrefix(after, before) || bytes.Count(before, []byte("\n")) < 10 || bytes.Count(after, []byte("\n")) != 1+301 {
		t.Errorf("the journal went from %d to %d bytes", len(before), len(after))
	}
}

func TestOpensAVersion1Journal(t *testing.T) {
	fixture, err := os.ReadFile("testdata/journal-1-of-1.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	open := func(content []byte) (*Table, error) {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, "journal-1-of-1.jsonl"), content, 0o600); err != nil {
			t.Fatal(err)
		}
		table, _, err := plan(t, PHY, 200, "snr=1,2", "rate=11").Run(t.Context(), dir, shard.Part{}, nil)
		return table, err
	}
	// No receiver loses so little at 1 and 2 dB, so these can only be the fixture's counts.
	table, err := open(fixture)
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(table.records()[1][:7], table.records()[2], table.crossingLines()); !strings.HasPrefix(got, "[1 11 200 0.25 0.1951 0.3143 1] [2 11 200 0.01 ") || !strings.Contains(got, "8% loss at 1.40 dB") {
		t.Errorf("got %s", got)
	}
	if _, err := open(bytes.Replace(fixture, []byte("sweep version 1"), []byte("sweep version 2"), 1)); !strings.Contains(fmt.Sprint(err), "sweep version 2") {
		t.Errorf("a newer journal gave %v", err)
	}
}
