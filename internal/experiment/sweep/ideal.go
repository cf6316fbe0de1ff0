package sweep

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/sdr"
)

// This file has the theoretical limits that are drawn beside the measurements: the union bound for
// the receiver, the radiometer for the detector, and the air time for a network.

// distanceTerm is one term of a distance spectrum: how many code words lie at a squared distance
// from any one, with chips of unit energy.
type distanceTerm struct{ count, distanceSquared float64 }

// symbolCodes gives the bits in a symbol of each rate, and its distance spectrum.
var symbolCodes = map[dsss.Rate]struct {
	bits     float64
	spectrum []distanceTerm
}{
	dsss.Rate1:   {1, []distanceTerm{{1, 44}}},
	dsss.Rate2:   {2, []distanceTerm{{2, 22}}},
	dsss.Rate5p5: {4, []distanceTerm{{14, 16}, {1, 32}}},
	dsss.Rate11:  {8, []distanceTerm{{24, 8}, {16, 12}, {174, 16}, {16, 20}, {24, 24}, {1, 32}}},
}

// IdealLoss returns the share of frames that a coherent maximum-likelihood receiver loses in
// white noise, given perfect synchronisation. It is the union bound on a symbol's error,
// which overstates the SNR that is needed by at most 0.05 dB at 8% loss.
func IdealLoss(rate dsss.Rate, bytes int, snr sdr.Decibels) float64 {
	code := symbolCodes[rate]
	var symbolError float64
	for _, n := range code.spectrum {
		symbolError += n.count * math.Erfc(math.Sqrt(n.distanceSquared*snr.Power())/2) / 2
	}
	return -math.Expm1(8 * float64(bytes) / code.bits * math.Log1p(-min(symbolError, 1)))
}

// idealLoss is [IdealLoss] under a setup's fading. Flat fading averages it over each frame's
// energy, which is exponential. With multipath that distribution depends on the taps, with Doppler
// a frame has no one energy, and the result is NaN.
func (s Setup) idealLoss() float64 {
	switch {
	case s.Channel.Doppler > 0:
		return math.NaN()
	case s.Channel.Fading != impair.Rayleigh:
		return IdealLoss(s.Rate, s.Bytes, s.Channel.SNR)
	case s.Channel.DelaySpread > 0, s.Channel.Echo.Delay > 0:
		return math.NaN()
	}
	// Every mode loses all frames below the lowest SNR, and none above the highest.
	const lowest, highest, step sdr.Decibels = -15, 15, 0.1
	fadesBelow := func(snr sdr.Decibels) float64 { return -math.Expm1(-(snr - s.Channel.SNR).Power()) }
	loss := fadesBelow(lowest)
	for snr := lowest; snr < highest; snr += step {
		loss += IdealLoss(s.Rate, s.Bytes, snr+step/2) * (fadesBelow(snr+step) - fadesBelow(snr))
	}
	return loss
}

// idealSensitivity returns the SNR at which the ideal loss, which must be known, is the given share.
func (s Setup) idealSensitivity(loss float64) sdr.Decibels {
	low, high := sdr.Decibels(-20), sdr.Decibels(60)
	for high-low > 1e-4 {
		middle := (low + high) / 2
		if s.Channel.SNR = middle; s.idealLoss() > loss {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// idealMiss returns how often the best energy detector misses a frame's first 15 µs. It
// knows the noise, the chip timing and where the frame starts, and makes one Neyman-Pearson
// test with a false-alarm probability of one in a million.
func idealMiss(snr sdr.Decibels) float64 {
	chips := senseTime.Seconds() * dsss.ChipRate
	threshold := distuv.Gamma{Alpha: chips, Beta: 1}.Quantile(1 - 1e-6)
	signal := distuv.Poisson{Lambda: chips * min(snr, 10).Power()}
	// The energy is non-central chi-squared: a Poisson mixture of gamma distributions.
	var miss float64
	for k := 0.0; k < 2*threshold; k++ {
		miss += signal.Prob(k) * distuv.Gamma{Alpha: chips + k, Beta: 1}.CDF(threshold)
	}
	return miss
}

// idealMiss is the detector's limit for a setup, or NaN with fading, under which it does not hold.
func (s Setup) idealMiss() float64 {
	if s.Channel.AsSimulated().Fading == impair.Rayleigh {
		return math.NaN()
	}
	return idealMiss(s.Channel.SNR)
}

// airtimeGoodput returns the Mb/s of ZC with no loss and no collision. It is NaN unless the same
// saturated stations, which all hear each other, send one acknowledged frame a turn throughout.
func airtimeGoodput(s Setup) float64 {
	c := s.Network.built
	unusual := func(spec sim.StationSpec) bool {
		return spec.Role != sim.Sink && (spec.Role != sim.Peer || spec.Traffic.String() != sim.Saturated().String() || slices.Contains(spec.To, sim.Everyone))
	}
	if slices.ContainsFunc(c.Stations, unusual) || c.LastChange() > 0 || c.Burst > 0 || c.Pipelined != nil || c.Hears != nil || len(c.Links) > 0 {
		return math.NaN()
	}
	round, bytes := c.FullRound()
	return 8 * float64(bytes) / round.Seconds() / 1e6
}
