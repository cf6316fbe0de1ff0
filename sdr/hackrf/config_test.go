package hackrf_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

func TestValidateNamesTheSettingThatTheRadioCannotTake(t *testing.T) {
	for want, config := range map[string]hackrf.Config{
		"not to 0 Hz":           {},
		"not to 7000 MHz":       {Frequency: 7e9},
		"not to NaN":            {Frequency: sdr.Frequency(math.NaN())},
		"no channel 15":         {Channel: 15},
		"give one or the other": {Channel: 6, Frequency: 2412e6},
		"not at 22 Msps":        {Channel: 6, SampleRate: 22e6},
		"not at 1 Msps":         {Channel: 6, SampleRate: 1e6},
		"no filter of 11 MHz":   {Channel: 6, Filter: 11e6},
		"LNA gain of 15 dB":     {Channel: 6, LNAGain: 15},
		"LNA gain of 48 dB":     {Channel: 6, LNAGain: 48},
		"VGA gain of 3 dB":      {Channel: 6, VGAGain: 3},
		"VGA gain of -2 dB":     {Channel: 6, VGAGain: -2},
		"TX gain of 48 dB":      {Channel: 6, TXGain: 48},
		"TX gain of 0.5 dB":     {Channel: 6, TXGain: 0.5},
		"transfers of 1000":     {Channel: 6, TransmitTransfer: 1000},
		"transfers of 262144":   {Channel: 6, TransmitTransfer: 262144},
		"1000 ppm":              {Channel: 6, ClockError: 1000},
	} {
		if err := config.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", config, err, want)
		}
	}
	if err := (hackrf.Config{Channel: 14, LNAGain: 40, VGAGain: 62, TXGain: 47, SampleRate: 2e6}).Validate(); err != nil {
		t.Error(err)
	}
}

func TestTransmissionsStayInsideTheBand(t *testing.T) {
	for frequency, inside := range map[sdr.Frequency]bool{
		2412e6: true, 2472e6: true, 2410e6: true, 2473.5e6: true,
		2484e6: false, 2405e6: false, 2474e6: false, 915e6: false,
	} {
		config := hackrf.Config{Frequency: frequency}
		if err := config.ValidateTransmit(); errors.Is(err, hackrf.ErrOutOfBand) == inside {
			t.Errorf("%v: %v", frequency, err)
		}
		config.AllowOutOfBand = true
		if err := config.ValidateTransmit(); err != nil {
			t.Errorf("%v, allowed: %v", frequency, err)
		}
	}
}
