// This file shares out a round's air time among the claims of one field. The result depends on
// that field and the round's number alone, so a misread field spoils one round and no more.

package pipelined

import (
	"math/bits"
	"time"
)

const (
	// framesPerBulkTurn is the least that a long turn carries, since each costs a block ACK.
	// Claims beyond what fits take turns by round robin.
	framesPerBulkTurn = 3
	// shortestTurn holds a frame of 300 bytes at 11 Mb/s.
	shortestTurn = 420 * time.Microsecond
	// openSyncEvery says how often a round's sync interval is open to stations without a slot.
	openSyncEvery = 4
)

// Interval is a part of a round that belongs to a slot. Its length includes the last [Guard].
type Interval struct {
	Slot           int
	Offset, Length time.Duration
}

// Layout is the plan of one round.
type Layout struct {
	// Known is false if the field was not readable. The layout is then empty: a station that
	// guessed could send in another's turn.
	Known bool
	// Sync is the slot whose holder sends the sync frame, or NoSlot.
	Sync int
	// Replies are for the receivers of the slots' earlier turns. Both lists are in order of time.
	Replies, Turns []Interval
	// ShortTurn is the length of the turn that a slot gets, or would get, without a bulk claim.
	ShortTurn time.Duration

	bulk, short []int
}

// RoundsToServe returns about how many rounds pass until each of some busy stations has had a turn.
func (s Settings) RoundsToServe(stations int) int {
	turns := max(int(s.longestTurn()/s.LongestFrame)/framesPerBulkTurn, 1)
	return (stations + turns - 1) / turns
}

// IsOpen reports whether any station may use a round's sync interval.
func (r Round) IsOpen() bool { return r%openSyncEvery == 0 }

// Fill lays out a round from the field that came Depth rounds before it.
func (l *Layout) Fill(s Settings, round Round, field Field) {
	*l = Layout{Known: field.Readable(), Sync: NoSlot, Replies: l.Replies[:0], Turns: l.Turns[:0], bulk: l.bulk[:0], short: l.short[:0]}
	if !l.Known {
		return
	}
	at, end := s.SyncOffset()+syncInterval, s.usedLength()
	for slot := range s.Slots {
		pulses := field.Slot(slot)
		if pulses[replyClaim] == Pulse && at+replyInterval <= end {
			l.Replies, at = append(l.Replies, Interval{slot, at, replyInterval}), at+replyInterval
		}
		switch {
		case field.State(slot) != Claimed:
		case pulses[bulkClaim] == Pulse:
			l.bulk = append(l.bulk, slot)
		default:
			l.short = append(l.short, slot)
		}
	}
	l.chooseSync(round)
	at = l.addBulkTurns(round, at, end, s.LongestFrame+Guard)
	l.addShortTurns(round, at, end)
}

func (l *Layout) chooseSync(round Round) {
	claims := len(l.bulk) + len(l.short)
	if claims == 0 || round.IsOpen() {
		return
	}
	if i := rotation(round, 1, claims); i < len(l.bulk) {
		l.Sync = l.bulk[i]
	} else {
		l.Sync = l.short[i-len(l.bulk)]
	}
}

// shortTime returns how much of the room for turns is kept for short ones beside long ones: from a
// tenth, which holds TCP's acknowledgements for the rest, to a quarter.
func shortTime(room, frame time.Duration, claims int) time.Duration {
	return min(max(time.Duration(claims)*shortestTurn, room/10), room/4, room-frame)
}

// addBulkTurns deals out whole frame times, and returns where the short turns start.
func (l *Layout) addBulkTurns(round Round, at, end, frame time.Duration) time.Duration {
	room := end - at
	if l.ShortTurn = room; len(l.bulk) == 0 || room < frame {
		return at
	}
	if l.ShortTurn = shortTime(room, frame, len(l.short)); len(l.short) > 0 {
		room -= l.ShortTurn
	}
	frames := int(room / frame)
	turns := min(len(l.bulk), max(frames/framesPerBulkTurn, 1))
	slack := room % frame / time.Duration(turns)
	// The frames left over go by a hash of the round, since a rotation could keep step with the other.
	const goldenRatio = 0x9e3779b97f4a7c15
	lucky, _ := bits.Mul64(uint64(round)*goldenRatio, uint64(turns))
	for i := range turns {
		length := time.Duration((frames+(i+int(lucky))%turns)/turns)*frame + slack
		l.Turns = append(l.Turns, Interval{l.bulk[(rotation(round, turns, len(l.bulk))+i)%len(l.bulk)], at, length})
		at += length
	}
	return at
}

// addShortTurns shares the rest of the round equally.
func (l *Layout) addShortTurns(round Round, at, end time.Duration) {
	turns := min(len(l.short), int((end-at)/shortestTurn))
	if turns == 0 {
		if l.ShortTurn < shortestTurn {
			l.ShortTurn = 0
		}
		return
	}
	l.ShortTurn = (end - at) / time.Duration(turns)
	// If all are served, each turn comes one place later every round. Periodic traffic then does
	// not always just miss its turn, and no wait grows beyond a period.
	first := rotation(round, min(turns, len(l.short)-1), len(l.short))
	for i := range turns {
		l.Turns = append(l.Turns, Interval{l.short[(first+i)%len(l.short)], at + time.Duration(i)*l.ShortTurn, l.ShortTurn})
	}
}

// rotation returns the first of some claims to be served in a round, if each round serves a number of them.
func rotation(round Round, served, claims int) int {
	return int(uint64(round) % uint64(claims) * uint64(served) % uint64(claims))
}

// TurnOf returns a slot's turn, if it has one.
func (l *Layout) TurnOf(slot int) (Interval, bool) {
	for _, turn := range l.Turns {
		if turn.Slot == slot {
			return turn, true
		}
	}
	return Interval{}, false
}

// SlotAt returns the slot whose turn holds an offset in the round, or NoSlot.
func (l *Layout) SlotAt(offset time.Duration) int {
	for _, turn := range l.Turns {
		if offset >= turn.Offset && offset < turn.Offset+turn.Length {
			return turn.Slot
		}
	}
	return NoSlot
}
