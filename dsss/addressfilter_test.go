package dsss_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

func TestFilterSeesOnlyCorrectAddressesAndCostsNoWantedFrame(t *testing.T) {
	for _, snr := range []sdr.Decibels{9, 13, 20} {
		s := newScene(t, uint64(snr), sdr.NativeRate, noiseAndDC(snr))
		var unwanted [][]byte
		for range tries(30) {
			mode := dsss.Mode{Rate: []dsss.Rate{dsss.Rate5p5, dsss.Rate11}[s.random.IntN(2)]}
			unwanted = append(unwanted, randomPSDU(s.random, 200))
			s.send(modulate(t, s.rate, mode, unwanted[len(unwanted)-1]), s.worst(loopback.Signal{}))
			s.wait(sifs)
			s.frame(s.anyMode(), 40, s.worst(loopback.Signal{}))
			s.wait(sifs)
		}
		filter := func(head []byte) bool {
			hasHead := func(psdu []byte) bool { return bytes.Equal(psdu[:10], head) }
			if !slices.ContainsFunc(s.psdus, hasHead) && !slices.ContainsFunc(unwanted, hasHead) {
				t.Errorf("%v dB: no frame starts with %x", snr, head)
			}
			return slices.ContainsFunc(s.psdus, hasHead)
		}
		frames, _ := receiveAll(t, dsss.ReceiverConfig{SampleRate: s.rate, Filter: filter}, s.samples())
		if good := countGood(frames, s.psdus); good != len(s.psdus) || snr == 20 && len(frames) != good {
			t.Errorf("%v dB: %d of %d wanted frames among %d", snr, good, len(s.psdus), len(frames))
		}
	}
}
