package doctor

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"time"

	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/driver"
	endpoint "github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/wlan/calibration"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

const (
	transferSamples = 131072
	fullScaleSteps  = 128
	// surveySamples is how much of each transfer is searched for DC and clipping. The
	// rest would cost a slow computer the very time that is being measured.
	surveySamples = transferSamples / 8
)

// stream holds the measurements of some seconds of reception.
type stream struct {
	throughput
	lag lagMeter

	// silent marks samples that hardly ever change. noiseFloor is then only a bound.
	silent            bool
	noiseFloor        sdr.Decibels
	sum               complex128
	surveyed, clipped int
	// deaf counts the samples that timestamps showed to be missing.
	deaf sdr.SampleCount
}

func measureStream(ctx context.Context, radio *hackrf.Radio, listen time.Duration) (s stream, err error) {
	receiver, err := radio.Receive(ctx)
	if err != nil {
		return s, err
	}
	length, err := s.listen(receiver, 8, listen)
	stats := radio.Stats()
	if err = cmp.Or(err, receiver.Close()); err != nil {
		return s, err
	}
	s.throughput = newThroughput(radio.Info(), radio.SampleRate(), s.lag.pace(length),
		calibration.Shortfalls{Count: stats.Overruns, Longest: stats.LongestShortfall, Within: length})
	return s, nil
}

// listen measures all but the throughput, and returns the length of the stream that it took.
func (s *stream) listen(receiver endpoint.BlockReader, bits int, atLeast time.Duration) (time.Duration, error) {
	rate := receiver.SampleRate()
	detector, err := energy.NewDetector(energy.DetectorConfig{SampleRate: rate, Bits: bits})
	if err != nil {
		return 0, err
	}
	buffer := make([]complex64, transferSamples)
	var block sdr.Block
	for block.End() < rate.Samples(atLeast) || len(s.lag) < 2 {
		if block, err = receiver.ReadBlock(buffer); err != nil {
			return 0, err
		}
		if block.Deaf {
			s.deaf += sdr.SampleCount(len(block.Samples))
			continue
		}
		s.lag.note(driver.HostTime() - rate.Duration(block.End()))
		detector.Detect(block.Samples)
		s.survey(block.Samples[:min(len(block.Samples), surveySamples)])
	}
	s.noiseFloor, s.silent = detector.NoiseFloor(), detector.Silent()
	return rate.Duration(block.End()), nil
}

// lagMeter holds, for each transfer, the host's time less the stream's.
type lagMeter []time.Duration

func (l *lagMeter) note(lag time.Duration) { *l = append(*l, lag) }

// pace returns the stream's speed against the host's, from the least lag in each half.
func (l lagMeter) pace(length time.Duration) float64 {
	half := len(l) / 2
	return float64(length/2) / float64(length/2+slices.Min(l[half:])-slices.Min(l[:half]))
}

// delays returns how late each transfer came. It compares each with later ones, because a loss
// of samples adds to the lag of all that follow.
func (l lagMeter) delays() []time.Duration {
	delays, earliest := make([]time.Duration, len(l)), time.Duration(math.MaxInt64)
	for i, lag := range slices.Backward(l) {
		earliest = min(earliest, lag)
		delays[i] = lag - earliest
	}
	return delays
}

func (l lagMeter) worstDelay() time.Duration { return slices.Max(l.delays()) }

func (l lagMeter) meanDelay() (mean time.Duration) {
	for _, delay := range l.delays() {
		mean += delay
	}
	return mean / time.Duration(len(l))
}

func (s *stream) survey(samples []complex64) {
	for _, sample := range samples {
		s.sum += complex128(sample)
	}
	s.surveyed, s.clipped = s.surveyed+len(samples), s.clipped+endpoint.CountClipped(samples)
}

// usbFinding only warns of overruns that are too brief and few to cost a node its slot count.
func (s stream) usbFinding() Finding {
	const advice = usbAdvice + ", or lower --rx-sample-rate"
	return found("usb", Good, "%.1f Msps with %d overruns; transfers come up to %s late", s.rate/1e6, s.Count, milliseconds(s.lag.worstDelay())).
		measuring(float64(s.rate), "sps").
		unless(s.holds(), Failure, fmt.Sprintf("%v does not hold; %s", s.wantedRate, advice)).
		unless(s.Count == 0, Warning, s.briefAdvice(advice))
}

// noiseSteps returns the RMS noise of I or Q in steps of the converter.
func (s stream) noiseSteps() float64 { return fullScaleSteps * s.noiseFloor.Amplitude() / math.Sqrt2 }

func (s stream) dc() complex128 { return s.sum / complex(float64(s.surveyed), 0) }

// floorFinding states the noise floor, which is so many steps of a converter.
func (s stream) floorFinding(steps float64, converter string) Finding {
	if s.silent {
		return found("noise floor", Good, "none to measure, since the samples hardly ever change")
	}
	return found("noise floor", Good, "%.1f dBFS, which is %.1f steps of %s", s.noiseFloor, steps, converter).measuring(float64(s.noiseFloor), "dBFS")
}

func (s stream) levelFindings() []Finding {
	noiseSteps, dc := s.noiseSteps(), s.dc()
	clippedPercent := 100 * float64(s.clipped) / float64(s.surveyed)
	return []Finding{
		s.floorFinding(noiseSteps, "the converter").
			unless(noiseSteps >= 1, Warning, "rounding hides weak frames, so raise --lna-gain, then --vga-gain").
			unless(noiseSteps <= 12, Warning, "little room is left for a signal, so lower --vga-gain"),
		found("dc", Good, "I %+.1f and Q %+.1f steps", fullScaleSteps*real(dc), fullScaleSteps*imag(dc)).
			measuring(fullScaleSteps*cmplx.Abs(dc), "steps").
			unless(cmplx.Abs(dc) <= 0.25, Warning, "more than a quarter of full scale, so lower --vga-gain"),
		found("clipping", Good, "%.3f%% of samples", clippedPercent).
			measuring(clippedPercent, "%").
			unless(clippedPercent <= 0.01, Warning, "turn --amp off, lower --vga-gain, or add attenuation"),
	}
}

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.1f ms", d.Seconds()*1e3) }
