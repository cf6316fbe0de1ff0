package receive

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// fractionalMegasamples are the usual rates, in Msps, that are not whole numbers.
var fractionalMegasamples = []float64{11.52, 12.5, 100.0 / 7, 15.36, 100.0 / 6, 19.2, 23.04, 30.72, 100.0 / 3, 38.4, 46.08, 61.44, 62.5, 92.16}

// outcome is how well an excerpt decodes under some setting. SNR cannot tell: a receiver
// takes whatever distorts every preamble symbol alike for the channel.
type outcome struct {
	dsss.Stats
	bestEVM float64
}

// beats asks for a clear gain, so that chance does not pass for a remedy.
func (o outcome) beats(other outcome) bool {
	if o.GoodFrames != other.GoodFrames {
		return o.GoodFrames > other.GoodFrames
	}
	return o.bestEVM < 0.7*other.bestEVM
}

func try(samples []complex64, config dsss.ReceiverConfig) outcome {
	result := outcome{bestEVM: math.Inf(1)}
	receiver, err := dsss.NewReceiver(config)
	if err != nil {
		return result
	}
	note := func(frames []dsss.Frame) {
		for _, frame := range frames {
			if len(frame.PSDU) > 0 {
				result.bestEVM = min(result.bestEVM, frame.EVM)
			}
		}
	}
	note(receiver.Receive(samples))
	note(receiver.Flush())
	result.Stats = receiver.Stats()
	return result
}

// trials keeps the advice that goes with the best outcome so far.
type trials struct {
	first, best outcome
	advice      string
}

func newTrials(asGiven outcome) trials { return trials{first: asGiven, best: asGiven} }

// mended reports that some setting has given more good frames than the user's.
func (t *trials) mended() bool { return t.best.GoodFrames > t.first.GoodFrames }

func (t *trials) offer(result outcome, advice string) {
	if result.beats(t.best) {
		t.best, t.advice = result, advice
	}
}

// findRemedy decodes the excerpt under other settings, and names the one that helps most.
func (e evidence) findRemedy(measured statistics) string {
	t := newTrials(try(e.excerpt, e.config))
	if t.best.SwappedIQ > 0 {
		return swapAdvice(e.config.SwapIQ)
	}
	e.tryFormats(&t)
	if e.symbolSamples > 0 && t.best.Frames == 0 {
		e.tryRates(&t, e.onset())
	}
	if e.hasSignal() && !e.hasOtherRate() {
		e.tryOffsets(&t, e.onset(), measured)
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
	samples, count := make([]complex64, min(len(stored)/2, excerptSamples)), 0
	for err == nil && count < len(samples) {
		var n int
		n, err = reader.Read(samples[count:])
		count += n
	}
	return samples[:count]
}

// tryRates tries the rates at which a symbol has about that many samples.
func (e evidence) tryRates(t *trials, samples []complex64) {
	length := float64(e.symbolSamples)
	for _, megasamples := range append([]float64{length, length - 1, length + 1}, fractionalMegasamples...) {
		if math.Abs(megasamples-length) <= 1 && t.best.Frames == 0 {
			config := e.config
			config.SampleRate = sdr.SampleRate(math.Round(megasamples * 1e6))
			t.offer(try(samples, config), fmt.Sprintf("the sample rate looks like %v, not %v: try --sample-rate %gM",
				config.SampleRate, e.config.SampleRate, float64(config.SampleRate)/1e6))
		}
	}
}

// tryOffsets tries the whole megahertz, where channels lie when a radio is tuned to one,
// from the centre of the spectrum outwards. Then it tries that centre itself.
func (e evidence) tryOffsets(t *trials, samples []complex64, measured statistics) {
	reach := int(float64(e.config.SampleRate-dsss.ChipRate) / 2e6)
	centre := cmplx.Phase(measured.neighbour) / (2 * math.Pi) * float64(e.config.SampleRate) / 1e6
	if e.config.SwapIQ {
		centre = -centre
	}
	var megahertz []float64
	for whole := -reach; whole <= reach; whole++ {
		megahertz = append(megahertz, float64(whole))
	}
	slices.SortFunc(megahertz, func(a, b float64) int { return cmp.Compare(math.Abs(a-centre), math.Abs(b-centre)) })

	for _, offset := range append(megahertz, math.Round(10*centre)/10) {
		config := e.config
		if config.Offset = sdr.Frequency(offset * 1e6); config.Offset != e.config.Offset && !t.mended() {
			t.offer(try(samples, config), fmt.Sprintf("the channel lies about %g MHz from the centre: try --offset %[1]gM", offset))
		}
	}
}
