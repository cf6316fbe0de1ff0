// This file finds a steady tone, such as a spur or a sender's carrier leakage, in the residual
// of the channel estimate. Its frequency comes from the autocorrelation's phase at growing
// lags. The tuner then cancels it as it cancels DC. Left in, it would be amplified by the
// equaliser wherever echoes weaken the signal.

package dsss

import (
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	// Noise and the traces of Barker symbols have no autocorrelation at toneLag.
	toneLag = 3 * samplesPerBarker / 2
	// A tone is worth removing from these shares of the signal's power and of the residual's.
	toneOverSignal   = 0.002
	toneOverResidual = 0.1
)

// findTone returns the turn per sample of a tone in residual. It overwrites work.
func findTone(residual, work []complex64, signalPower float32) (radiansPerSample float64, found bool) {
	n := float32(len(residual))
	_, energy := kernel.Moments(residual)
	least := max(toneOverSignal*signalPower, toneOverResidual*energy/n)
	base := autocorrelation(residual, toneLag)
	if !(kernel.Power(base) > least*least*n*n) {
		return 0, false
	}
	// Each longer lag sharpens the frequency that the one before has found.
	for _, lag := range [...]int{1, 4, 16, 64, len(residual) / 2} {
		turn := cmplx.Phase(complex128(kernel.Mul(autocorrelation(residual, toneLag+lag), kernel.Conj(base))))
		radiansPerSample += wrapRadians(turn-radiansPerSample*float64(lag)) / float64(lag)
	}
	kernel.Rotate(work[:len(residual)], residual, 0, 1, -radiansPerSample)
	half := len(residual) / 2
	early, _ := kernel.Moments(work[:half])
	late, _ := kernel.Moments(work[half:][:half])
	radiansPerSample += cmplx.Phase(complex128(kernel.Mul(late, kernel.Conj(early)))) / float64(half)
	return radiansPerSample, kernel.Power(early+late) > least*n*n
}

// removeTone takes a tone of a known frequency out of samples.
func removeTone(samples []complex64, radiansPerSample float64) {
	kernel.Rotate(samples, samples, 0, 1, -radiansPerSample)
	sum, _ := kernel.Moments(samples)
	kernel.Rotate(samples, samples, kernel.Scale(sum, 1/float32(len(samples))), 1, radiansPerSample)
}
