package impair

import (
	"math"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

func TestForeignAccessPointsSendRealBeaconsOnTheirOwnTimers(t *testing.T) {
	settings := Defaults()
	settings.ForeignAPs, settings.ForeignAPGain = 3, -6
	wire, err := loopback.NewWire(sdr.NativeRate, 1, loopback.FrontEnd{SNR: 16})
	if err != nil || settings.Interfere(wire, sdr.NativeRate, 1) != nil {
		t.Fatal(err)
	}
	receiver, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: sdr.NativeRate})
	if err != nil {
		t.Fatal(err)
	}
	starts, block := map[string][]time.Duration{}, make([]complex64, 1<<14)
	for wire.Position() < sdr.NativeRate.Samples(208*time.Millisecond) {
		_, _ = wire.Read(block) // A wire never fails.
		for _, frame := range receiver.Receive(block) {
			beacon, ok := dot11.ParseBeacon(frame.PSDU)
			if !frame.FCSOK || !ok || beacon.Channel != 6 || frame.Mode.Rate != dsss.Rate1 || len(frame.PSDU) != 250 || math.Abs(float64(frame.SNR)-10) > 2 {
				t.Fatalf("%d bytes at %v and %v: %+v", len(frame.PSDU), frame.Mode, frame.SNR, beacon.SSID)
			}
			starts[string(beacon.SSID)] = append(starts[string(beacon.SSID)], sdr.NativeRate.Duration(frame.Start))
		}
	}
	for ssid, at := range starts {
		if len(at) < 2 || (at[1]-at[0]-102400*time.Microsecond).Abs() > 3*time.Microsecond {
			t.Errorf("%s sent at %v", ssid, at)
		}
	}
	if len(starts) != 3 {
		t.Errorf("heard %v", starts)
	}
}
