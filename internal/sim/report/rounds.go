// Package report tells a simulated run in text: its rounds as they settle, and its result
// for a person or as JSON.
package report

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/zcradio/zcradio/internal/sim"
)

// MaxRoundSlots is the longest round that fits on a line.
const MaxRoundSlots = 128

const (
	// maxRows keeps a network that never settles from scrolling the result away.
	maxRows = 24
	// shownRepeats is how often a round is printed before its repeats are only counted.
	shownRepeats = 3
	// spacedSlots is the longest round that has room for a space between slots.
	spacedSlots = 32

	idleMark, collisionMark, unackedMark, beaconMark = '.', '#', '?', '*'
	stationMarks                                     = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"
)

// Rounds prints the true slots, a round to a line.
type Rounds struct {
	w     io.Writer
	slots int
	slot  time.Duration
	// Claims marks the rounds as pipelined ZC's claim fields.
	Claims bool

	row, previous []byte
	start         time.Duration
	// number counts the whole rounds, repeats the latest that were alike, and hidden the
	// latest that were not printed.
	number, repeats, hidden, printed int
}

// NewRounds returns a printer for rounds of the given number of slots, each idle one so long.
func NewRounds(w io.Writer, slots int, miniSlot time.Duration) *Rounds {
	return &Rounds{w: w, slots: slots, slot: miniSlot}
}

// mark returns the character that stands for a station. The hub has ID 0.
func mark(id sim.ID) byte {
	if id == 0 {
		return '@'
	}
	return stationMarks[int(id-1)%len(stationMarks)]
}

// Add takes the next slot, or run of idle slots.
func (r *Rounds) Add(slot sim.Slot) {
	symbol := byte(unackedMark)
	switch {
	case slot.Kind == sim.Idle:
		symbol = idleMark
	case slot.Kind == sim.Collided:
		symbol = collisionMark
	case slot.Beacon:
		symbol = beaconMark
	case slot.Kind == sim.Acked && len(slot.Senders) > 0:
		symbol = mark(slot.Senders[0])
	}
	for i := range slot.Count {
		if len(r.row) == 0 {
			r.start = slot.Start + time.Duration(i)*r.slot
		}
		if r.row = append(r.row, symbol); len(r.row) == r.slots {
			r.endRound()
		}
	}
}

func (r *Rounds) endRound() {
	r.number++
	if r.repeats++; !slices.Equal(r.row, r.previous) {
		if r.printed < maxRows {
			r.reportHidden()
		}
		r.repeats = 1
	}
	quiet := strings.Count(string(r.row), string(idleMark)) == r.slots
	if r.printed == maxRows || r.repeats > shownRepeats || quiet && r.repeats > 1 {
		r.hidden++
	} else {
		r.print(quiet)
	}
	r.row, r.previous = r.previous[:0], r.row
}

func (r *Rounds) print(quiet bool) {
	if r.printed == 0 {
		legend := "Each line is a round. A letter is a sender that got its ACK, # a collision, . an idle slot."
		if r.Claims {
			legend = "Each line is a claim field as the hub read it. A letter is a claim heard alone, # a collision, . an idle slot."
		}
		fmt.Fprint(r.w, legend, "\n\n")
		fmt.Fprintln(r.w, "round       time   slots")
	}
	r.printed++
	row, note := string(r.row), ""
	switch collisions := strings.Count(row, string(collisionMark)); {
	case quiet && r.number == 1:
		note = "all listen"
	case collisions > 0:
		note = plural(collisions, "collision")
	case strings.Contains(row, string(unackedMark)) && r.Claims:
		note = "? is unreadable, or a claim given up"
	case strings.Contains(row, string(unackedMark)):
		note = "? got no ACK"
	case strings.Contains(row, string(beaconMark)):
		note = "* is the beacon"
	}
	if r.slots <= spacedSlots {
		row = strings.Join(strings.Split(row, ""), " ")
	}
	fmt.Fprintln(r.w, strings.TrimRight(fmt.Sprintf("%5d %7.1f ms   %s   %s", r.number, milliseconds(r.start), row, note), " "))
}

func (r *Rounds) reportHidden() {
	if r.hidden == 0 {
		return
	}
	ending := " like it"
	if r.hidden >= r.repeats {
		ending = ""
	}
	fmt.Fprintf(r.w, "%19s%s%s\n", "", plural(r.hidden, "more round"), ending)
	r.hidden = 0
}

// Close ends the table.
func (r *Rounds) Close() {
	if r.reportHidden(); r.printed > 0 {
		fmt.Fprintln(r.w)
	}
}

func plural[T int | int64](count T, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
