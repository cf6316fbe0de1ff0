package parse

import (
	"math"
	"strconv"
	"testing"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

func TestSampleRates(t *testing.T) {
	for _, text := range []string{"20M", "20m", "20e6", "2.0E+07", "20000000", "20000k", "0.02G", "20Msps", "20 MS/s", "20MHz", " 20M "} {
		if rate, err := SampleRate(text); rate != 20e6 || err != nil {
			t.Errorf("%q gives %v, %v", text, rate, err)
		}
	}
	for _, text := range []string{"", "NaN", "Inf", "0", "-20M", "20X", "20MM", "20M5", "20,5M", "1e999", "1e99999999999", "0x10", "2_0", "M"} {
		if rate, err := SampleRate(text); err == nil {
			t.Errorf("%q gives %v", text, rate)
		}
	}
}

func TestFrequenciesAreExact(t *testing.T) {
	for text, want := range map[string]sdr.Frequency{"2.412G": 2412e6, "433.92M": 433_920_000, "-120kHz": -120e3, "+.5M": 5e5, "0": 0} {
		if got, err := Frequency(text); got != want || err != nil {
			t.Errorf("%q gives %v, %v", text, float64(got), err)
		}
	}
}

func TestChannels(t *testing.T) {
	for channel, want := range map[int]sdr.Frequency{1: 2412e6, 6: 2437e6, 13: 2472e6, 14: 2484e6} {
		got, err := Channel(strconv.Itoa(channel))
		if back, _ := driver.ChannelAt(got); got != want || err != nil || back != channel {
			t.Errorf("channel %d is at %v (%v), where channel %d is", channel, got, err, back)
		}
	}
	for _, text := range []string{"0", "15", "36", "6.5", "six", ""} {
		if centre, err := Channel(text); err == nil {
			t.Errorf("channel %q is at %v", text, centre)
		}
	}
}

func FuzzQuantities(f *testing.F) {
	for _, seed := range []string{"20M", "-2.437e9Hz", "1e-400", ".5 ksps", "3dB", "9007199254740993"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if rate, err := SampleRate(text); err == nil && !(rate > 0 && rate <= maxSampleRate) {
			t.Fatalf("sample rate %v", rate)
		}
		if count, err := Count(text); err == nil && count < 0 {
			t.Fatalf("count %d", count)
		}
		if number, err := Number(text, "dB"); err == nil && (math.IsNaN(number) || math.IsInf(number, 0)) {
			t.Fatalf("number %v", number)
		}
		// Without a suffix it must agree with the standard library.
		frequency, err := Frequency(text)
		if plain, plainErr := strconv.ParseFloat(text, 64); err == nil && plainErr == nil && float64(frequency) != plain {
			t.Fatalf("frequency %v, want %v", float64(frequency), plain)
		}
	})
}
