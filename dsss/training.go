// This file turns the received preamble into a training sequence, by decision-feedback
// coherent detection, and makes the fine estimate of the carrier.

package dsss

import (
	"math"
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	// settlingSymbols at a frame's start are not used: the sender's phase and power, and
	// the receiver's gain, may still be moving.
	settlingSymbols = 8
	trainingGroup   = 8
	minTraining     = 3 * trainingGroup
	// A strong frame is trained on so many symbols, since more would not change a decision.
	strongTraining = 5 * trainingGroup
)

// training turns the preamble into known symbols. It decides them from the signal, because
// a sender may seed its scrambler as it likes.
type training struct {
	// first is the first symbol that is used for training.
	first int
	// symbols are those from there on: ±1, turning with the carrier that the rough lock left.
	symbols []complex64
	// carrier is the rest of the carrier's phase, at the end of the SFD.
	carrier tracker
	// The differential decoder's and the descrambler's state at the start of the header.
	lastPhase   uint8
	descrambler scrambler

	buffer [maxHuntSymbols]complex64
}

// train takes the rake's points up to the end of the SFD, and removes their modulation.
func (t *training) train(points []complex64, preamble Preamble) {
	skipped := 0
	if len(points) > strongTraining && isStrong(points[len(points)-trainingGroup-sfdBits:]) {
		skipped = len(points) - strongTraining
	}
	points = points[skipped:]
	t.symbols = t.buffer[:len(points)]
	radiansPerSymbol := t.residualCarrier(points)
	t.decide(points, radiansPerSymbol)
	t.first = usableFrom(points, len(points)-sfdBits-plcpFormats[preamble].syncBits+settlingSymbols)

	last := len(points) - 1
	t.lastPhase = 2 * signBit(real(t.symbols[last]))
	for k := last - 6; k <= last; k++ {
		t.descrambler.shiftIn(signBit(real(t.symbols[k]) * real(t.symbols[k-1])))
	}

	var buffer [maxHuntSymbols / trainingGroup]complex64
	groups := buffer[:(len(points)-t.first)/trainingGroup]
	variance := sumGroups(groups, points[t.first:])
	t.followCarrier(groups, variance, radiansPerSymbol)
	t.turnSymbols(groups, variance)
	t.symbols, t.first = t.symbols[t.first:], skipped+t.first
}

// isStrong reports points whose size hardly varies, which takes an Ec/N0 of about 13 dB.
func isStrong(points []complex64) bool {
	var sum, squares float32
	for _, point := range points {
		power := kernel.Power(point)
		sum, squares = sum+power, squares+power*power
	}
	return float32(len(points))*squares < 1.01*sum*sum
}

// residualCarrier returns the turn per symbol that the rough lock missed. Squares carry no
// modulation; a short lag finds their turn without ambiguity, and a longer one sharpens it.
func (t *training) residualCarrier(points []complex64) (radiansPerSymbol float64) {
	squares := t.buffer[:len(points)]
	for k, point := range points {
		squares[k] = kernel.Mul(point, point)
	}
	for _, lag := range [...]float64{2, 8} {
		turn := cmplx.Phase(complex128(kernel.Dot(squares[int(lag):], squares)))
		radiansPerSymbol += wrapRadians(turn-2*lag*radiansPerSymbol) / (2 * lag)
	}
	return radiansPerSymbol
}

// decide runs backwards from the SFD, where the signal is certain to be there. Symbols share
// a reference in pairs, since each update of it has to wait for the one before.
func (t *training) decide(points []complex64, radiansPerSymbol float64) {
	const pairWeight = 0.36
	reference, turnBack := points[len(points)-1], complex64(cmplx.Rect(1, -radiansPerSymbol))
	turnBackTwice := kernel.Mul(turnBack, turnBack)
	align := func(k int, turned complex64) complex64 {
		sign := [2]float32{1, -1}[signBit(real(turned)*real(reference)+imag(turned)*imag(reference))]
		t.symbols[k], points[k] = complex(sign, 0), kernel.Scale(points[k], sign)
		return kernel.Scale(turned, sign*pairWeight/2)
	}
	for k := len(points) - 1; k >= 0; k -= 2 {
		next := kernel.Scale(reference, 1-pairWeight) + align(k, points[k])
		if k > 0 {
			next += align(k-1, kernel.Mul(points[k-1], kernel.Conj(turnBack)))
		}
		reference = kernel.Mul(next, turnBackTwice)
	}
}

// usableFrom goes back from the SFD a group at a time while the signal keeps its size,
// and no further than earliest.
func usableFrom(points []complex64, earliest int) int {
	first := len(points) - minTraining
	usual := meanPower(points[first:])
	for first-trainingGroup >= max(earliest, 0) {
		sum, energy := kernel.Moments(points[first-trainingGroup : first])
		if kernel.Power(sum) < 0.3*usual*trainingGroup*trainingGroup || energy > 2.5*usual*trainingGroup {
			break
		}
		first -= trainingGroup
	}
	return first
}

// sumGroups adds up the points of each group, and returns the variance of a sum's phase.
func sumGroups(groups, points []complex64) (variance float64) {
	var signal, total float32
	for g := range groups {
		sum, energy := kernel.Moments(points[g*trainingGroup:][:trainingGroup])
		groups[g], signal, total = sum, signal+kernel.Power(sum)/trainingGroup, total+energy
	}
	return max(float64((total-signal)/signal)/(2*(trainingGroup-1)), 1e-6)
}

func (t *training) followCarrier(groups []complex64, variance, radiansPerSymbol float64) {
	const groupChips = trainingGroup * barkerChips
	t.carrier = newCarrierTracker(cmplx.Phase(complex128(groups[0])), radiansPerSymbol/barkerChips)
	for _, sum := range groups {
		t.carrier.follow(wrapRadians(cmplx.Phase(complex128(sum))-t.carrier.value-t.carrier.rate*groupChips/2), variance, groupChips)
	}
}

// turnSymbols gives the symbols the carrier's phase: a straight line if the groups keep to one,
// and else each group's own.
func (t *training) turnSymbols(groups []complex64, variance float64) {
	var within [trainingGroup]complex64
	turn := complex64(cmplx.Rect(1, t.carrier.rate*barkerChips))
	phasor := complex64(cmplx.Rect(1, -t.carrier.rate*barkerChips*(trainingGroup-1)/2))
	for k := range within {
		within[k], phasor = phasor, kernel.Mul(phasor, turn)
	}
	turn = kernel.Mul(phasor, kernel.Conj(within[0]))

	var line [maxHuntSymbols / trainingGroup]complex64
	var sum complex64
	var sizes float32
	for g, group := range groups {
		line[g], phasor = phasor, kernel.Mul(phasor, turn)
		sum, sizes = sum+kernel.Mul(group, kernel.Conj(line[g])), sizes+magnitude(group)
	}
	// The cosine of a small error is 1 less half its square.
	const harmlessVariance = 3e-4
	straight, start := float64(2*(1-magnitude(sum)/sizes)) < 2.5*variance+harmlessVariance, direction(sum)
	for g, group := range groups {
		middle := kernel.Mul(start, line[g])
		if !straight {
			middle = direction(group)
		}
		symbols := t.symbols[t.first+g*trainingGroup:][:trainingGroup]
		for k, sign := range symbols {
			symbols[k] = kernel.Scale(kernel.Mul(middle, within[k]), real(sign))
		}
	}
}

func wrapRadians(radians float64) float64 {
	return radians - 2*math.Pi*math.Round(radians/(2*math.Pi))
}
