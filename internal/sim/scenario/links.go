package scenario

import (
	"time"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/sim"
)

const (
	// maxPaths is every path of the largest network, in both directions.
	maxPaths         = (sim.MaxStations + 1) * sim.MaxStations
	lowestGain       = -150
	highestGain      = 60
	longestLinkDelay = time.Millisecond
)

// readLinks returns a link for each direction of each pair. A later one replaces an earlier.
func readLinks(root *table, r *stationList) (links []sim.Link) {
	for _, t := range root.tables("link") {
		if root.mistake != nil {
			return nil
		}
		link, before := readPath(t), len(links)
		senders, receivers := r.ends(t)
		for _, from := range senders {
			for _, to := range receivers {
				if from == to {
					continue
				}
				link.From, link.To = from, to
				links = append(links, link)
				// Within one group the loops reach the way back by themselves.
				if link.From, link.To = to, from; t.has("between") && !sameGroup(senders, receivers) {
					links = append(links, link)
				}
			}
		}
		if len(links) == before {
			t.fail("between", "a link joins two different stations")
		} else if len(links) > maxPaths {
			t.fail("between", "the links so far describe more than %d paths", maxPaths)
		}
	}
	return links
}

func sameGroup(a, b []sim.ID) bool { return len(a) == len(b) && a[0] == b[0] }

func readPath(t *table) (link sim.Link) {
	t.allowOnly("a link", "between", "from", "to", "gain-db", "delay", "blocked", "in-range-at")
	t.read("gain-db", flagvalue.Number(&link.Gain, "dB", lowestGain, highestGain))
	if t.read("delay", flagvalue.Duration(&link.Delay)); link.Delay > longestLinkDelay {
		t.fail("delay", "delay: it must be at most %v", longestLinkDelay)
	}
	t.read("in-range-at", flagvalue.Duration(&link.InRangeAt))
	link.Blocked = t.flag("blocked")
	return link
}

func (r *stationList) ends(t *table) (senders, receivers []sim.ID) {
	between, from, to := t.names("between"), t.names("from"), t.names("to")
	switch {
	case len(between) == 2 && !t.has("from") && !t.has("to"):
		return r.lookUp(t, "between", between[0]), r.lookUp(t, "between", between[1])
	case len(from) == 1 && len(to) == 1 && !t.has("between"):
		return r.lookUp(t, "from", from[0]), r.lookUp(t, "to", to[0])
	}
	t.fail("between", `a link has either between = ["A", "B"], or from = "A" and to = "B" for one direction`)
	return nil, nil
}
