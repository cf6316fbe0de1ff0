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
	"github.com/zcradio/zcradio/internal/wlan/profile"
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
	rate, wantedRate sdr.SampleRate
	length           time.Duration
	overruns         int
	longestOverrun   time.Duration // zero if unknown
	// worstDelay is the longest delay of a transfer, less the shortest.
	worstDelay time.Duration

	noiseFloor        sdr.Decibels
	sum               complex128
	surveyed, clipped int
}

func measureStream(ctx context.Context, radio *hackrf.Radio, listen time.Duration) (s stream, err error) {
	detector, err := energy.NewDetector(energy.DetectorConfig{SampleRate: radio.SampleRate()})
	if err != nil {
		return s, err
	}
	receiver, err := radio.Receive(ctx)
	if err != nil {
		return s, err
	}
	defer func() { err = cmp.Or(err, receiver.Close()) }()

	buffer := make([]complex64, transferSamples)
	var block sdr.Block
	var lag lagMeter
	for block.End() < radio.SampleRate().Samples(listen) {
		if block, err = receiver.ReadBlock(buffer); err != nil {
			return s, err
		}
		lag.note(driver.HostTime() - radio.SampleRate().Duration(block.End()))
		detector.Detect(block.Samples)
		s.survey(block.Samples[:min(len(block.Samples), surveySamples)])
	}
	s.rate = radio.SampleRate() * sdr.SampleRate(lag.pace(radio.SampleRate().Duration(block.End())))
	s.wantedRate, s.length, s.longestOverrun = radio.SampleRate(), listen, radio.Stats().LongestShortfall
	s.overruns, s.worstDelay, s.noiseFloor = radio.Stats().Overruns, lag.worstDelay(), detector.NoiseFloor()
	return s, nil
}

// lagMeter holds, for each transfer, the host's time less the stream's.
type lagMeter []time.Duration

func (l *lagMeter) note(lag time.Duration) { *l = append(*l, lag) }

// pace returns the stream's speed against the host's, from the least lag in each half.
func (l lagMeter) pace(length time.Duration) float64 {
	half := len(l) / 2
	return float64(length/2) / float64(length/2+slices.Min(l[half:])-slices.Min(l[:half]))
}

// worstDelay compares each transfer with later ones, because a loss of samples adds to the lag of all that follow.
func (l lagMeter) worstDelay() (worst time.Duration) {
	earliest := time.Duration(math.MaxInt64)
	for _, lag := range slices.Backward(l) {
		earliest = min(earliest, lag)
		worst = max(worst, lag-earliest)
	}
	return worst
}

func (s *stream) survey(samples []complex64) {
	const rail = (fullScaleSteps - 1.0) / fullScaleSteps
	for _, sample := range samples {
		s.sum += complex128(sample)
		if i, q := real(sample), imag(sample); i >= rail || i <= -1 || q >= rail || q <= -1 {
			s.clipped++
		}
	}
	s.surveyed += len(samples)
}

// usbFinding only warns of overruns that are too brief and few to cost a node its slot count.
func (s stream) usbFinding() Finding {
	const advice = "use a short cable, no hub and a USB bus for this radio alone, or lower --rx-sample-rate"
	tolerance := profile.HackRF().Timing.Jitter
	lostEachSecond := float64(s.overruns) * s.longestOverrun.Seconds() / s.length.Seconds()
	brief := s.longestOverrun > 0 && s.longestOverrun < tolerance && lostEachSecond <= tolerance.Seconds()
	return found("usb", Good, "%.1f Msps with %d overruns; transfers come up to %s late", s.rate/1e6, s.overruns, milliseconds(s.worstDelay)).
		measuring(float64(s.rate), "sps").
		unless((s.overruns == 0 || brief) && s.rate > 0.95*s.wantedRate, Failure, fmt.Sprintf("%v does not hold; %s", s.wantedRate, advice)).
		unless(s.overruns == 0, Warning, fmt.Sprintf("each lost up to %v, which breaks a frame but not a node's slot count; %s", s.longestOverrun.Round(time.Microsecond), advice))
}

func (s stream) findings() []Finding {
	noiseSteps := fullScaleSteps * s.noiseFloor.Amplitude() / math.Sqrt2
	dc := s.sum / complex(float64(s.surveyed), 0)
	clippedPercent := 100 * float64(s.clipped) / float64(s.surveyed)
	return []Finding{
		s.usbFinding(),
		found("noise floor", Good, "%.1f dBFS, which is %.1f steps of the converter", s.noiseFloor, noiseSteps).
			measuring(float64(s.noiseFloor), "dBFS").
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
