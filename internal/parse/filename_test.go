package parse

import (
	"strings"
	"testing"

	"github.com/zcradio/zcradio/sdr"
)

func TestFileName(t *testing.T) {
	for stem, want := range map[string]struct {
		frequency sdr.Frequency
		rate      sdr.SampleRate
		doubt     string
	}{
		"HackRF-20240102_030405-2_4GHz-20MSps-20MHz":       {2400e6, 20e6, ""},
		"HackRF-20240102_030405-2_437GHz-12_5MSps-8_75MHz": {2437e6, 12.5e6, ""},
		"RTL-SDR-433_920MHz-250KSps":                       {433.92e6, 250e3, ""},
		"USRP-20240102_030405-27MHz-1MSps-1MHz":            {27e6, 1e6, ""},
		"wifi_2_412GHz_20Msps":                             {2412e6, 20e6, ""},
		"wifi 2,4GHz 30_72Msps":                            {2400e6, 30.72e6, ""},
		"wifi2_4GHz":                                       {2400e6, 0, ""},
		"wifi_2p437GHz":                                    {2437e6, 0, ""},
		"wifi_20MHz_2437MHz":                               {2437e6, 0, ""},
		"2437M_20MHz_20000k":                               {2437e6, 20e6, ""},
		"bw_200MHz_2437MHz_500kHz_off":                     {2437e6, 0, ""},
		"2.4GHz_ch_6_2437MHz_2437000000Hz":                 {2437e6, 0, ""},
		"run_2_2437MHz_11_20Msps":                          {2437e6, 20e6, ""},
		"run_3_44Msps":                                     {0, 44e6, ""},
		"5m5_22Msps":                                       {0, 22e6, ""},
		"20240102_030405_22Msps":                           {0, 22e6, ""},
		"baseband_7100000Hz":                               {7.1e6, 0, ""},
		"wifi_20MHz":                                       {0, 0, "20 MHz is taken as a bandwidth"},
		"2412MHz_to_2462MHz":                               {0, 0, "both 2412 MHz and 2462 MHz"},
		"wifi_2437_20MHz":                                  {0, 0, "2437.2 MHz or 20 MHz"},
		"test_1_5GHz":                                      {0, 0, "1500 MHz or 5000 MHz"},
		"x_12_5Msps":                                       {0, 12.5e6, "12.5 Msps or 5 Msps"},
		"ch_11_22Msps":                                     {0, 22e6, "22 Msps or 11.22 Msps"},
	} {
		got := FileName(stem)
		doubts := got.FrequencyDoubt + got.RateDoubt
		if got.Frequency != want.frequency || got.SampleRate != want.rate || !strings.Contains(doubts, want.doubt) || (doubts == "") != (want.doubt == "") {
			t.Errorf("%s says %+v, want %+v", stem, got, want)
		}
	}
}
