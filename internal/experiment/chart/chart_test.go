package chart

import (
	"bytes"
	"image/png"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestChartCarriesItsWords(t *testing.T) {
	c := Chart{
		Title: "Loss & SNR", X: Axis{Label: "Ec/N0 (dB)"}, Y: Axis{Label: "Frame loss", Log: true},
		Series: []Series{
			{Name: "ours", Points: []Point{{0, 0.5, 0.4, 0.6}, {2, 0.01, 0.005, 0.02}, {4, 0, 0, 0.004}}},
			{Name: "ideal", Colour: 1, Style: Dashed, Points: []Point{{X: 0, Y: 0.2}, {X: 4, Y: 1e-5}}},
		},
	}
	svg, err := c.SVG()
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"Loss &amp; SNR", "Ec/N0 (dB)", "Frame loss", "ours", "ideal", ">1e-5<", "sans-serif"} {
		if !bytes.Contains(svg, []byte(want)) {
			t.Errorf("the drawing lacks %q", want)
		}
	}
	picture, err := c.PNG()
	if err != nil {
		t.Fatal(err)
	}
	if size, err := png.DecodeConfig(bytes.NewReader(picture)); err != nil || size.Width != 2*width {
		t.Errorf("picture %+v, error %v", size, err)
	}
}

func TestAnyDataDraws(t *testing.T) {
	value := rapid.SampledFrom([]float64{0, 1, 1 + 1e-15, -3, 1e-300, 1e-7, 2.5e9, math.NaN(), math.Inf(1)})
	rapid.Check(t, func(t *rapid.T) {
		series := Series{Name: "s", Style: Style(rapid.IntRange(0, 3).Draw(t, "style"))}
		for range rapid.IntRange(0, 3).Draw(t, "points") {
			series.Points = append(series.Points, Point{value.Draw(t, "x"), value.Draw(t, "y"), value.Draw(t, "low"), value.Draw(t, "high")})
		}
		c := Chart{X: Axis{Log: rapid.Bool().Draw(t, "log x")}, Y: Axis{Log: rapid.Bool().Draw(t, "log y")}, Series: []Series{series}}
		if svg, err := c.SVG(); err != nil || bytes.Contains(svg, []byte("NaN")) {
			t.Fatalf("error %v, or a NaN in the drawing", err)
		}
	})
}

func TestTicksAreRoundAndCoverTheData(t *testing.T) {
	if got, want := linearTicks(-0.03, 0.61), []float64{-0.1, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7}; !slices.Equal(got, want) {
		t.Errorf("linear: got %v, want %v", got, want)
	}
	if got, want := logTicks(3, 70), []float64{2, 5, 10, 20, 50, 100}; !slices.Equal(got, want) {
		t.Errorf("log: got %v, want %v", got, want)
	}
}
