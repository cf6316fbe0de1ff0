package receive

// This file searches for the setting that is wrong. It decodes an excerpt again under other
// sample formats, sample rates and offsets, and keeps the one that decodes best.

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

// outcome is how well an excerpt decodes under some setting. It compares EVM and not SNR,
// because a distortion that is the same in every preamble symbol goes into the channel estimate.
type outcome struct {
	dsss.Stats
	bestEVM float64
}

// beats requires more good frames or a much lower EVM, so that chance does not count as a gain.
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

// search keeps the advice that goes with the best outcome so far.
type search struct {
	first, best outcome
	advice      string
}

func newSearch(asGiven outcome) search { return search{first: asGiven, best: asGiven} }

// improved reports that some setting has given more good frames than the user's.
func (s *search) improved() bool { return s.best.GoodFrames > s.first.GoodFrames }

func (s *search) offer(result outcome, advice string) {
	if result.beats(s.best) {
		s.best, s.advice = result, advice
	}
}

// findBetterSetting decodes the excerpt under other settings, and names the one that helps most.
func (o observation) findBetterSetting(measured statistics) string {
	s := newSearch(try(o.excerpt, o.config))
	if s.best.SwappedIQ > 0 {
		return swapAdvice(o.config.SwapIQ)
	}
	o.tryFormats(&s)
	if o.symbolSamples > 0 && s.best.Frames == 0 {
		o.tryRates(&s, o.onset())
	}
	if o.hasSignal() && !o.hasOtherRate() {
		o.tryOffsets(&s, o.onset(), measured)
	}
	return s.advice
}

// tryFormats also reads the stream's opening, since misread silence can be louder than a frame.
func (o observation) tryFormats(s *search) {
	parts := [][]complex64{o.excerpt}
	if !slices.Equal(o.opening, o.excerpt) {
		parts = append(parts, o.opening)
	}
	for _, part := range parts {
		var stored bytes.Buffer
		writer, err := iqfile.NewWriter(&stored, iqfile.Metadata{Format: o.format, SampleRate: o.config.SampleRate})
		if err != nil || writer.Write(part) != nil {
			return
		}
		for _, format := range []iqfile.Format{iqfile.CS8, iqfile.CU8, iqfile.CS16, iqfile.CF32} {
			if format != o.format {
				s.offer(try(reread(stored.Bytes(), format), o.config), formatAdvice(o.format, format))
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
func (o observation) tryRates(s *search, samples []complex64) {
	length := float64(o.symbolSamples)
	for _, megasamples := range append([]float64{length, length - 1, length + 1}, fractionalMegasamples...) {
		if math.Abs(megasamples-length) <= 1 && s.best.Frames == 0 {
			config := o.config
			config.SampleRate = sdr.SampleRate(math.Round(megasamples * 1e6))
			s.offer(try(samples, config), fmt.Sprintf("the sample rate looks like %v, not %v: try --sample-rate %gM",
				config.SampleRate, o.config.SampleRate, float64(config.SampleRate)/1e6))
		}
	}
}

// tryOffsets tries the whole megahertz, where channels lie when a radio is tuned to one,
// from the centre of the spectrum outwards. Then it tries that centre itself.
func (o observation) tryOffsets(s *search, samples []complex64, measured statistics) {
	farthest := int(float64(o.config.SampleRate-dsss.ChipRate) / 2e6)
	centre := cmplx.Phase(measured.neighbour) / (2 * math.Pi) * float64(o.config.SampleRate) / 1e6
	if o.config.SwapIQ {
		centre = -centre
	}
	var megahertz []float64
	for whole := -farthest; whole <= farthest; whole++ {
		megahertz = append(megahertz, float64(whole))
	}
	slices.SortFunc(megahertz, func(a, b float64) int { return cmp.Compare(math.Abs(a-centre), math.Abs(b-centre)) })

	for _, offset := range append(megahertz, math.Round(10*centre)/10) {
		config := o.config
		if config.Offset = sdr.Frequency(offset * 1e6); config.Offset != o.config.Offset && !s.improved() {
			s.offer(try(samples, config), fmt.Sprintf("the channel lies about %g MHz from the centre: try --offset %[1]gM", offset))
		}
	}
}
