//go:build linux

package soapybench_test

import (
	"strings"
	"testing"

	"github.com/zcradio/zcradio/internal/testkit/soapybench"
)

func TestSoapySDRUtilProbesTheModule(t *testing.T) {
	bench := soapybench.New(t, soapybench.Options{Devices: []soapybench.Kind{soapybench.BladeRF, soapybench.HackRF}})
	for device, lines := range [][]string{
		{"hardware=test bladeRF", "Timestamps: YES", "Full-duplex: YES", "CS16 [full-scale=2048]", "Antennas: RX1, RX2", "Full gain range: [0, 60] dB"},
		{"hardware=test HackRF", "Timestamps: NO", "Full-duplex: NO", "CS8 [full-scale=128]", "Sample rates: 20 MSps"},
	} {
		output, err := bench.Command(t, "SoapySDRUtil", "--probe="+bench.Args(device)).CombinedOutput()
		for _, line := range lines {
			if err != nil || !strings.Contains(string(output), line) {
				t.Fatalf("%v, or no %q in\n%s", err, line, output)
			}
		}
	}
}

// The count of network searches is worth something only if SoapySDR's own way of searching raises it.
func TestASearchWithNoDriverReachesTheNetworkModules(t *testing.T) {
	bench := soapybench.New(t, soapybench.Options{Devices: []soapybench.Kind{soapybench.USRP}})
	if output, err := bench.Command(t, "SoapySDRUtil", "--info").CombinedOutput(); err != nil || strings.Count(string(output), "Module found") != 1 {
		t.Fatalf("%v, or another module is loaded:\n%s", err, output)
	}
	if output, err := bench.Command(t, "SoapySDRUtil", "--find").CombinedOutput(); err != nil || bench.NetworkSearches() != 3 {
		t.Errorf("%v, %d searches, want those of uhd, plutosdr and remote:\n%s", err, bench.NetworkSearches(), output)
	}
}
