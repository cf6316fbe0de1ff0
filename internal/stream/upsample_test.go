package stream

import (
	"errors"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/sdr"
)

// pieces gives its samples size at a time.
type pieces struct {
	samples []complex64
	size    int
	rate    sdr.SampleRate
}

func (p *pieces) SampleRate() sdr.SampleRate { return p.rate }

func (p *pieces) Read(dst []complex64) (int, error) {
	n := copy(dst[:min(len(dst), p.size)], p.samples)
	if p.samples = p.samples[n:]; len(p.samples) == 0 {
		return n, io.EOF
	}
	return n, nil
}

func upsampled(samples []complex64, size int) (all []complex64) {
	source, _ := Upsample(&pieces{samples, size, 10e6})
	for buffer := make([]complex64, 100); ; {
		n, err := source.Read(buffer)
		if all = append(all, buffer[:n]...); errors.Is(err, io.EOF) {
			return all
		}
	}
}

func TestUpsamplingKeepsAToneInPlaceHoweverItIsCut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cyclesPerSample := rapid.Float64Range(-0.45, 0.45).Draw(t, "frequency")
		tone := func(at float64) complex128 { return cmplx.Rect(1, 2*math.Pi*cyclesPerSample*at) }
		samples := make([]complex64, rapid.IntRange(0, 300).Draw(t, "length"))
		for i := range samples {
			samples[i] = complex64(tone(float64(i)))
		}
		got := upsampled(samples, 1000)
		if len(got) != 2*len(samples) || !slices.Equal(got, upsampled(samples, rapid.IntRange(1, 50).Draw(t, "piece"))) {
			t.Fatalf("%d samples give %d, or others when they come in pieces", len(samples), len(got))
		}
		for i := 2 * upsamplerHalfWidth; i < len(got)-2*upsamplerHalfWidth; i++ {
			if want := tone(float64(i) / 2); cmplx.Abs(complex128(got[i])-want) > 0.02 {
				t.Fatalf("sample %d is %v, want %v", i, got[i], want)
			}
		}
	})
}
