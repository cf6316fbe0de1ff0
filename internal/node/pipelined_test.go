package node

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

var paired = profile.Network{Profile: profile.HackRFPair(), Slots: 16}

func TestTheRadiosCapabilitiesChooseTheKindOfZC(t *testing.T) {
	pair, stamped := driver.Capabilities{FullDuplex: true}, driver.Capabilities{FullDuplex: true, Timestamps: true}
	for _, c := range []struct {
		can   driver.Capabilities
		asked profile.Profile
		want  string
	}{
		{want: "--timing hackrf --slots 4"},
		{can: pair, want: "--timing hackrf-pair --slots 16"},
		{can: stamped, want: "--timing duplex --slots 16"},
		{stamped, profile.HackRFPair(), "--timing hackrf-pair --slots 16"},
		{asked: profile.Duplex(), want: "must receive while it sends"},
		{pair, profile.SlowHackRF(), "is for one HackRF"},
	} {
		network, err := NetworkFor(c.can, profile.Network{Profile: c.asked})
		got := network.String()
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestOnlyALongerLeadChangesWhatNodesShare(t *testing.T) {
	for lead, depth := range map[time.Duration]int{0: 2, 17 * time.Millisecond: 2, 43 * time.Millisecond: 2, 60 * time.Millisecond: 3} {
		if got, err := (Config{Network: paired, Pipelined: Pipelined{Lead: lead}}).Settings(); err != nil || got.Depth != depth {
			t.Errorf("a lead of %v: %v, %v", lead, got, err)
		}
	}
}

func TestATurnHasRoomForTheLongestFrameOrTheNodeIsRefused(t *testing.T) {
	for _, rate := range []dsss.Rate{dsss.Rate1, dsss.Rate2, dsss.Rate11} {
		for _, share := range []float64{0.1, 0.5, 1} {
			config := Config{Network: paired, Pipelined: Pipelined{AirShare: share}}
			config.Station.DataMode.Rate = rate
			airtime := config.Station.DataMode.Airtime(MaxTestBytes)
			fits := airtime+2*time.Millisecond < time.Duration(share*float64(paired.Profile.Period))
			if got, err := config.Settings(); fits != (err == nil) || fits && got.LongestFrame < airtime {
				t.Errorf("%v in %g of the air: %v, %v", rate, share, got, err)
			}
		}
	}
}

func TestNoTrafficGoesToANodeWithOtherSettings(t *testing.T) {
	neighbours := NewNeighbours(address(1), paired)
	neighbours.settings, _ = Config{Network: paired}.Settings()
	for _, share := range []float64{0.5, 1} {
		sync := pipelined.Sync{Settings: neighbours.settings}
		sync.Settings.AirShare = share
		neighbours.hear(0, sync.Build(nil, dot11.Header{Receiver: dot11.Broadcast(), Transmitter: address(2), BSSID: paired.BSSID()}))
		neighbours.hear(0, dataFrom(address(2), paired.BSSID()))
		if _, isPeer := neighbours.next(time.Second); isPeer != (share == 1) {
			t.Errorf("with a share of %g: a peer %v", share, isPeer)
		}
	}
}

// addingRadio is a full-duplex radio that hears exactly what it sends, over a little noise.
type addingRadio struct {
	driver.Radio
	air []complex64
}

func (*addingRadio) SampleRate() sdr.SampleRate   { return 20e6 }
func (*addingRadio) TransmitRate() sdr.SampleRate { return 20e6 }
func (*addingRadio) Stats() driver.Stats          { return driver.Stats{} }

func (*addingRadio) Capabilities() driver.Capabilities {
	return driver.Capabilities{FullDuplex: true, Timestamps: true, AddsBursts: true}
}

func (r *addingRadio) Drive(ctx context.Context, node sdr.Node, _ time.Duration) error {
	heard := make([]complex64, 20_000)
	for at := 0; ctx.Err() == nil; at += len(heard) {
		kernel.Noise(heard, 1e-5, 1, int64(at))
		for i := range heard {
			heard[i] += r.air[at+i]
		}
		for _, burst := range node.Receive(sdr.Block{Start: sdr.SampleCount(at), Samples: heard}) {
			for i, sample := range burst.Samples {
				r.air[int(burst.Start)+i] += sample
			}
		}
	}
	return nil
}

func TestSharedStationsAreIndependentAndNeverClip(t *testing.T) {
	const stations, duration = 4, 450 * time.Millisecond
	config := Config{Network: profile.Network{Profile: profile.Duplex(), Slots: stations}, Interval: time.Hour, Duration: duration}
	radio := &addingRadio{air: make([]complex64, sdr.NativeRate.Samples(duration+350*time.Millisecond))}
	var nodes []*Node
	for _, config := range config.Shared(stations, "0000a001", rand.New(rand.NewPCG(1, 1))) {
		config.Station.Host = NewTestTraffic(traffic.Spec{{Pattern: traffic.Saturated}}, 1000, config.Neighbours, config.Random)
		n, err := New(config, radio)
		if err != nil {
			t.Fatal(err)
		}
		nodes = append(nodes, n)
	}
	statuses, _ := Run(t.Context(), nodes, func([]Status) {})
	slots := map[int]bool{}
	for _, s := range statuses {
		if slots[s.Pipeline.Slot] = true; s.Link.Acked == 0 || len(s.Neighbours) != stations-1 || len(s.Since(Status{}).String()) != len(HeadingFor(paired)) {
			t.Errorf("%+v", s)
		}
	}
	size := func(s complex64) float32 { return max(real(s), -real(s), imag(s), -imag(s)) }
	peak := size(slices.MaxFunc(radio.air, func(a, b complex64) int { return cmp.Compare(size(a), size(b)) }))
	if len(slots) != stations || peak > 1 || peak < 0.5/stations {
		t.Errorf("slots %v, and a peak of %g", slots, peak)
	}
}

func TestPipelinedDiagnosis(t *testing.T) {
	peer, well := []Neighbour{{Address: address(2), Network: paired}}, station.PipelineStatus{Synchronised: true, Fields: 400, Unreadable: 40}
	settings, _ := Config{Network: paired}.Settings()
	other := func(edit func(*station.Pipeline)) Status {
		status := well
		status.Mismatch = station.Mismatch{Station: address(2), Settings: station.Pipeline(settings), At: time.Second}
		edit(&status.Mismatch.Settings)
		return Status{Pipeline: &status, Neighbours: []Neighbour{{Address: address(2), Network: paired, otherSettings: true}}}
	}
	late := func(by, overrun time.Duration) driver.Stats {
		return driver.Stats{Bursts: 7, MissedDeadlines: 9, WorstLateness: by, Overruns: int(min(1, overrun)), LongestShortfall: overrun}
	}
	unheard, masked := &station.PipelineStatus{UnheardProbes: 9}, &station.PipelineStatus{Synchronised: true, Fields: 400, Unreadable: 300}
	stretched := []Neighbour{{Address: address(2), Network: ours}}
	// Each case lists all its warnings, so that wrong advice fails it.
	for _, c := range []struct {
		status Status
		want   []string
	}{
		{Status{Neighbours: peer, Link: station.Stats{Turns: 20, Retries: 20}}, nil},
		{Status{Pipeline: &station.PipelineStatus{UnheardProbes: 3}}, nil},
		{Status{Neighbours: peer, Pipeline: &station.PipelineStatus{Synchronised: true, Fields: 10, Unreadable: 9}}, nil},
		{Status{}, []string{"this one hears itself"}},
		{Status{Neighbours: peer, Link: station.Stats{Turns: 200, Retries: 900}}, []string{"acknowledges nothing"}},

		{other(func(s *station.Pipeline) { s.Slots, s.Depth = 64, 3 }), []string{"has 64 slots, not 16 (--slots); all"}},
		{other(func(s *station.Pipeline) { s.Depth = 3 }), []string{"has claims 3 rounds ahead, not 2 (--lead); all"}},
		{other(func(s *station.Pipeline) { s.LongestFrame *= 2 }), []string{"(--rate and --bytes); all"}},
		{Status{Neighbours: stretched}, []string{"runs stretched ZC"}},

		{Status{Neighbours: peer, Radio: late(time.Millisecond, 0)}, []string{"give this node --lead 43ms"}},
		{Status{Neighbours: peer, Radio: late(20*time.Millisecond, 0)}, []string{"give every node --lead 62ms"}},
		{Status{Neighbours: peer, Radio: late(400*time.Millisecond, 0)}, []string{"no lead allows"}},
		{Status{Neighbours: peer, Radio: late(20*time.Millisecond, 25*time.Millisecond)}, []string{"lower --rx-sample-rate", "late at any lead"}},
		{Status{Neighbours: peer, Radio: late(20*time.Millisecond, 20*time.Microsecond)}, []string{"lower --rx-sample-rate", "--lead 62ms"}},

		{Status{Pipeline: unheard}, []string{"nothing else is heard either"}},
		{Status{Pipeline: unheard, Neighbours: peer, GoodFrames: 50}, []string{"the path from its own transmitter"}},
		{Status{Pipeline: unheard, BadFrames: 9, ClippedFrames: 9}, []string{"lower --tx-gain"}},
		{Status{Pipeline: unheard, Radio: late(20*time.Millisecond, 0)}, []string{"misses its lead"}},
		{Status{Pipeline: unheard, Radio: late(time.Second, time.Second)}, []string{"USB has lost", "until the station has heard itself again"}},
		{Status{Pipeline: unheard, GoodFrames: 5, Radio: driver.Stats{Underruns: 1, LongestShortfall: time.Second}}, []string{"USB has lost", "a long loss"}},

		{Status{Neighbours: peer, Pipeline: masked}, []string{"300 of the last 400 claim fields unreadable, and each costs a round's turns; no frame tells"}},
		{Status{Neighbours: peer, Pipeline: masked, ForeignFrames: 97}, []string{"97 frames of other Wi-Fi"}},
		{Status{Neighbours: stretched, Pipeline: masked, ForeignFrames: 1}, []string{"runs stretched ZC", "a node with other settings"}},
		{Status{Neighbours: peer, Pipeline: masked, ForeignFrames: 1, Radio: driver.Stats{Underruns: 200}}, []string{"lower --tx-sample-rate", "lost samples can account"}},
	} {
		c.status.At, c.status.Pipeline = discoveryTimeout, cmp.Or(c.status.Pipeline, &well)
		diagnoses := NewDiagnoses(Config{Network: paired}, 2)
		if got := diagnoses[0].Warnings(c.status); !slices.EqualFunc(got, c.want, strings.Contains) {
			t.Errorf("got %q, want %q", got, c.want)
		}
		if again := diagnoses[1].Warnings(c.status); len(again) > 0 {
			t.Errorf("a station on the same radio repeats %q", again)
		}
	}
	if got := diagnosisOn(ours).Warnings(Status{Neighbours: peer}); len(got) != 1 || !strings.Contains(got[0], "which one HackRF cannot join") {
		t.Errorf("a stretched node says %q", got)
	}
}

func TestLatenessAfterAnOverrunNeverSetsTheAdvisedLead(t *testing.T) {
	diagnosis := diagnosisOn(paired)
	status := Status{Neighbours: []Neighbour{{Network: paired}}, Pipeline: &station.PipelineStatus{Synchronised: true}}
	status.Radio = driver.Stats{Overruns: 1, LongestShortfall: 90 * time.Millisecond, MissedDeadlines: 5, WorstLateness: 80 * time.Millisecond}
	for _, status.At = range []time.Duration{time.Second, 5 * time.Second} {
		diagnosis.Warnings(status)
	}
	status.At, status.Radio.MissedDeadlines = time.Minute, 6
	if got := diagnosis.Warnings(status); len(got) != 1 || !strings.HasSuffix(got[0], "or raise --lead") {
		t.Errorf("got %q", got)
	}
}

// Rounding noise is white, and the DAC and its filter take 18 dB more from it where the mask asks for -30 dBr.
func TestTheSmallestShareStaysAboveItsRoundingNoise(t *testing.T) {
	transmitter, _ := dsss.NewTransmitter(sdr.NativeRate)
	frame, _ := transmitter.Modulate(nil, dsss.Mode{Rate: dsss.Rate11}, make([]byte, 500))
	kernel.Rotate(frame, frame, 0, 1.0/MaxShared, 0)
	noise := sdr.FromIQ8(make([]complex64, len(frame)), sdr.ToIQ8(nil, frame))
	kernel.Subtract(noise, noise, frame)
	_, signalEnergy := kernel.Moments(frame)
	_, noiseEnergy := kernel.Moments(noise)
	snr := sdr.ToDecibels(float64(signalEnergy / noiseEnergy))
	if t.Logf("%.1f dB", snr); snr < 25 {
		t.Error("want 25 dB")
	}
}
