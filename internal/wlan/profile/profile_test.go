package profile

import (
	"net"
	"testing"
)

// Nodes of different versions meet on the air, so these values and their BSSIDs never change.
func TestProfilesKeepTheirValues(t *testing.T) {
	for name, want := range map[string]string{
		"standard":    "06:5a:43:00:01:04 slot 20µs, ACK wait 10µs, gap 30µs",
		"hackrf":      "06:5a:43:03:01:04 slot 42ms, ACK wait 36ms, gap 78ms",
		"HackRF-Slow": "06:5a:43:04:01:04 slot 122ms, ACK wait 102ms, gap 224ms",
	} {
		p, err := Parse(name)
		if err != nil || p.Timing.Validate() != nil {
			t.Fatal(err, p.Timing.Validate())
		}
		network := Network{p, 260}
		if got := net.HardwareAddr(new(network.BSSID())[:]).String() + " " + p.Describe(); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
		if back, ok := ParseBSSID(network.BSSID()); !ok || back != network {
			t.Errorf("%v came back as %v", network, back)
		}
	}
}

func TestForeignAndNewerBSSIDs(t *testing.T) {
	for _, foreign := range [][6]byte{{0x00, 0x1b, 0x2f, 1, 0, 4}, {0x02, 'Z', 'C', 0, 0, 1}, {0x06, 'Z', 'C', 1, 0, 0}} {
		if network, ok := ParseBSSID(foreign); ok {
			t.Errorf("%v was read as %v", foreign, network)
		}
	}
	if network, ok := ParseBSSID([6]byte{0x06, 'Z', 'C', 9, 0, 4}); !ok || network.String() != "--timing unknown-9 --slots 4" {
		t.Errorf("got %v, %v", network, ok)
	}
}

func TestANodeWithoutMarkersIsOfAnotherNetwork(t *testing.T) {
	if network, ok := ParseBSSID([6]byte{0x06, 'Z', 'C', 1, 0, 4}); !ok || network.String() != "--timing hackrf (of an older zcradio) --slots 4" {
		t.Errorf("got %v, %v", network, ok)
	}
}
