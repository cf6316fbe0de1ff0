package kernel

import "math"

// RotateVector is the number of samples that [Rotate] turns at a time.
const RotateVector = 16

// Rotate sets dst[i] to (src[i] - offset)·gain·exp(j·radiansPerSample·i).
// dst may be src. It is fastest on a multiple of [RotateVector] samples.
func Rotate(dst, src []complex64, offset complex64, gain complex128, radiansPerSample float64) {
	// Rounding errors build up in the float32 phasors, so they start afresh this often.
	const run = 8192
	src = prefix(src, len(dst))
	step := unitPhasor(radiansPerSample)
	for len(dst) > run {
		rotateRun(dst[:run], src[:run], offset, gain, step)
		dst, src, gain = dst[run:], src[run:], gain*unitPhasor(radiansPerSample*run)
	}
	rotateRun(dst, src, offset, gain, step)
}

func rotateRun(dst, src []complex64, offset complex64, gain, step complex128) {
	var phasors [RotateVector]complex64
	phasors[0] = complex64(gain)
	for filled := 1; filled < len(phasors); filled *= 2 {
		for i := range filled {
			phasors[filled+i] = Mul(phasors[i], complex64(step))
		}
		step *= step
	}
	done := rotateVector(dst, src, &phasors, &[2]complex64{offset, complex64(step)})
	rotateGo(dst[done:], src[done:], &phasors, offset, complex64(step))
}

func rotateGo(dst, src []complex64, phasors *[RotateVector]complex64, offset, turn complex64) {
	for i := range dst {
		phasor := &phasors[i%len(phasors)]
		dst[i] = Mul(src[i]-offset, *phasor)
		*phasor = Mul(*phasor, turn)
	}
}

func unitPhasor(radians float64) complex128 {
	sin, cos := math.Sincos(radians)
	return complex(cos, sin)
}
