// The slot engine: a discrete-event simulation of the medium, with ideal carrier sense.

package sim

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/station"
)

// endLatency is how long after a frame's end stations learn of it, as on the sample engine.
const endLatency = 4 * time.Microsecond

// slotEngine is the medium at the level of events. Clocks are perfect and paths take no time.
type slotEngine struct {
	network *Network
	now     time.Duration
	radios  []*slotRadio
	// deadlines[i] is that of radios[i]. In a slice of their own, the earliest is quick to find.
	deadlines []time.Duration

	onAir, spare []*signal
	// senseLatency is how long energy takes to be noticed. Stations that start within it,
	// and a turnaround, of each other collide.
	senseLatency time.Duration
	// The monitor has its own random numbers, so that watching does not change a run.
	random, monitorRandom *rand.Rand
	// pathsStale marks that the radios' gains must be worked out again.
	pathsStale             bool
	snrPower, capturePower float64
	// allHearAll marks that every station senses every other.
	allHearAll bool
	bystanders bystanders
}

// slotRadio is a link on the slot engine.
type slotRadio struct {
	*station.Link
	engine *slotEngine
	member *member
	index  int
	// sensing counts the signals that the station hears now.
	sensing int
	// gains[i] is this station's power at radios[i], or all are 1 if it is nil.
	gains []float32
	bystander
}

// signal is a transmission on its way through the medium.
type signal struct {
	transmission
	radio  *slotRadio
	frames []signalFrame
	// next is the frame that ends next, or -1 before the signal has been sensed, at eventAt.
	next    int
	eventAt time.Duration
	// receivers are the stations that sense it, and interferers the signals that overlap it.
	receivers   []receiver
	interferers []interferer
}

type receiver struct {
	radio *slotRadio
	gain  float32
}

type interferer struct {
	radio      *slotRadio
	start, end time.Duration
}

func newSlotEngine(n *Network) *slotEngine {
	timing := n.config.Timing
	// Sensing must leave time to act, within a mini-slot and between an ACK's start and the gap's end.
	room := min(timing.Slot, timing.Gap-timing.SIFS) - timing.Turnaround
	return &slotEngine{network: n, random: n.random(forMedium, 0), monitorRandom: n.random(forMedium, Everyone), senseLatency: room * 2 / 3}
}

func (e *slotEngine) attach(m *member) error {
	r := &slotRadio{engine: e, member: m, index: len(e.radios)}
	var err error
	if e.bystanders.counter == nil {
		if err := e.bystanders.start(e.network.config.Timing); err != nil {
			return err
		}
	}
	r.zc, r.address = suspendableZC(&e.network.config, m, e.network.accessPoint), m.config.Address
	r.noteActivity(e.now)
	if r.Link, err = station.NewLink(m.config, e.now, r.transmit); err != nil {
		return err
	}
	m.radio, e.pathsStale = r, true
	e.radios, e.deadlines = append(e.radios, r), append(e.deadlines, r.Deadline())
	for _, s := range e.onAir {
		if s.next >= 0 && e.network.reaches(s.from.id, m.id) {
			// The station has missed the start, and so gets the energy but no frame.
			s.receivers = append(s.receivers, receiver{radio: r})
			e.senseStart(r, e.now)
		}
	}
	return nil
}

func (e *slotEngine) retune() error {
	e.pathsStale = true
	return nil
}

// remove lets a transmission under way finish.
func (r *slotRadio) remove() {
	e := r.engine
	r.resume()
	e.radios, e.deadlines = slices.Delete(e.radios, r.index, r.index+1), slices.Delete(e.deadlines, r.index, r.index+1)
	for i, other := range e.radios {
		other.index = i
	}
	for _, s := range e.onAir {
		s.receivers = slices.DeleteFunc(s.receivers, func(h receiver) bool { return h.radio == r })
	}
	e.pathsStale = true
}

func (r *slotRadio) Poll() {
	r.resume()
	r.noteActivity(0)
	r.Advance(r.engine.now)
	r.Link.Poll()
	r.engine.deadlines[r.index] = r.Deadline()
}

func (r *slotRadio) Stats() station.Stats {
	if !r.suspended {
		r.Advance(r.engine.now) // Nothing is due, but this brings the time asleep up to date.
	}
	return r.Link.Stats()
}

func (*slotRadio) trueTime(t time.Duration) time.Duration { return t }
func (r *slotRadio) now() time.Duration                   { return r.engine.now }

func (r *slotRadio) delivered(d Delivery, key packetKey) { r.engine.network.countDelivery(d, key) }

func (r *slotRadio) attempted(a station.Attempt, key packetKey) {
	r.engine.network.countAttempt(r.member, a, key)
}

func (e *slotEngine) advance(until time.Duration) {
	if e.pathsStale {
		e.findGains()
	}
	for {
		var first *signal
		signalAt, deadline := station.Never, earliest(e.deadlines)
		for _, s := range e.onAir {
			if s.eventAt < signalAt {
				first, signalAt = s, s.eventAt
			}
		}
		resumeAt := e.bystanders.resumeAt()
		next := min(signalAt, deadline, resumeAt)
		if next > until {
			e.now = until
			return
		}
		e.now = max(e.now, next)
		switch {
		case resumeAt == next:
			e.resumeNearTurn()
		case deadline <= signalAt:
			e.meetDeadlines()
		case first.next < 0:
			e.begin(first)
		default:
			e.endFrame(first)
		}
	}
}

// earliest takes four times at once, so that the comparisons need not wait for each other.
func earliest(times []time.Duration) time.Duration {
	first := station.Never
	for ; len(times) >= 4; times = times[4:] {
		first = min(first, min(min(times[0], times[1]), min(times[2], times[3])))
	}
	for _, t := range times {
		first = min(first, t)
	}
	return first
}

func (e *slotEngine) meetDeadlines() {
	for i, deadline := range e.deadlines {
		if deadline <= e.now {
			r := e.radios[i]
			r.resume()
			r.noteActivity(0)
			r.Advance(e.now)
			e.deadlines[i] = r.Deadline()
		}
	}
}

// transmit puts a signal on the air. It copies the frames, as a link may reuse their memory
// before the last station has heard them.
func (r *slotRadio) transmit(t *station.Transmission) {
	e := r.engine
	if len(e.spare) == 0 {
		e.spare = append(e.spare, new(signal))
	}
	s := e.spare[len(e.spare)-1]
	e.spare = e.spare[:len(e.spare)-1]
	s.transmission, s.radio, s.next, s.interferers = e.network.describe(r.member, t), r, -1, s.interferers[:0]
	s.start, s.end = t.Start, t.End
	r.noteActivity(t.End)
	s.frames = slices.Grow(s.frames[:0], len(t.Frames))[:len(t.Frames)]
	at := t.Start
	for i, frame := range t.Frames {
		end := at + frame.Mode.Airtime(len(frame.PSDU))
		in := station.IncomingFrame{Start: at, End: end, PSDU: append(s.frames[i].PSDU[:0], frame.PSDU...)}
		s.frames[i], at = signalFrame{in, frame.Mode}, end+station.FrameSpacing
	}
	s.eventAt = min(t.Start+e.senseLatency, s.frames[0].End)
	for _, other := range e.onAir {
		if other.start < s.end && s.start < other.end {
			other.interferers = append(other.interferers, interferer{r, s.start, s.end})
			s.interferers = append(s.interferers, interferer{other.radio, other.start, other.end})
		}
	}
	e.onAir = append(e.onAir, s)
	e.network.truth.slots.expect(t.End)
}

func (e *slotEngine) begin(s *signal) {
	s.next, s.eventAt, s.receivers = 0, s.frames[0].End+endLatency, s.receivers[:0]
	if len(e.bystanders.log) > longestSlotLog {
		e.emptySlotLog()
	}
	opensSlot := e.bystanders.signalBegins(e.now, s.start)
	audible := float32(1 / e.snrPower) // a signal as strong as the noise
	for _, r := range e.radios {
		if gain := s.radio.gainAt(r); r != s.radio && gain >= audible {
			s.receivers = append(s.receivers, receiver{r, gain})
			if r.suspended {
				r.sensing++
				continue
			}
			deadline := e.deadlines[r.index]
			if e.senseStart(r, s.start); opensSlot {
				r.suspendIfFar(s.start, deadline)
			}
		}
	}
}

func (e *slotEngine) senseStart(r *slotRadio, at time.Duration) {
	if r.sensing++; r.sensing == 1 {
		r.Sense(e.now, at, true)
		e.deadlines[r.index] = r.Deadline()
	}
}

func (e *slotEngine) endFrame(s *signal) {
	frame := &s.frames[s.next]
	s.next++
	last := s.next == len(s.frames)
	if last {
		e.bystanders.signalEnds(e.now, s.end)
	}
	reception := reception{engine: e, signal: s, frame: frame}
	to, passes := station.Address(dot11.Frame(frame.PSDU).Receiver()), e.allHearAll && reception.passesBystanders()
	for _, h := range s.receivers {
		r := h.radio
		if r.suspended && passes && r.address != to {
			if last {
				r.sensing--
			}
			continue
		}
		// The frame is given before the idle edge, so that the MAC plans only once, after both.
		if reception.decode(h) && (!r.suspended || r.address == to || isForAll(frame.PSDU)) {
			r.resume()
			r.Receive(e.now, &frame.IncomingFrame)
		}
		if last {
			if r.sensing--; r.sensing == 0 && !r.suspended {
				r.Sense(e.now, s.end, false)
			}
		}
		e.deadlines[r.index] = r.Deadline()
	}
	e.observeFrame(s, frame)
	if !last {
		s.eventAt = s.frames[s.next].End + endLatency
		return
	}
	e.network.truth.add(s.transmission)
	e.onAir, e.spare = slices.DeleteFunc(e.onAir, func(other *signal) bool { return other == s }), append(e.spare, s)
}
