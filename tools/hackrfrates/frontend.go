package main

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// analogRate stands for continuous time. It holds every image that the filters leave.
	analogRate sdr.SampleRate = 80e6
	// responseSeconds is how far a filter's impulse response reaches on each side of its centre.
	responseSeconds = 0.7e-6
	// padding is the silence round a frame, in samples. It covers the filters and the receiver's latency.
	padding = 600
)

// basebandFilter returns the response at a frequency, less the delay. The HackRF's documentation
// puts the 1.75 MHz filter 4 dB down at 1 MHz from the centre and 33 dB down at 2 MHz. A
// fifth-order Butterworth filter with this corner is within 1 dB of both, and is scaled to each width.
func basebandFilter(hertz float64, width sdr.Frequency) complex128 {
	const order, corner = 5, 0.535
	s, response := complex(0, hertz/(corner*float64(width))), complex(1, 0)
	for k := range order {
		pole := cmplx.Rect(1, math.Pi*(0.5+(float64(k)+0.5)/order))
		response *= cmplx.Exp(-s/pole) / (1 - s/pole)
	}
	return response
}

// newFilter returns a resampler whose pulse is the inverse Fourier transform of a response.
func newFilter(from, to sdr.SampleRate, response func(hertz float64) complex128) *resample.Resampler {
	const binHertz = 1 / (4 * responseSeconds)
	var bins []complex128
	for hertz := binHertz / 2; hertz < float64(analogRate)/2; hertz += binHertz {
		bins = append(bins, response(hertz))
	}
	pulse := resample.Pulse{HalfWidth: responseSeconds * float64(from), Shape: func(t float64) float64 {
		angle := 2 * math.Pi * binHertz * t / float64(from)
		sum, turn := complex(0, 0), cmplx.Rect(1, angle)
		for _, bin := range slices.Backward(bins) {
			sum = sum*turn + bin
		}
		sum *= cmplx.Rect(1, angle/2)
		return 2 * real(sum) * binHertz / float64(from)
	}}
	// This many phases place the outputs exactly when a whole number of Msps goes to analogRate.
	return resample.New(pulse, float64(from/to), int(analogRate/1e6))
}

// convert resamples all but the ends of samples, from an offset of less than one output.
func convert(filter *resample.Resampler, samples []complex64, step, offset float64) []complex64 {
	const margin = 150
	converted := make([]complex64, int(float64(len(samples)-2*margin)/step))
	filter.Run(converted, samples, margin+offset*step, step)
	return converted
}

func quantise(samples []complex64) []complex64 {
	return sdr.FromIQ8(samples, sdr.ToIQ8(make([]sdr.IQ8, len(samples)), samples))
}

// sender is a transmitter, a DAC of 8 bits that holds each sample, and the baseband filter.
type sender struct {
	rate        sdr.SampleRate
	transmitter *dsss.Transmitter
	filter      *resample.Resampler
}

func newSender(s setting) (sender, error) {
	transmitter, err := dsss.NewTransmitter(s.rate)
	return sender{s.rate, transmitter, newFilter(s.rate, analogRate, func(hertz float64) complex128 {
		x := math.Pi * hertz / float64(s.rate)
		return complex(math.Sin(x)/x, 0) * basebandFilter(hertz, s.filter)
	})}, err
}

// send returns a frame at analogRate.
func (s sender) send(mode dsss.Mode, psdu []byte) ([]complex64, error) {
	samples, err := s.transmitter.Modulate(make([]complex64, padding), mode, psdu)
	samples = quantise(append(samples, make([]complex64, padding)...))
	return convert(s.filter, samples, float64(s.rate/analogRate), 0), err
}
