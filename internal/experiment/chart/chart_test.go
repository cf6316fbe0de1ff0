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

func TestZeroHasARowOfItsOwnOnALogScale(t *testing.T) {
	c := Chart{
		Y: Axis{Log: true, Min: 0.01, Max: 1}, Caption: []string{"seed 7", "snr 3 dB"},
		Series: []Series{{Points: []Point{{X: 1, Y: 0.5}, {X: 2, Y: 0.002}, {X: 3, High: 0.04}}}},
	}
	p, _, y := c.newPlot()
	for _, tick := range p.Y.Tick.Marker.Ticks(p.Y.Min, p.Y.Max) {
		if (tick.Label == "0") != (tick.Value == y.place(0)) {
			t.Errorf("zero is drawn at %v, and the tick at %v says %s", y.place(0), tick.Value, tick.Label)
		}
	}
	if y.place(0) >= y.low || y.place(0) <= p.Y.Min || y.place(0.002) != 0.002 {
		t.Errorf("on the scale %+v, 0.002 is drawn at %v", y, y.place(0.002))
	}
	if svg, err := c.SVG(); err != nil || !bytes.Contains(svg, []byte(">0<")) || !bytes.Contains(svg, []byte(">seed 7, snr 3 dB<")) {
		t.Errorf("the drawing lacks the tick for zero or the caption; error %v", err)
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
