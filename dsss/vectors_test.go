package dsss_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/testkit"
	"github.com/zcradio/zcradio/sdr"
)

// These tests use recordings from transmitters that share no code with this one.

func readVector(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(testkit.SharedPath(t, "vectors"), name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func readSamples(t *testing.T, name string) []complex64 {
	data := readVector(t, name)
	samples := make([]complex64, len(data)/2)
	for i := range samples {
		samples[i] = complex(float32(int8(data[2*i]))/128, float32(int8(data[2*i+1]))/128)
	}
	return samples
}

func readPSDUs(t *testing.T, name string) (psdus [][]byte) {
	for _, line := range strings.Fields(string(readVector(t, name))) {
		psdu, err := hex.DecodeString(line)
		if err != nil {
			t.Fatal(err)
		}
		psdus = append(psdus, psdu)
	}
	return psdus
}

func soraName(mode dsss.Mode) string {
	rate := map[dsss.Rate]string{dsss.Rate1: "1m", dsss.Rate2: "2m", dsss.Rate5p5: "5m5", dsss.Rate11: "11m"}[mode.Rate]
	return fmt.Sprintf("sora/%s_%v", rate, mode.Preamble)
}

// quadrant returns the nearest number of quarter turns, taking the diagonals as the next one up.
func quadrant(x complex64) int {
	x *= 1 + 0.1i
	return slices.IndexFunc([]complex64{1, 1i, -1, -1i}, func(turn complex64) bool {
		y := x / turn
		return real(y) > max(imag(y), -imag(y))
	})
}

func TestTransmitterEqualsSoraChipForChip(t *testing.T) {
	transmitter, err := dsss.NewTransmitter(dsss.ChipRate)
	if err != nil {
		t.Fatal(err)
	}
	for _, mode := range dsss.Modes() {
		theirs := readSamples(t, soraName(mode)+"_chips_11Msps.cs8")
		theirs = slices.DeleteFunc(theirs, func(x complex64) bool { return x == 0 })
		for i, psdu := range readPSDUs(t, "sora/psdus.hex") {
			ours, err := transmitter.Modulate(nil, mode, psdu)
			if err != nil {
				t.Fatal(err)
			}
			ours = ours[transmitter.Ramp() : sdr.SampleCount(len(ours))-transmitter.Ramp()]
			turn := quadrant(theirs[0]) - quadrant(ours[0])
			for n, chip := range ours {
				if (quadrant(chip)+turn-quadrant(theirs[n]))%4 != 0 {
					t.Fatalf("%v, frame %d: chip %d differs", mode, i, n)
				}
			}
			theirs = theirs[len(ours):]
		}
		if len(theirs) > 0 {
			t.Errorf("%v: Sora has %d chips more", mode, len(theirs))
		}
	}
}

func TestReceiverDecodesSora(t *testing.T) {
	want := readPSDUs(t, "sora/psdus.hex")
	for _, mode := range dsss.Modes() {
		for suffix, rate := range map[string]sdr.SampleRate{"_chips_11Msps.cs8": 11e6, "_44Msps.cs8": 44e6} {
			frames, _ := receiveAll(t, dsss.ReceiverConfig{SampleRate: rate}, readSamples(t, soraName(mode)+suffix))
			if !slices.EqualFunc(frames, want, func(f dsss.Frame, psdu []byte) bool {
				return f.FCSOK && f.Mode == mode && bytes.Equal(f.PSDU, psdu)
			}) {
				t.Errorf("%s%s gave %s", soraName(mode), suffix, describe(frames))
			}
		}
	}
}

func TestReceiverDecodesIndependentlyImpairedFrames(t *testing.T) {
	for name, snr := range map[string]sdr.Decibels{"noise_1m": 1.16, "noise_2m": 4.17, "noise_5m5": 6.08, "noise_11m": 9.03, "multipath_11m": 25} {
		want := readPSDUs(t, "impaired/"+name+".hex")
		frames, _ := receiveAll(t, native, readSamples(t, "impaired/"+name+"_20Msps.cs8"))
		var meanSNR sdr.Decibels
		for _, frame := range frames {
			meanSNR += frame.SNR / sdr.Decibels(len(frames))
		}
		good := countGood(frames, want)
		t.Logf("%s: %d of %d, SNR %.2f dB", name, good, len(want), meanSNR)
		if good < len(want) || meanSNR < snr-1 || meanSNR > snr+1 {
			t.Errorf("%s: %d of %d frames at %.2f dB, want all at %.2f dB", name, good, len(want), meanSNR, snr)
		}
	}
}
