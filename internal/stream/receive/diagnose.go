package receive

import (
	"fmt"
	"math"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// observation is what is known of a stream in which nothing decoded.
type observation struct {
	// opening is the stream's start, and excerpt that of its strongest signal.
	opening, excerpt []complex64
	bursty           bool
	// symbolSamples is the length of a preamble's symbol in the excerpt, or 0 if it has none.
	symbolSamples int

	format  iqfile.Format
	config  dsss.ReceiverConfig
	stats   dsss.Stats
	bestSNR sdr.Decibels
	// allClean marks that there were frames, each whole and with too little error to flip a bit.
	allClean bool
}

// onset returns enough of the excerpt for a preamble and a header at any rate.
func (o observation) onset() []complex64 { return o.excerpt[:min(len(o.excerpt), onsetSamples)] }

func (o observation) hasSignal() bool { return o.bursty || o.symbolSamples > 0 || o.stats.Frames > 0 }

// hasOtherRate reports whether the symbols are of the wrong length for the sample rate.
func (o observation) hasOtherRate() bool {
	return o.symbolSamples > 0 && o.stats.Frames == 0 && math.Abs(float64(o.symbolSamples)-float64(o.config.SampleRate)/1e6) >= 1
}

// diagnose names the likely cause. It prefers a setting under which the excerpt decodes
// better to anything that the statistics suggest.
func (o observation) diagnose() string {
	if o.stats.SwappedIQ > 0 {
		return swapAdvice(o.config.SwapIQ)
	}
	if len(o.opening) < int(o.config.SampleRate.Samples(dsss.ShortPreamble.Duration())) {
		return "the input is too short to hold a frame"
	}
	step := QuantiserStep(o.format)
	measured := measure(o.excerpt, step)
	o.symbolSamples = symbolLength(o.onset())
	// Bytes read in the wrong format look loud or have unequal I and Q. Plain noise is not searched.
	if o.hasSignal() || measured.outer > 0.01 || measured.quadratureShare < 0.4 {
		if advice := o.findBetterSetting(measured); advice != "" {
			return advice
		}
		if advice := signAdvice(o.excerpt, o.format); advice != "" {
			return advice
		}
	}
	return o.interpret(measured, step)
}

func (o observation) interpret(measured statistics, step float64) string {
	switch rms := math.Sqrt(measured.power); {
	case measured.power == 0:
		return "there is no signal: the samples never change"
	case o.allClean: // At 1 Mb/s a clean signal can well lie on one axis.
		return "the frames are whole and clean, so they were probably sent with a wrong FCS or none"
	case measured.looksReal() && o.stats.Frames == 0, measured.quadratureShare < 1e-3:
		return "the samples look real-valued, not I/Q: record both I and Q"
	case o.hasOtherRate() && float64(o.symbolSamples) < float64(dsss.MinSampleRate)/1e6:
		return fmt.Sprintf("the sample rate looks like %d Msps or less, which is too low for 802.11b: record at %v or more", o.symbolSamples, dsss.MinSampleRate)
	case o.hasOtherRate():
		return fmt.Sprintf("the sample rate looks like about %d Msps, not %v: give the exact one with --sample-rate", o.symbolSamples, o.config.SampleRate)
	case step > 0 && measured.clipped > clippedShare:
		return fmt.Sprintf("the input clips: %.0f%% of it is at full scale; %s", 100*measured.clipped, lowerGain)
	case o.stats.Frames > 0:
		return o.explainBadFrames(rms < weakSteps*step)
	case o.stats.Unsupported > 0:
		return "the headers name PBCC or another modulation that is not supported"
	case o.stats.Preambles > 0 && o.hasSignal(): // Noise alone gives an occasional false preamble.
		return "there are preambles, but every header is damaged: the signal is too weak or distorted"
	case o.symbolSamples > 0:
		return fmt.Sprintf("there are preambles that cannot be followed: they are cut off or far off centre, or the sample rate is not quite %v", o.config.SampleRate)
	case o.bursty:
		return fmt.Sprintf("there are bursts, but no 802.11b preamble: they may be OFDM or Bluetooth, or the true sample rate may be under %v", dsss.MinSampleRate)
	case rms < step:
		return fmt.Sprintf("there is no signal, and the input is weak: its noise spans %.1f quantiser steps RMS; %s", rms/step, raiseGain)
	}
	return fmt.Sprintf("there is no signal, only steady noise or a carrier at %.0f dBFS: check the channel and the antenna", sdr.ToDecibels(measured.power))
}

func (o observation) explainBadFrames(weak bool) string {
	reason := fmt.Sprintf("the frames are cut off, collide or are too noisy for their rate (the best SNR is %.1f dB)", o.bestSNR)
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

var otherSignedness = map[iqfile.Format]iqfile.Format{iqfile.CS8: iqfile.CU8, iqfile.CU8: iqfile.CS8}

// signAdvice names the format to try if 8-bit samples have the wrong sign convention.
func signAdvice(samples []complex64, format iqfile.Format) string {
	if other, is8Bit := otherSignedness[format]; is8Bit && measure(samples, QuantiserStep(format)).looksMisSigned() {
		return formatAdvice(format, other)
	}
	return ""
}

func formatAdvice(used, better iqfile.Format) string {
	switch {
	case better != otherSignedness[used]:
		return fmt.Sprintf("the samples look like %s, not %s: try --format %[1]s", better, used)
	case better == iqfile.CS8:
		return fmt.Sprintf("the samples look signed, but were read as unsigned: try --format %s", better)
	}
	return fmt.Sprintf("the samples look unsigned, but were read as signed: try --format %s", better)
}
