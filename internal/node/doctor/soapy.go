// This file examines a SoapySDR device without transmitting.

package doctor

import (
	"cmp"
	"context"
	"fmt"
	"math/cmplx"
	"strings"
	"time"

	"github.com/zcradio/zcradio/internal/stream/radios"
	"github.com/zcradio/zcradio/internal/wlan/calibration"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/soapy"
)

// ExamineSoapy is [Examine] for each SoapySDR device that config matches. It must give the sample rate.
func ExamineSoapy(ctx context.Context, config soapy.Config, listen time.Duration, report func(Finding)) error {
	cpu, ok := prepareSoapy(config, report)
	if !ok {
		return nil
	}
	devices, err := soapy.List(config.Args)
	if err != nil {
		report(found("radios", Failure, "%v", err).measuring(0, "radios"))
		return nil
	}
	report(found("radios", Good, "%d found  soapy:%s", len(devices), strings.Join(devices, " soapy:")).measuring(float64(len(devices)), "radios"))
	args := config.Args
	for _, device := range devices {
		config.Args = args + "," + device
		err := withSoapy(config, func(radio *soapy.Radio) error {
			s, err := examineSoapyReceiver(ctx, radio, listen, report)
			if err == nil {
				report(soapyNodeFinding(radio.Info(), s, cpu))
			}
			return err
		})
		if ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			report(found("radio", Failure, "%v", err))
		}
	}
	return nil
}

// prepareSoapy checks the processor and the library.
func prepareSoapy(config soapy.Config, report func(Finding)) (cpu processor, ok bool) {
	cpu, err := measureProcessor(config.SampleRate, config.SampleRate)
	if err != nil {
		report(found("cpu", Failure, "%v", err))
		return cpu, false
	}
	report(cpu.finding())
	version, err := soapy.Library()
	if err != nil {
		report(found("library", Failure, "%v", err))
		return cpu, false
	}
	report(found("library", Good, "SoapySDR %s", version))
	return cpu, true
}

func withSoapy(config soapy.Config, work func(*soapy.Radio) error) error {
	radio, err := soapy.Open(config)
	if err != nil {
		return err
	}
	return cmp.Or(work(radio), radio.Close())
}

func describeSoapy(info soapy.Info, verb string, g soapy.Granted) Finding {
	warnings := info.Warnings()
	return found("radio", Good, "%s %s at %v and %v, gain %g dB, antenna %s, as %s with a full scale of %g",
		info.Label, verb, g.Frequency, g.SampleRate, g.Gain, cmp.Or(g.Antenna, "unnamed"), g.Format, g.FullScale).
		unless(len(warnings) == 0, Warning, strings.Join(warnings, "; "))
}

func examineSoapyReceiver(ctx context.Context, radio *soapy.Radio, listen time.Duration, report func(Finding)) (stream, error) {
	info := radio.Info()
	report(describeSoapy(info, "receives", info.Receive))
	receiver, err := radio.Receive(ctx)
	if err != nil {
		return stream{}, err
	}
	// Of the radios that SoapySDR drives in 16 bits, nearly all convert 12.
	bits := 12
	if info.Receive.Format == "CS8" {
		bits = 8
	}
	var s stream
	length, err := s.listen(receiver, bits, listen)
	if err = cmp.Or(err, receiver.Close()); err != nil {
		return s, err
	}
	stats, rate, pace := radio.Stats(), radio.SampleRate(), min(s.lag.pace(length), 1)
	if info.Timestamps { // They show every loss, and a late reading of the host's clock cannot add to it.
		pace = 1 - rate.Duration(s.deaf).Seconds()/length.Seconds()
	}
	s.throughput = throughput{rate * sdr.SampleRate(pace), rate, calibration.Shortfalls{Count: stats.Overruns, Longest: stats.LongestShortfall, Within: length}}

	const advice = usbAdvice + ", or lower --sample-rate"
	report(found("usb", Good, "%.1f Msps with %d overruns, %d time-outs and %d short reads; samples come up to %s late",
		s.rate/1e6, s.Count, stats.Timeouts, stats.ShortReads, milliseconds(s.lag.worstDelay())).measuring(float64(s.rate), "sps").
		unless(s.rate > 0.95*rate && stats.TimingLosses == 0, Failure, fmt.Sprintf("%v does not hold; %s", rate, advice)).
		unless(s.Count == 0, Warning, fmt.Sprintf("each lost up to %v, which breaks frames but keeps time; %s", s.Longest.Round(time.Microsecond), advice)))
	steps := s.noiseSteps() * float64(int(1)<<(bits-8))
	report(s.floorFinding(steps, fmt.Sprintf("a converter of %d bits", bits)).
		unless(steps >= 1, Warning, "rounding hides weak frames, so raise --rx-gain").
		unless(s.noiseFloor <= -20, Warning, "little room is left for a signal, so lower --rx-gain"))
	dcPercent, clippedPercent := 100*cmplx.Abs(s.dc()), 100*float64(s.clipped)/float64(s.surveyed)
	report(found("dc", Good, "%.2f%% of full scale", dcPercent).measuring(dcPercent, "%").unless(dcPercent <= 25, Warning, "lower --rx-gain"))
	report(found("clipping", Good, "%.3f%% of samples", clippedPercent).measuring(clippedPercent, "%").
		unless(clippedPercent <= 0.01, Warning, "lower --rx-gain, or add attenuation"))
	return s, nil
}

// roundTime returns what a core takes to make the longest turn of pipelined ZC.
func (p processor) roundTime() time.Duration {
	return time.Duration(float64(p.modulate) * float64(profile.Duplex().Period) / float64(p.airtime))
}

// soapyNodeFinding knows only the receiving half of a node's lead.
func soapyNodeFinding(info soapy.Info, s stream, cpu processor) Finding {
	if err := info.CheckDrive(); err != nil {
		return found("node", Warning, "%v, which pipelined ZC needs: %s", err, radios.SoapyAlternatives(info))
	}
	used, lead := s.lag.worstDelay()+cpu.roundTime(), profile.Duplex().Lead
	return found("node", Good, "full duplex and timestamps, so it can run pipelined ZC; receiving and modulating take up to %s of its lead of %v, and --tx measures the whole",
		milliseconds(used), lead).measuring(used.Seconds(), "s").
		unless(used < lead, Warning, "expect missed deadlines without a longer --lead")
}
