package main

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

func randomPSDU(random *rand.Rand, bytes int) []byte {
	psdu := make([]byte, bytes-4)
	for i := range psdu {
		psdu[i] = byte(random.Uint32())
	}
	return dsss.AppendFCS(psdu)
}

// sensitivity returns the Ec/N0 at the antenna at which 8% of 1024-byte frames at 11 Mb/s are
// lost, by the weighted up-down method. The two crystals differ by up to 40 ppm.
func sensitivity(from, to setting, frames int) (sdr.Decibels, error) {
	const loss, frameBytes, settlingFrames = 0.08, 1024, 200
	sender, err := newSender(from)
	if err != nil {
		return 0, err
	}
	receiver, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: to.rate})
	if err != nil {
		return 0, err
	}
	filter := newFilter(analogRate, to.rate, func(hertz float64) complex128 { return basebandFilter(hertz, to.filter) })
	random, mode := rand.New(rand.NewPCG(1, 1)), dsss.Mode{Rate: dsss.Rate11}
	noise := make([]complex64, 1<<21)
	for i := range noise {
		noise[i] = complex64(complex(random.NormFloat64(), random.NormFloat64()) / math.Sqrt2)
	}

	snr, sum := sdr.Decibels(9), sdr.Decibels(0)
	for frame := -settlingFrames; frame < frames; frame++ {
		air, err := sender.send(mode, randomPSDU(random, frameBytes))
		if err != nil {
			return 0, err
		}
		crystal := sdr.PPM(80*random.Float64() - 40).Fraction()
		impair(air, noise[random.IntN(len(noise)-len(air)):], mode.Airtime(frameBytes).Seconds(), snr, 2437e6*crystal)
		samples := quantise(convert(filter, air, float64(analogRate/to.rate)*(1+crystal), random.Float64()))
		receiver.Reset(0)
		step := sdr.Decibels(0.1)
		if frame < 0 {
			step = 0.4
		} else {
			sum += snr
		}
		if slices.ContainsFunc(receiver.Receive(samples), func(f dsss.Frame) bool { return f.FCSOK }) {
			snr -= step * loss
		} else {
			snr += step * (1 - loss)
		}
	}
	return sum / sdr.Decibels(frames), nil
}

// impair sets a frame of some seconds to -14 dBFS, moves its carrier, and adds noise of unit power scaled to an SNR.
func impair(air, noise []complex64, seconds float64, snr sdr.Decibels, carrierHertz float64) {
	const level sdr.Decibels = -14
	var energy float64
	for _, x := range air {
		energy += float64(real(x)*real(x) + imag(x)*imag(x))
	}
	phasor := complex(level.Amplitude()/math.Sqrt(energy/(seconds*float64(analogRate))), 0)
	turn := cmplx.Rect(1, 2*math.Pi*carrierHertz/float64(analogRate))
	deviation := complex64(complex((level-snr).Amplitude()*math.Sqrt(float64(analogRate)/dsss.ChipRate), 0))
	for i := range air {
		air[i] = air[i]*complex64(phasor) + deviation*noise[i]
		phasor *= turn
	}
}

// skirts returns the highest level from 11 MHz off centre and from 22 MHz, against the peak, in
// the worst of the modes. The spectrum is Welch's, with a resolution of about 100 kHz as in 802.11.
func skirts(s setting) (near, far sdr.Decibels, err error) {
	const bins = 1200
	sender, err := newSender(s)
	if err != nil {
		return 0, 0, err
	}
	fft, segment := fourier.NewCmplxFFT(bins), make([]complex128, bins)
	near, far = -200, -200
	for _, mode := range dsss.Modes() {
		air, err := sender.send(mode, randomPSDU(rand.New(rand.NewPCG(1, 1)), 370*int(mode.Rate.Mbps())))
		if err != nil {
			return 0, 0, err
		}
		power := make([]float64, bins)
		for ; len(air) >= bins; air = air[bins/2:] {
			for i := range segment {
				segment[i] = complex128(air[i])
			}
			for i, x := range fft.Coefficients(segment, window.HannComplex(segment)) {
				power[i] += real(x * cmplx.Conj(x))
			}
		}
		beyond := func(hertz float64) sdr.Decibels {
			from := int(hertz / float64(analogRate) * bins)
			return sdr.ToDecibels(slices.Max(power[from:bins-from+1]) / slices.Max(power))
		}
		near, far = max(near, beyond(11e6)), max(far, beyond(22e6))
	}
	return near, far, nil
}
