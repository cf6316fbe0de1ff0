package monitor

import (
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/live/metrics"
)

const (
	// keptRuns is more columns than a wide screen shows.
	keptRuns = 160
	// cellSenders is how many of a collision's senders the grid can draw.
	cellSenders = 3
)

// Run is a number of consecutive rounds that were all the same. A settled network is one
// run however long it lasts, so the collisions before it stay in view.
type Run struct {
	// First is the number of the run's first round, counted from 1.
	First   int64   `json:"first"`
	Count   int64   `json:"count"`
	Seconds float64 `json:"seconds"`
	// Kinds has a letter for each slot: . idle, A acked, U unacked, C collided, ? unreadable.
	Kinds string `json:"kinds"`
	// Senders lists, for each slot that is not idle, the stations known to have sent in it.
	Senders [][]StationID `json:"senders"`
}

type cell struct {
	kind    metrics.SlotKind
	known   int
	senders [cellSenders]StationID
}

func newCell(slot Slot) cell {
	c := cell{kind: slot.Kind}
	c.known = copy(c.senders[:], slot.Senders)
	return c
}

type run struct {
	first, count int64
	start        time.Duration
	cells        []cell
}

// rounds cuts the sequence of slots into rounds, and folds equal rounds into runs.
type rounds struct {
	length  int
	partial run
	latest  run
	opening []run
	recent  ring[run]
}

func newRounds(length int) rounds {
	return rounds{length: max(length, 1), partial: run{first: 1}, recent: newRing[run](keptRuns)}
}

// add takes count equal slots that fill the time from start to end.
func (r *rounds) add(content cell, start, end time.Duration, count int) {
	each := (end - start) / time.Duration(max(count, 1))
	for done := 0; done < count; {
		if len(r.partial.cells) == 0 {
			r.partial.start = start + time.Duration(done)*each
		}
		taken := min(count-done, r.length-len(r.partial.cells))
		for range taken {
			r.partial.cells = append(r.partial.cells, content)
		}
		done += taken
		if len(r.partial.cells) < r.length {
			return
		}
		repeats := 0
		if taken == r.length {
			repeats = (count - done) / r.length
		}
		r.finish(int64(1 + repeats))
		done += repeats * r.length
	}
}

func (r *rounds) resize(length int) {
	if length < 1 || length == r.length {
		return
	}
	if len(r.partial.cells) > 0 {
		r.finish(1)
	}
	r.length = length
}

// finish ends the partial round, which happened count times in a row.
func (r *rounds) finish(count int64) {
	if !slices.Equal(r.partial.cells, r.latest.cells) {
		r.retire(r.latest)
		r.latest = r.partial
		r.latest.cells = slices.Clone(r.partial.cells)
	}
	r.latest.count += count
	r.partial.first += count
	r.partial.cells = r.partial.cells[:0]
}

func (r *rounds) retire(ended run) {
	if ended.count == 0 {
		return
	}
	r.recent.push(ended)
	if len(r.opening) < keptRuns {
		r.opening = append(r.opening, ended)
	}
}

// view returns the newest runs, ending in the round in progress, and the
// first runs of all once those are no longer among the newest.
func (r *rounds) view() (recent, opening []run) {
	recent = r.recent.ordered()
	if len(recent) > 0 && recent[0].first > 1 {
		opening = r.opening
	}
	if r.latest.count > 0 {
		recent = append(recent, r.latest)
	}
	if len(r.partial.cells) > 0 {
		partial := r.partial
		partial.count, partial.cells = 1, slices.Clone(partial.cells)
		recent = append(recent, partial)
	}
	return recent, opening
}

var kindLetters = [...]byte{
	metrics.IdleSlot: '.', metrics.AckedSlot: 'A', metrics.UnackedSlot: 'U', metrics.CollidedSlot: 'C', metrics.UnreadableSlot: '?',
}

func exportRuns(runs []run) []Run {
	exported := make([]Run, len(runs))
	for i, r := range runs {
		kinds, senders := make([]byte, len(r.cells)), [][]StationID{}
		for j := range r.cells {
			c := &r.cells[j]
			kinds[j] = kindLetters[c.kind]
			if c.kind != metrics.IdleSlot {
				senders = append(senders, c.senders[:c.known])
			}
		}
		exported[i] = Run{First: r.first, Count: r.count, Seconds: rounded(r.start.Seconds(), 6), Kinds: string(kinds), Senders: senders}
	}
	return exported
}
