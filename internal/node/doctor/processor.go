package doctor

import (
	"cmp"
	"fmt"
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
	rate                       sdr.SampleRate // of reception
	airtime, modulate, receive time.Duration
}

// processorTrials is how many tries each time is the best of, so that a cold start does not count.
const processorTrials = 3

func measureProcessor(receiveRate, transmitRate sdr.SampleRate) (processor, error) {
	receiver, rxErr := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: receiveRate})
	detector, detectorErr := energy.NewDetector(energy.DetectorConfig{SampleRate: receiveRate})
	if err := cmp.Or(rxErr, detectorErr); err != nil {
		return processor{}, err
	}
	best := processor{receiveRate, profile.HackRF().Burst, math.MaxInt64, math.MaxInt64}
	burst, modulate, err := makeBurst(transmitRate, best.airtime)
	if best.modulate = modulate; err == nil && receiveRate != transmitRate {
		burst, _, err = makeBurst(receiveRate, best.airtime)
	}
	if err != nil {
		return processor{}, err
	}
	buffer := make([]complex64, transferSamples)
	for range processorTrials {
		start := time.Now()
		for transfer := range slices.Chunk(burst, transferSamples) {
			samples := sdr.FromIQ8(buffer, transfer)
			detector.Detect(samples)
			receiver.Receive(samples)
		}
		best.receive = min(best.receive, time.Since(start))
	}
	return best, nil
}

// makeBurst returns a burst of the longest frames at 11 Mb/s, and the time that it takes to make.
func makeBurst(rate sdr.SampleRate, airtime time.Duration) ([]sdr.IQ8, time.Duration, error) {
	transmitter, err := dsss.NewTransmitter(rate)
	if err != nil {
		return nil, 0, err
	}
	psdu := make([]byte, 2330)
	_, _ = rand.NewChaCha8([32]byte{}).Read(psdu) // This cannot fail.
	psdu = dsss.AppendFCS(psdu)

	length := int(rate.Samples(airtime))
	spacing := make([]complex64, rate.Samples(station.FrameSpacing))
	burst, quantised := make([]complex64, 0, 2*length), make([]sdr.IQ8, length)
	best := time.Duration(math.MaxInt64)
	for range processorTrials {
		start := time.Now()
		for burst = burst[:0]; len(burst) < length; {
			if burst, err = transmitter.Modulate(append(burst, spacing...), dsss.Mode{Rate: dsss.Rate11}, psdu); err != nil {
				return nil, 0, err
			}
		}
		sdr.ToIQ8(quantised, burst[:length])
		best = min(best, time.Since(start))
	}
	return quantised, best, nil
}

func (p processor) speed() float64 { return float64(p.airtime) / float64(p.receive) }

// decodeTime returns what a transfer full of frames takes.
func (p processor) decodeTime() time.Duration {
	return time.Duration(float64(p.rate.Duration(transferSamples)) / p.speed())
}

func (p processor) finding() Finding {
	return found("cpu", Good, "one core receives 11 Mb/s frames at %.1f× real time, and makes a burst of %v in %s",
		p.speed(), p.airtime, milliseconds(p.modulate)).
		measuring(p.speed(), "× real time").
		unless(p.speed() >= 1, Failure, fmt.Sprintf("too slow for %v; lower --rx-sample-rate, or record with hackrf_transfer and decode afterwards", p.rate)).
		unless(p.speed() >= 2, Warning, "little to spare, so keep other programs quiet")
}
