package analysis

import (
	"fmt"
	"math"
	"time"
)

// The expected rounds and time are those to absorption of a Markov chain whose state is the number
// of contending stations. That number never grows, so first-step analysis solves it in one pass.

// Timing is the length of each kind of virtual slot.
type Timing struct {
	Success   time.Duration // t_g: data, SIFS and ACK
	Collision time.Duration // t_b
	Idle      time.Duration // t_v: a mini-slot
	Gap       time.Duration // t_s: added to every slot
}

// PaperTiming returns the values with which the paper draws its bound.
func PaperTiming() Timing {
	return Timing{Success: 2150 * time.Microsecond, Collision: 2266 * time.Microsecond, Idle: 20 * time.Microsecond}
}

// Convergence is what it takes, on average, until every station has a slot of its own.
type Convergence struct {
	// Rounds is E[L].
	Rounds float64
	// Seconds is E[T], to the end of the first round with no collision.
	Seconds float64
	// BoundSeconds is the paper's upper bound on E[T].
	BoundSeconds float64
}

// Converge solves the chain for the given numbers of slots and stations.
func Converge(slots, stations int, timing Timing) (Convergence, error) {
	if err := validate(slots, stations, timing); err != nil {
		return Convergence{}, err
	}
	counts := newOccupancy(slots, stations)
	// Both are indexed by the number of stations that still contend, which never grows.
	rounds, seconds := make([]float64, stations+1), make([]float64, stations+1)
	for contenders := 1; contenders <= stations; contenders++ {
		progress, roundsLeft, secondsLeft := 0.0, 1.0, timing.meanRound(slots, stations, contenders)
		for colliding := range contenders {
			p := counts.probability(contenders, colliding)
			progress += p
			roundsLeft += p * rounds[colliding]
			secondsLeft += p * seconds[colliding]
		}
		rounds[contenders], seconds[contenders] = roundsLeft/progress, secondsLeft/progress
	}
	longestRound := float64(slots)*(timing.Gap+timing.Idle).Seconds() +
		float64(stations)*(max(timing.Success, timing.Collision)-timing.Idle).Seconds()
	return Convergence{Rounds: rounds[stations], Seconds: seconds[stations], BoundSeconds: longestRound * rounds[stations]}, nil
}

// meanRound returns the mean length in seconds of a round in which some still contend.
func (t Timing) meanRound(slots, stations, contenders int) float64 {
	owners := float64(stations - contenders)
	free, contending := float64(slots)-owners, float64(contenders)
	good := owners + contending*math.Pow(1-1/free, contending-1)
	idle := free * math.Pow(1-1/free, contending)
	collided := float64(slots) - good - idle
	return good*t.Success.Seconds() + idle*t.Idle.Seconds() + collided*t.Collision.Seconds() + float64(slots)*t.Gap.Seconds()
}

func validate(slots, stations int, timing Timing) error {
	switch {
	case slots < 1 || slots > MaxSize || stations < 1:
		return fmt.Errorf("the analysis takes 1 to %d slots and stations, not %d and %d", MaxSize, slots, stations)
	case stations > slots:
		return fmt.Errorf("%d stations never converge in %d slots: each needs a slot of its own", stations, slots)
	case timing.Idle <= 0 || timing.Gap < 0:
		return fmt.Errorf("an idle slot must last some time and a gap cannot be negative, but they are %v and %v", timing.Idle, timing.Gap)
	case min(timing.Success, timing.Collision) < timing.Idle:
		return fmt.Errorf("a success (%v) and a collision (%v) cannot be shorter than an idle slot (%v)", timing.Success, timing.Collision, timing.Idle)
	}
	return nil
}
