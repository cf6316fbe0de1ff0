package loopback_test

import (
	"math"
	"os"
	"testing"
	"unsafe"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/testkit"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// measureSNR returns Ec/N0 from the power inside frames and between them, and the mean of
// the receiver's own estimates.
func measureSNR(samples []complex64) (fromPower, fromReceiver float64) {
	dc := complex64(component(samples, 0))
	for i := range samples {
		samples[i] -= dc
	}
	var inside, between []complex64
	var previousEnd sdr.SampleCount
	frames := must(dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: rate})).Receive(samples)
	for _, frame := range frames {
		between = append(between, samples[previousEnd+30:frame.Start-30]...)
		inside, previousEnd = append(inside, samples[frame.Start:frame.End]...), frame.End
		fromReceiver += float64(frame.SNR) / float64(len(frames))
	}
	return 10 * math.Log10((power(inside)/power(between)-1)*20/11), fromReceiver
}

// The reference recordings were made by other code, 2 dB above each rate's ideal sensitivity.
func TestSNRScaleAgreesWithAnIndependentChannel(t *testing.T) {
	for name, c := range map[string]struct {
		rate dsss.Rate
		snr  sdr.Decibels
	}{"noise_11m": {dsss.Rate11, 9.03}, "noise_5m5": {dsss.Rate5p5, 6.08}} {
		bytes := must(os.ReadFile(testkit.SharedPath(t, "vectors/impaired/"+name+"_20Msps.cs8")))
		theirs := sdr.FromIQ8(make([]complex64, len(bytes)/2), unsafe.Slice((*sdr.IQ8)(unsafe.Pointer(&bytes[0])), len(bytes)/2))

		wire, transmitter := must(loopback.NewWire(rate, 1, loopback.FrontEnd{SNR: c.snr, DC: 0.05})), must(dsss.NewTransmitter(rate))
		at := sdr.SampleCount(4000)
		for seed := range uint64(20) {
			waveform := must(transmitter.Modulate(nil, dsss.Mode{Rate: c.rate}, randomFrame(seed, 1024)))
			check(wire.Send(at, waveform, loopback.Signal{Clock: 50, Carrier: -120e3}))
			at += sdr.SampleCount(len(waveform)) + 4000
		}
		ours := make([]complex64, at)
		must(wire.Read(ours))

		theirPower, theirEstimate := measureSNR(theirs)
		ourPower, ourEstimate := measureSNR(ours)
		t.Logf("%s: from power %.2f dB, ours %.2f; by the receiver %.2f dB, ours %.2f", name, theirPower, ourPower, theirEstimate, ourEstimate)
		near(t, name+" from power", ourPower, theirPower, 0.15)
		near(t, name+" by the receiver", ourEstimate, theirEstimate, 0.25)
	}
}
