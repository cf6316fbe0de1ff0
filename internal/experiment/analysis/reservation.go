// Package analysis solves Lee and Walrand's Markov chain of ZC's convergence, in which
// saturated stations start together and each tries one unreserved slot a round.
//
// The paper gives the chain's probabilities as an alternating sum, which loses every
// digit in float64. This package counts the same events with positive terms only.
package analysis

import "math"

// MaxSize is the most slots or stations that the package takes. Its cost is quadratic.
const MaxSize = 4096

// ReservationProbabilities returns, for k = 0 to stations, the probability that exactly
// k stations are alone in their slot when each picks one of the slots at random.
func ReservationProbabilities(slots, stations int) []float64 {
	counts := newCounter(slots, stations)
	probabilities := make([]float64, stations+1)
	for alone := range min(slots, stations) + 1 {
		probabilities[alone] = counts.probability(stations, stations-alone)
	}
	return probabilities
}

// counter counts placements as logarithms. A station that wins a slot takes one from
// both the contenders and the free slots, so their difference, spare, never changes.
type counter struct {
	spare        int
	logFactorial []float64
	// logCrowded[b] counts the ways to put b stations in b+spare slots with none alone.
	logCrowded []float64
}

func newCounter(slots, stations int) counter {
	c := counter{
		spare:        slots - stations,
		logFactorial: make([]float64, max(slots, stations)+1),
		logCrowded:   make([]float64, stations+1),
	}
	for n := range c.logFactorial {
		c.logFactorial[n], _ = math.Lgamma(float64(n + 1))
	}
	// groups[j] counts the ways to split b stations into j groups of two or more. The
	// last station either joins one of j groups or makes a pair with one of b-1 others.
	width := stations/2 + 1
	groups, previous, beforeThat := noWays(width), noWays(width), noWays(width)
	groups[0] = 0
	for b := 1; b <= stations; b++ {
		groups, previous, beforeThat = beforeThat, groups, previous
		groups[0], c.logCrowded[b] = math.Inf(-1), math.Inf(-1)
		for j := 1; j <= b/2; j++ {
			groups[j] = logSum(math.Log(float64(j))+previous[j], math.Log(float64(b-1))+beforeThat[j-1])
			if free := b + c.spare; j <= free {
				c.logCrowded[b] = logSum(c.logCrowded[b], groups[j]+c.logFalling(free, j))
			}
		}
	}
	return c
}

// probability is the chance that exactly losers of the contenders collide in one round:
// choose the winners, give each a slot, and crowd the losers into the rest.
func (c counter) probability(contenders, losers int) float64 {
	free, winners := contenders+c.spare, contenders-losers
	logWays := c.logFalling(contenders, winners) - c.logFactorial[winners] + c.logFalling(free, winners) + c.logCrowded[losers]
	return math.Exp(logWays - float64(contenders)*math.Log(float64(free)))
}

// logFalling counts the ways to pick k of n things in order.
func (c counter) logFalling(n, k int) float64 { return c.logFactorial[n] - c.logFactorial[n-k] }

func noWays(n int) []float64 {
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
