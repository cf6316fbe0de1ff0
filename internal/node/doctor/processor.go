package doctor

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

// processor holds the time that one core takes to make and to receive the longest burst.
type processor struct {
	airtime, modulate, receive time.Duration
}

// measureProcessor takes the best of a few tries, so that a cold start does not count.
func measureProcessor() (processor, error) {
	transmitter, txErr := dsss.NewTransmitter(sdr.NativeRate)
	receiver, rxErr := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: sdr.NativeRate})
	detector, detectorErr := energy.NewDetector(energy.DetectorConfig{SampleRate: sdr.NativeRate})
	if err := cmp.Or(txErr, rxErr, detectorErr); err != nil {
		return processor{}, err
	}
	psdu := make([]byte, 2342)
	_, _ = rand.NewChaCha8([32]byte{}).Read(psdu) // This cannot fail.
	psdu = dsss.AppendFCS(psdu)

	length := int(sdr.NativeRate.Samples(profile.HackRF().Burst))
	spacing := make([]complex64, sdr.NativeRate.Samples(station.FrameSpacing))
	burst, quantised := make([]complex64, 0, 2*length), make([]sdr.IQ8, length)
	best := processor{profile.HackRF().Burst, math.MaxInt64, math.MaxInt64}
	for range 3 {
		start := time.Now()
		for burst = burst[:0]; len(burst) < length; {
			var err error
			if burst, err = transmitter.Modulate(append(burst, spacing...), dsss.Mode{Rate: dsss.Rate11}, psdu); err != nil {
				return processor{}, err
			}
		}
		sdr.ToIQ8(quantised, burst[:length])
		best.modulate = min(best.modulate, time.Since(start))

		start = time.Now()
		for transfer := range slices.Chunk(quantised, transferSamples) {
			samples := sdr.FromIQ8(burst, transfer)
			detector.Detect(samples)
			receiver.Receive(samples)
		}
		best.receive = min(best.receive, time.Since(start))
	}
	return best, nil
}

func (p processor) speed() float64 { return float64(p.airtime) / float64(p.receive) }

func (p processor) finding() Finding {
	return found("cpu", Good, "one core receives 11 Mb/s frames at %.1f× real time, and makes a burst of %v in %s",
		p.speed(), p.airtime, milliseconds(p.modulate)).
		measuring(p.speed(), "× real time").
		unless(p.speed() >= 1, Failure, "too slow for 20 Msps; record with 'rx --record' or hackrf_transfer, and decode afterwards").
		unless(p.speed() >= 2, Warning, "little to spare, so keep other programs quiet")
}
