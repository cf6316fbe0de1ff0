package driver

import "time"

// SlipBudget is a leaky bucket for the time that shortfalls take out of a node's clock. A node
// takes its timing afresh from each burst that it hears, so only recent slips add up.
type SlipBudget struct {
	// Limit is both the size of the bucket and what leaks from it in a second.
	Limit time.Duration
	used  time.Duration
}

// Spend adds a slip that came within some elapsed time, and tells whether the budget still holds.
func (b *SlipBudget) Spend(slip, elapsed time.Duration) (holds bool) {
	b.used = max(0, b.used-time.Duration(float64(b.Limit)*elapsed.Seconds())+slip)
	if b.used <= b.Limit {
		return true
	}
	b.used = 0
	return false
}
