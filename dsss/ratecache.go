package dsss

import (
	"sync"

	"github.com/zcradio/zcradio/sdr"
)

// rateCache remembers the filters of the last sample rate asked for, so that the many
// stations of a simulation share one copy in the CPU's cache.
type rateCache[Filters any] struct {
	design func(sdr.SampleRate) Filters

	mutex   sync.Mutex
	rate    sdr.SampleRate
	filters Filters
}

func (c *rateCache[Filters]) get(rate sdr.SampleRate) Filters {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.rate != rate {
		c.rate, c.filters = rate, c.design(rate)
	}
	return c.filters
}
