// Package analysis solves Lee and Walrand's Markov chain of ZC's convergence, in which
// saturated stations start together and each tries one unreserved slot a round.
//
// The paper gives the chain's probabilities as an alternating sum, which loses every
// digit in float64. This package solves the same occupancy problem with positive terms only,
// through the associated Stirling numbers of the second kind.
package analysis

import "math"

// MaxSize is the most slots or stations that the package takes. Its cost is quadratic.
const MaxSize = 4096

// ReservationProbabilities returns, for k = 0 to stations, the probability that exactly
// k stations are alone in their slot when each picks one of the slots at random.
func ReservationProbabilities(slots, stations int) []float64 {
	counts := newOccupancy(slots, stations)
	probabilities := make([]float64, stations+1)
	for alone := range min(slots, stations) + 1 {
		probabilities[alone] = counts.probability(stations, stations-alone)
	}
	return probabilities
}

// occupancy counts placements as logarithms. A station that wins a slot takes one from
// both the contenders and the free slots, so their difference, spare, never changes.
type occupancy struct {
	spare        int
	logFactorial []float64
	// logNoneAlone[b] counts the ways to put b stations in b+spare slots with none alone.
	logNoneAlone []float64
}

func newOccupancy(slots, stations int) occupancy {
	c := occupancy{
		spare:        slots - stations,
		logFactorial: make([]float64, max(slots, stations)+1),
		logNoneAlone: make([]float64, stations+1),
	}
	for n := range c.logFactorial {
		c.logFactorial[n], _ = math.Lgamma(float64(n + 1))
	}
	// groups[j] counts the ways to split b stations into j groups of two or more. The
	// last station either joins one of j groups or makes a pair with one of b-1 others.
	width := stations/2 + 1
	groups, previous, beforeThat := logZeros(width), logZeros(width), logZeros(width)
	groups[0] = 0
	for b := 1; b <= stations; b++ {
		groups, previous, beforeThat = beforeThat, groups, previous
		groups[0], c.logNoneAlone[b] = math.Inf(-1), math.Inf(-1)
		for j := 1; j <= b/2; j++ {
			groups[j] = logSum(math.Log(float64(j))+previous[j], math.Log(float64(b-1))+beforeThat[j-1])
			if free := b + c.spare; j <= free {
				c.logNoneAlone[b] = logSum(c.logNoneAlone[b], groups[j]+c.logFalling(free, j))
			}
		}
	}
	return c
}

// probability is the chance that exactly so many of the contenders collide in one round:
// choose those that are alone, give each a slot, and place the others in the remaining slots.
func (c occupancy) probability(contenders, colliding int) float64 {
	free, alone := contenders+c.spare, contenders-colliding
	logWays := c.logFalling(contenders, alone) - c.logFactorial[alone] + c.logFalling(free, alone) + c.logNoneAlone[colliding]
	return math.Exp(logWays - float64(contenders)*math.Log(float64(free)))
}

// logFalling returns the logarithm of the falling factorial n!/(n-k)!.
func (c occupancy) logFalling(n, k int) float64 { return c.logFactorial[n] - c.logFactorial[n-k] }

func logZeros(n int) []float64 {
	logCounts := make([]float64, n)
	for i := range logCounts {
		logCounts[i] = math.Inf(-1)
	}
	return logCounts
}

// logSum returns log(exp(a) + exp(b)).
func logSum(a, b float64) float64 {
	if a < b {
		a, b = b, a
	}
	if math.IsInf(b, -1) {
		return a
	}
	return a + math.Log1p(math.Exp(b-a))
}
