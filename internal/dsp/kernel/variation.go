package kernel

// VariationRun is the number of samples behind each output of [Variation].
const VariationRun = 16

// widestRuns is the number of outputs in the widest register.
const widestRuns = 16

// MaxVariation is what [Variation] gives for a run that holds NaN or is absurdly large.
const MaxVariation = 1e18

// Variation sets dst[i] to the energy of the ith run of src about that run's own mean.
// A constant run gives exactly zero, and a run gives the same bits wherever it lies in src.
func Variation(dst []float32, src []complex64) {
	src = prefix(src, VariationRun*len(dst))
	switch done := variationVector(dst, src); {
	case done == len(dst):
	case done >= widestRuns:
		last := len(dst) - widestRuns
		variationVector(dst[last:], src[VariationRun*last:])
	default:
		var out [widestRuns]float32
		var padded [widestRuns * VariationRun]complex64
		copy(padded[:], src[VariationRun*done:])
		if variationVector(out[:], padded[:]) == 0 {
			variationGo(dst, src)
			return
		}
		copy(dst[done:], out[:])
	}
}

func variationGo(dst []float32, src []complex64) {
	for i := range dst {
		run := src[VariationRun*i:][:VariationRun]
		var sum complex64
		var energy float32
		for _, x := range run {
			x -= run[0] // or a large DC would use up the precision
			sum += x
			energy += Power(x)
		}
		if dst[i] = energy - Power(sum)/VariationRun; !(dst[i] < MaxVariation) {
			dst[i] = MaxVariation
		}
	}
}

// VariationInt8 is [Variation] for interleaved signed bytes, with full scale at 128.
func VariationInt8(dst []float32, src []int8) {
	src = prefix(src, 2*VariationRun*len(dst))
	done := variationInt8Vector(dst, src)
	if last := len(dst) - widestRuns; done >= widestRuns && done < len(dst) {
		done = last + variationInt8Vector(dst[last:], src[2*VariationRun*last:])
	}
	variationInt8Go(dst[done:], src[2*VariationRun*done:])
}

func variationInt8Go(dst []float32, src []int8) {
	for i := range dst {
		run := (*[2 * VariationRun]int8)(src[2*VariationRun*i:])
		var sumI, sumQ, energy int32
		for k := 0; k < len(run); k += 2 {
			re, im := int32(run[k]), int32(run[k+1])
			sumI, sumQ, energy = sumI+re, sumQ+im, energy+re*re+im*im
		}
		dst[i] = float32(VariationRun*energy-sumI*sumI-sumQ*sumQ) / (VariationRun * 128 * 128)
	}
}
