package impair

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

func TestAnAimedBurstCoversThePreambleOrStartsInThePSDU(t *testing.T) {
	const start, psdu, end, edge = 9000, 9000 + 192*20, 25_000, 32
	for _, kind := range []string{Bluetooth, OFDM, DSSS} {
		for _, aim := range []string{AtPreamble, AtPSDU} {
			settings, random := Defaults(), rand.New(rand.NewPCG(1, 2))
			settings.Interferer, settings.InterfererAt = kind, aim
			for seed := range uint64(5) {
				wire, err := loopback.NewWire(sdr.NativeRate, seed, loopback.FrontEnd{SNR: 100})
				if err != nil || settings.Interfere(wire, sdr.NativeRate, seed) != nil {
					t.Fatal(err)
				}
				over, err := settings.Aim(wire, random, start, psdu, end)
				heard := make([]complex64, over+5000)
				_, _ = wire.Read(heard) // A wire never fails.
				isOn := func(x complex64) bool { return x != 0 }
				first := slices.IndexFunc(heard, isOn)
				hits := map[string]bool{AtPreamble: first < start && slices.ContainsFunc(heard[psdu:], isOn), AtPSDU: first > psdu-edge && first < end}[aim]
				if err != nil || !hits || slices.ContainsFunc(heard[over+edge:], isOn) {
					t.Errorf("%s at the %s starts at %d, and is said to be over at %d: %v", kind, aim, first, over, err)
				}
			}
		}
	}
}
