package receive

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// evidence is what is known of a stream in which nothing decoded.
type evidence struct {
	// opening is the stream's start, and excerpt that of its strongest signal.
	opening, excerpt []complex64
	bursty           bool

	format  iqfile.Format
	config  dsss.ReceiverConfig
	stats   dsss.Stats
	bestSNR sdr.Decibels
}

// diagnose names the likely cause. A setting under which the excerpt does decode is
// proof, so those come before all that statistics suggest.
func (e evidence) diagnose() string {
	if e.stats.SwappedIQ > 0 {
		return swapAdvice(e.config.SwapIQ)
	}
	measured := measure(e.excerpt, quantiserStep(e.format))
	if advice := e.findRemedy(measured); advice != "" {
		return advice
	}
	step := quantiserStep(e.format)
	switch rms := math.Sqrt(measured.power); {
	case measured.power == 0:
		return "there is no signal: the samples never change"
	case measured.looksMisSigned() && otherSignedness(e.format) != "":
		return formatAdvice(e.format, otherSignedness(e.format))
	case measured.looksReal() && e.stats.Frames == 0, measured.quadratureShare < 1e-3:
		return "the samples look real-valued, not I/Q: record both I and Q"
	case step > 0 && measured.clipped > clippedShare:
		return fmt.Sprintf("the input clips: %.0f%% of it is at full scale; %s", 100*measured.clipped, lowerGain)
	case e.stats.Frames > 0:
		return e.explainBadFrames(rms < weakSteps*step)
	case e.stats.Unsupported > 0:
		return "the headers name PBCC or another modulation that is not supported"
	case e.stats.Preambles > 0:
		return "there are preambles, but every header is damaged: the signal is too weak or distorted"
	case e.bursty:
		return fmt.Sprintf("there are bursts, but no 802.11b preamble: they may be OFDM or Bluetooth, on another channel, "+
			"or at a sample rate other than %v (802.11b takes %v or more)", e.config.SampleRate, dsss.MinSampleRate)
	case rms < step:
		return fmt.Sprintf("there is no signal, and the input is weak: its noise spans %.1f quantiser steps RMS; %s", rms/step, raiseGain)
	}
	return fmt.Sprintf("there is no signal, only steady noise or a carrier at %.0f dBFS: check the channel and the antenna", sdr.ToDecibels(measured.power))
}

func (e evidence) explainBadFrames(weak bool) string {
	reason := fmt.Sprintf("the frames are cut off, collide or are too noisy for their rate (the best SNR is %.1f dB)", e.bestSNR)
	if weak {
		return reason + ", and the input is weak; " + raiseGain
	}
	return reason
}

func swapAdvice(alreadySwapped bool) string {
	if alreadySwapped {
		return "I and Q are in the usual order, and swapping them loses frames: leave out --swap-iq"
	}
	return "I and Q are swapped (the spectrum is mirrored), which loses frames above 1 Mb/s: give --swap-iq"
}

func otherSignedness(format iqfile.Format) iqfile.Format {
	return map[iqfile.Format]iqfile.Format{iqfile.CS8: iqfile.CU8, iqfile.CU8: iqfile.CS8, iqfile.CS16: "cu16", "cu16": iqfile.CS16}[format]
}

func formatAdvice(used, better iqfile.Format) string {
	switch {
	case better != otherSignedness(used):
		return fmt.Sprintf("the samples look like %s, not %s: try --format %[1]s", better, used)
	case better == iqfile.CS8 || better == iqfile.CS16:
		return fmt.Sprintf("the samples look signed, but were read as unsigned: try --format %s", better)
	}
	return fmt.Sprintf("the samples look unsigned, but were read as signed: try --format %s", better)
}

// statistics describe an excerpt. Powers and correlations leave out DC.
type statistics struct {
	power float64
	// quadratureShare is the power across the main axis of the I/Q plane: a half for true I/Q.
	quadratureShare float64
	// iq and qi are the correlations of I with its Q, and of Q with the next I.
	iq, qi float64
	// neighbour is the correlation of successive samples. Its angle is the spectrum's centre.
	neighbour complex128
	// Shares of the components: beyond half scale, at the top code or the bottom one, at
	// the top code alone, and at the code just below that.
	outer, clipped, top, belowTop float64
}

func measure(samples []complex64, step float64) statistics {
	var mean, previous, squares complex128
	for _, sample := range samples {
		mean += complex128(sample)
	}
	n := float64(len(samples))
	mean /= complex(n, 0)

	var s statistics
	for _, sample := range samples {
		s.countLevel(float64(real(sample)), step)
		s.countLevel(float64(imag(sample)), step)
		x := complex128(sample) - mean
		s.power += real(x)*real(x) + imag(x)*imag(x)
		s.qi += imag(previous) * real(x)
		s.neighbour += x * cmplx.Conj(previous)
		squares += x * x
		previous = x
	}
	if s.power <= 1e-12*n*cmplx.Abs(mean*mean) || n == 0 {
		return statistics{}
	}
	s.quadratureShare = (1 - cmplx.Abs(squares)/s.power) / 2
	s.iq, s.qi, s.neighbour = imag(squares)/s.power, 2*s.qi/s.power, s.neighbour/complex(s.power, 0)
	s.outer, s.clipped, s.top, s.belowTop = s.outer/(2*n), s.clipped/(2*n), s.top/(2*n), s.belowTop/(2*n)
	s.power /= n
	return s
}

func (s *statistics) countLevel(value, step float64) {
	if math.Abs(value) <= 0.5 {
		return
	}
	s.outer++
	switch {
	case value >= 1-step:
		s.top++
		s.clipped++
	case value >= 1-2*step:
		s.belowTop++
	case value <= -1+step:
		s.clipped++
	}
}

// looksMisSigned knows the wrong sign convention by its small values, which crowd both
// ends of the range. Unlike clipped ones they do not pile up on the last code.
func (s statistics) looksMisSigned() bool { return s.outer > 0.75 && s.top <= 10*s.belowTop }

// looksReal knows samples with no second axis, and one real signal read as alternate I and Q,
// in which every pair of neighbours is correlated alike.
func (s statistics) looksReal() bool {
	return s.quadratureShare < 0.02 || math.Abs(s.iq) > 0.15 && math.Abs(s.iq-s.qi) < 0.05
}
