package resample

import "math"

// Pulse is a filter's impulse response, with time in input samples.
type Pulse struct {
	// Shape is asked only for |t| < HalfWidth, and counts as zero elsewhere.
	Shape     func(t float64) float64
	HalfWidth float64
	// UnitSum scales the taps of every phase to add up to 1, so that DC stays pure DC.
	UnitSum bool
	// ZeroSum takes their mean off the taps of every phase, so that DC gives nothing.
	ZeroSum bool
}

// LowPass returns a Kaiser-windowed sinc that is 6 dB down at cutoff, in cycles per input
// sample. A beta of 3 holds the stop band near -38 dB, 5 near -54 dB and 7 near -72 dB.
func LowPass(cutoff, halfWidth, beta float64) Pulse {
	return Pulse{HalfWidth: halfWidth, UnitSum: true, Shape: func(t float64) float64 {
		return sinc(2*cutoff*t) * kaiser(t/halfWidth, beta)
	}}
}

// RootRaisedCosine returns the pulse for inputs that are symbols, with about unit energy.
// Its ends are tapered, to keep the spectrum's skirts low.
func RootRaisedCosine(rollOff, halfWidth float64) Pulse {
	return Pulse{HalfWidth: halfWidth, Shape: func(t float64) float64 {
		return rootRaisedCosine(t, rollOff) * taper(t/halfWidth)
	}}
}

// Scaled returns p times a gain.
func (p Pulse) Scaled(gain float64) Pulse {
	return Pulse{HalfWidth: p.HalfWidth, Shape: func(t float64) float64 { return gain * p.Shape(t) }}
}

// sample sets taps[i] to the pulse at centre - i.
func (p Pulse) sample(taps []float64, centre float64) {
	var sum float64
	for i := range taps {
		taps[i] = 0
		if t := centre - float64(i); math.Abs(t) < p.HalfWidth {
			taps[i] = p.Shape(t)
		}
		sum += taps[i]
	}
	if p.ZeroSum {
		for i := range taps {
			taps[i] -= sum / float64(len(taps))
		}
	}
	if p.UnitSum {
		for i := range taps {
			taps[i] /= sum
		}
	}
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

// rootRaisedCosine is written as three sincs, a form with no 0/0 to treat apart.
func rootRaisedCosine(t, rollOff float64) float64 {
	return (1-rollOff)*sinc((1-rollOff)*t) + rollOff*(sinc(rollOff*t+0.25)*math.Cos(math.Pi*(t+0.25))+
		sinc(rollOff*t-0.25)*math.Cos(math.Pi*(t-0.25)))
}

// taper is 1 over the middle half of -1 < x < 1, and falls to 0 as a raised cosine.
func taper(x float64) float64 {
	return 0.5 + 0.5*math.Cos(2*math.Pi*max(math.Abs(x)-0.5, 0))
}

func kaiser(x, beta float64) float64 { return besselI0(beta*math.Sqrt(1-x*x)) / besselI0(beta) }

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-10*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}
