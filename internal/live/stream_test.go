package live

import (
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/sdr"
)

type recording struct{ samples []complex64 }

func (*recording) SampleRate() sdr.SampleRate { return sdr.NativeRate }

func (r *recording) Read(dst []complex64) (int, error) {
	n := copy(dst, r.samples)
	if r.samples = r.samples[n:]; n == 0 {
		return 0, io.EOF
	}
	return n, nil
}

// lossyRadio has lost samples before every block.
type lossyRadio struct{ recording }

func (r *lossyRadio) ReadBlock(dst []complex64) (sdr.Block, error) {
	n, err := r.Read(dst)
	return sdr.Block{Samples: dst[:n], AfterLoss: true}, err
}

func watchStream(t *testing.T, source sdr.Reader, speed float64) (*Stream, *monitor.Monitor) {
	m := monitor.New(monitor.Config{})
	config := StreamConfig{Monitor: m, Detector: energy.DetectorConfig{SampleRate: sdr.NativeRate}, Timing: energy.StandardTiming(), Speed: speed}
	stream, err := WatchStream(t.Context(), source, config)
	if err != nil {
		t.Fatal(err)
	}
	return stream, m
}

func TestARecordingPlaysAtItsPaceAndShowsItsSlotsAndFrames(t *testing.T) {
	var source recording
	var acked float64
	config := star(sim.SampleEngine, 2, 8, 20*time.Millisecond)
	config.Observer.Samples = func(block sdr.Block) { source.samples = append(source.samples, block.Samples...) }
	config.Observer.Slot = func(slot sim.Slot) {
		if slot.Kind == sim.Acked {
			acked++
		}
	}
	if _, err := sim.Run(t.Context(), config); err != nil || acked < 10 {
		t.Fatal(acked, err)
	}
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		stream, m := watchStream(t, &source, 0.1)
		_, err := dsss.Decode(t.Context(), stream, dsss.ReceiverConfig{OnSymbols: stream.Symbols}, func(frame dsss.Frame) error {
			stream.Frame(frame)
			return nil
		})
		if took := time.Since(began).Round(time.Millisecond); err != nil || took != 200*time.Millisecond {
			t.Errorf("took %v: %v", took, err)
		}
		slots, acks := metric(t, m, `slots_total{kind="acked"}`), metric(t, m, `frames_received_total{rate_mbps="1",result="ok"}`)
		// The truth tells of a slot a little after it has ended.
		if slots < acked || slots > acked+1 || acks < acked || acks > acked+1 || m.Snapshot().Constellation == nil {
			t.Errorf("%v acked slots and %v ACKs, want %v", slots, acks, acked)
		}
	})
}

func TestDigitalSilenceShowsNoNoiseFloor(t *testing.T) {
	stream, m := watchStream(t, &recording{make([]complex64, 10_000)}, 0)
	if _, err := stream.Read(make([]complex64, 10_000)); err != nil {
		t.Fatal(err)
	}
	if page := m.Snapshot(); page.NoiseFloorDBFS != nil || page.ThresholdDBFS == nil || metric(t, m, "noise_floor_dbfs") != 0 {
		t.Errorf("a floor of %v and a threshold of %v", page.NoiseFloorDBFS, page.ThresholdDBFS)
	}
}

func TestARadiosLossesAreCountedAndPassedOn(t *testing.T) {
	stream, m := watchStream(t, &lossyRadio{recording{make([]complex64, 3000)}}, 0)
	for range 3 {
		if block, err := stream.ReadBlock(make([]complex64, 1000)); err != nil || !block.AfterLoss {
			t.Fatal(block.AfterLoss, err)
		}
	}
	if losses := metric(t, m, `sample_losses_total{kind="overrun"}`); losses != 3 {
		t.Errorf("%v losses", losses)
	}
}
