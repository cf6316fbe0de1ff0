package receive

import (
	"bytes"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// shortTrialSamples holds a preamble and a header at any rate, after the excerpt's lead.
const shortTrialSamples = 1 << 16

// usualMegasamples are the rates, in Msps, that radios and simulations run at.
var usualMegasamples = []float64{
	11, 12, 12.5, 13, 14, 15, 15.36, 16, 17, 18, 19, 20, 21, 22, 23.04, 24, 25, 28, 30, 30.72, 32, 33, 100.0 / 3,
	35, 36, 40, 44, 45, 46.08, 48, 50, 55, 56, 60, 61.44, 64, 66, 70, 75, 77, 80, 88, 90, 92.16, 96, 99, 100,
}

// outcome is how well an excerpt decodes under some setting.
type outcome struct {
	dsss.Stats
	bestSNR sdr.Decibels
}

// beats asks for a clear gain, so that chance does not pass for a remedy.
func (o outcome) beats(other outcome, margin sdr.Decibels) bool {
	return o.Frames > 0 && (other.Frames == 0 || o.bestSNR > other.bestSNR+margin)
}

func try(samples []complex64, config dsss.ReceiverConfig) outcome {
	receiver, err := dsss.NewReceiver(config)
	if err != nil {
		return outcome{}
	}
	result := outcome{bestSNR: sdr.Decibels(math.Inf(-1))}
	note := func(frames []dsss.Frame) {
		for _, frame := range frames {
			result.bestSNR = max(result.bestSNR, frame.SNR)
		}
	}
	note(receiver.Receive(samples))
	note(receiver.Flush())
	result.Stats = receiver.Stats()
	return result
}

// trials keeps the advice that goes with the best outcome so far.
type trials struct {
	asGiven, best outcome
	advice        string
}

func (t *trials) offer(result outcome, advice string) {
	const clearGain = 3
	if result.beats(t.asGiven, clearGain) && result.beats(t.best, 0) {
		t.best, t.advice = result, advice
	}
}

// findRemedy decodes the excerpt under other settings, and names the one that helps most.
func (e evidence) findRemedy(measured statistics) string {
	t := trials{asGiven: try(e.excerpt, e.config)}
	if t.asGiven.SwappedIQ > 0 {
		return swapAdvice(e.config.SwapIQ)
	}
	e.tryFormats(&t)
	// White noise of steady power is not worth the time.
	if coloured := cmplx.Abs(measured.neighbour) > 0.05; e.bursty || coloured {
		start := e.excerpt[:min(len(e.excerpt), shortTrialSamples)]
		e.tryRates(&t, start)
		e.tryOffsets(&t, start, measured)
	}
	return t.advice
}

// tryFormats also reads the stream's opening, since misread silence can be louder than a frame.
func (e evidence) tryFormats(t *trials) {
	parts := [][]complex64{e.excerpt}
	if !slices.Equal(e.opening, e.excerpt) {
		parts = append(parts, e.opening)
	}
	for _, part := range parts {
		var stored bytes.Buffer
		writer, err := iqfile.NewWriter(&stored, iqfile.Metadata{Format: e.format, SampleRate: e.config.SampleRate})
		if err != nil || writer.Write(part) != nil {
			return
		}
		for _, format := range []iqfile.Format{iqfile.CS8, iqfile.CU8, iqfile.CS16, iqfile.CF32} {
			if format != e.format {
				t.offer(try(reread(stored.Bytes(), format), e.config), formatAdvice(e.format, format))
			}
		}
	}
}

// reread returns stored bytes as samples of a format, up to the first that cannot be one.
func reread(stored []byte, format iqfile.Format) []complex64 {
	options := iqfile.ReadOptions{Override: iqfile.Metadata{Format: format, SampleRate: sdr.NativeRate}}
	reader, err := iqfile.NewReader(bytes.NewReader(stored), "", options)
	samples, count := make([]complex64, excerptSamples), 0
	for err == nil && count < len(samples) {
		var n int
		n, err = reader.Read(samples[count:])
		count += n
	}
	return samples[:count]
}

func (e evidence) tryRates(t *trials, samples []complex64) {
	for _, megasamples := range usualMegasamples {
		config := e.config
		if config.SampleRate = sdr.SampleRate(math.Round(megasamples * 1e6)); config.SampleRate != e.config.SampleRate {
			t.offer(try(samples, config), fmt.Sprintf("the sample rate looks like %v, not %v: try --sample-rate %gM",
				config.SampleRate, e.config.SampleRate, float64(config.SampleRate)/1e6))
		}
	}
}

// tryOffsets tries every whole megahertz, where channels lie when the radio is tuned to
// one, and the tenths round the centre of the spectrum.
func (e evidence) tryOffsets(t *trials, samples []complex64, measured statistics) {
	rate := float64(e.config.SampleRate)
	var tenths []int
	for megahertz := -int(rate / 2e6); megahertz <= int(rate/2e6); megahertz++ {
		tenths = append(tenths, 10*megahertz)
	}
	centre := int(math.Round(cmplx.Phase(measured.neighbour) / (2 * math.Pi) * rate / 1e5))
	if e.config.SwapIQ {
		centre = -centre
	}
	tenths = append(tenths, centre, centre-2, centre+2)

	for _, tenth := range tenths {
		config := e.config
		config.Offset = sdr.Frequency(tenth) * 1e5
		t.offer(try(samples, config), fmt.Sprintf("the channel lies about %g MHz from the centre: try --offset %[1]gM", float64(tenth)/10))
	}
}
