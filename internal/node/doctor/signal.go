package doctor

import (
	"fmt"
	"math"
	"math/cmplx"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// This file measures the transmitter's signal on the probes, and finds the gains.

const (
	// The carrier leak is measured for leakWindow, from leakGuard after a probe.
	leakGuard, leakWindow = 100 * time.Microsecond, time.Millisecond

	// The SNR is good from enoughSNR to spareSNR, and a new gain aims at wantedSNR.
	enoughSNR, wantedSNR, spareSNR sdr.Decibels = 15, 22, 35
	// Above highestLevel the peaks of a frame come near the converter's full scale.
	highestLevel sdr.Decibels = -6
	mostTXGain   sdr.Decibels = 47
)

// signal holds the medians over the probes.
type signal struct {
	snr, level sdr.Decibels
	offset     sdr.Frequency
	clipped    float64
	// leak is against the level. Unless leakSeen, it is the least that would have shown.
	leak     sdr.Decibels
	leakSeen bool
}

// measureSignal needs at least one probe, and the receiver's DC with the transmitter off.
func measureSignal(o *observation, dc complex128) signal {
	var snr, level []sdr.Decibels
	var offset []sdr.Frequency
	var clipped, tone, noise []float64
	for _, p := range o.probes {
		snr, level, offset, clipped = append(snr, p.SNR), append(level, p.Level), append(offset, p.CarrierOffset), append(clipped, p.Clipped)
		if len(p.after) > 0 {
			power, floor := tonePower(p.after, dc, float64(p.CarrierOffset)/float64(o.rate))
			tone, noise = append(tone, power), append(noise, floor)
		}
	}
	s := signal{snr: median(snr), level: median(level), offset: median(offset), clipped: median(clipped)}
	if len(tone) > 0 {
		// Noise alone passes eight times its mean in one of 3000 windows.
		threshold := max(8*median(noise), 1e-12)
		s.leak, s.leakSeen = sdr.ToDecibels(max(median(tone), threshold))-s.level, median(tone) > threshold
	}
	return s
}

// tonePower is one bin of a Fourier transform, at so many cycles a sample. It also returns what noise puts there.
func tonePower(samples []complex64, dc complex128, cycles float64) (tone, noise float64) {
	var sum complex128
	var energy float64
	for i, sample := range samples {
		x := complex128(sample) - dc
		sum, energy = sum+x*cmplx.Rect(1, -2*math.Pi*cycles*float64(i)), energy+real(x*cmplx.Conj(x))
	}
	n := float64(len(samples))
	tone = real(sum*cmplx.Conj(sum)) / (n * n)
	return tone, (energy/n - tone) / n
}

func (s signal) clockOffset(centre sdr.Frequency) sdr.PPM { return sdr.PPM(1e6 * s.offset / centre) }

func (s signal) frequencyFinding(centre sdr.Frequency) Finding {
	const allowed = 50 // twice 802.11b's 25 ppm
	ppm := s.clockOffset(centre)
	return found("frequency", Good, "the transmitter is %+.1f kHz, or %+.2f ppm, from the receiver", s.offset/1e3, ppm).
		measuring(float64(ppm), "ppm").
		unless(math.Abs(float64(ppm)) <= allowed, Warning, fmt.Sprintf("more than 802.11b allows, so give the transmitter --ppm %.0f when it runs alone", ppm))
}

// leakFinding judges the leak as it will be once the TX gain has changed.
func (s signal) leakFinding(noiseFloor, gainChange sdr.Decibels) Finding {
	if !s.leakSeen {
		return found("leak", Good, "no carrier shows between frames, so it is below %.1f dBc", s.leak)
	}
	overNoise := s.level + gainChange + s.leak - noiseFloor
	return found("leak", Good, "a carrier of %.1f dBc between frames", s.leak).
		measuring(float64(s.leak), "dBc").
		unless(overNoise < 0, Warning, fmt.Sprintf("it stands %.0f dB over the noise, where it can count as energy; a lower --tx-gain lowers both", overNoise))
}

// chooseTXGain predicts from the probes at one gain. It never tries a higher one than it was given.
func (s signal) chooseTXGain(gain sdr.Decibels, rx stream) (sdr.Decibels, Finding) {
	// A higher gain lifts only the signal over the receiver's own noise, which is spread over its sample rate.
	overNoise := s.level - rx.noiseFloor + sdr.ToDecibels(float64(rx.wantedRate)/11e6)
	change, verdict := sdr.Decibels(0), Warning
	var reason string
	switch {
	case s.clipped > 0 || s.level > highestLevel:
		change, reason = min(-6, wantedSNR-overNoise), "the receiver clips or nearly so"
	case s.snr < enoughSNR && overNoise >= wantedSNR:
		reason = "distortion or interference sets this SNR, and not the noise; try another channel"
	case s.snr < enoughSNR:
		change, reason = min(wantedSNR-overNoise, highestLevel-s.level-1), "too weak for a safe 11 Mb/s"
	case overNoise > spareSNR && gain > 0:
		change, verdict, reason = wantedSNR-overNoise, Good, "more than is needed"
	default:
		verdict, reason = Good, "enough for 11 Mb/s"
	}
	wanted := gain + sdr.Decibels(math.Round(float64(change)))
	chosen := min(max(wanted, 0), mostTXGain)
	switch {
	case chosen != gain:
		reason += fmt.Sprintf(", so use --tx-gain %g, which was not tried", chosen)
	case wanted < chosen:
		reason += ", so add attenuation or distance"
	case wanted > chosen:
		reason += ", so take out attenuation or move the radios closer"
	}
	return chosen, found("tx gain", verdict, "%g dB gives an SNR of %.1f dB at %.1f dBFS: %s", gain, s.snr, s.level, reason).measuring(float64(s.snr), "dB")
}

// nextReceiveGains returns gains that bring the noise towards two steps of the converter, or the same if
// it is from one to four. The LNA rises first and falls last, since it sets the noise figure.
func nextReceiveGains(lna, vga sdr.Decibels, noiseSteps float64) (newLNA, newVGA sdr.Decibels) {
	if noiseSteps >= 1 && noiseSteps <= 4 {
		return lna, vga
	}
	// Rounding hides how far below a step the noise is, so a rise is limited.
	change := min(2*sdr.Decibels(math.Round(10*math.Log10(2/noiseSteps))), 16)
	for ; change >= 8 && lna < 40; change -= 8 {
		lna += 8
	}
	for vga += change; vga < 0 && lna > 0; vga += 8 {
		lna -= 8
	}
	return lna, min(max(vga, 0), 62)
}
