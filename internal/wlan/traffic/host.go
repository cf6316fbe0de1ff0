// A station's applications, and its drop-tail queues, which are served round robin.

package traffic

import (
	"math/rand/v2"
	"slices"
	"time"
)

// QueueLimit is the number of packets that a queue holds before it drops new ones.
const QueueLimit = 50

// application is one end of a flow. It acts when its timer is due.
type application interface {
	due() time.Duration
	wake(now time.Duration)
	peer() ID
}

// endpoint is one end of a TCP session.
type endpoint interface {
	receive(now time.Duration, s segment)
}

// socket names a TCP session as one of its ends sees it.
type socket struct {
	peer    ID
	port    uint16
	serving bool
}

// Host is all that stands above one station's MAC: its applications and their queues.
// It has no clock: each call brings it up to the time given.
type Host struct {
	id   ID
	seed uint64

	applications []application
	endpoints    map[socket]endpoint
	nextDue      time.Duration
	flows        uint16

	// queues are served in turn. The first is shared by all flows without their own.
	queues []*queue
	turn   int
	counts Counts

	// backlogs are the saturated flows, which take every turn that the queues leave.
	backlogs    []Packet
	backlogTurn int
}

// Counts says what has become of a host's packets. The rest have been taken.
type Counts struct {
	// Offered counts the packets made. A saturated flow makes one when it is taken.
	Offered int64
	// Dropped found their queue full. Queued wait in one, and Discarded did when the host stopped.
	Dropped, Queued, Discarded int64
}

// NewHost returns a host with nothing to send. One seed may serve a whole network.
func NewHost(id ID, seed uint64) *Host {
	return &Host{id: id, seed: seed, nextDue: Never, queues: []*queue{{}}}
}

// Take removes and returns the next packet to send, if there is one.
func (h *Host) Take(now time.Duration) (Packet, bool) {
	h.Advance(now)
	if h.counts.Queued == 0 {
		return h.takeBacklog(now)
	}
	for {
		h.turn = (h.turn + 1) % len(h.queues)
		if q := h.queues[h.turn]; q.length > 0 {
			h.counts.Queued--
			return q.pop(), true
		}
	}
}

func (h *Host) takeBacklog(now time.Duration) (Packet, bool) {
	for range h.backlogs {
		h.backlogTurn = (h.backlogTurn + 1) % len(h.backlogs)
		if packet := h.backlogs[h.backlogTurn]; packet.Created <= now {
			packet.Created = now
			h.counts.Offered++
			return packet, true
		}
	}
	return Packet{}, false
}

// NextArrival returns the earliest time at which Take can succeed, or [Never]. It is
// in the past while packets wait. A Deliver may bring it forward.
func (h *Host) NextArrival() time.Duration {
	if h.counts.Queued > 0 {
		return 0
	}
	next := h.nextDue
	for i := range h.backlogs {
		next = min(next, h.backlogs[i].Created)
	}
	return next
}

// Deliver hands the host a packet that the network carried to it.
func (h *Host) Deliver(now time.Duration, p Packet) {
	if p.Class != Web {
		return
	}
	if end, ok := h.endpoints[socket{p.From, p.segment.port, p.segment.kind.fromClient()}]; ok {
		h.Advance(now)
		end.receive(now, p.segment)
		h.reschedule()
	}
}

// Stop ends the host for good, and keeps only its counts.
func (h *Host) Stop(now time.Duration) {
	h.Advance(now)
	h.counts.Queued, h.counts.Discarded = 0, h.counts.Discarded+h.counts.Queued
	*h = Host{id: h.id, counts: h.counts, nextDue: Never}
}

// StopFlowsTo ends the host's flows to a peer that has left. What is queued is still sent.
func (h *Host) StopFlowsTo(now time.Duration, peer ID) {
	h.Advance(now)
	h.backlogs = slices.DeleteFunc(h.backlogs, func(p Packet) bool { return p.To == peer })
	h.applications = slices.DeleteFunc(h.applications, func(a application) bool { return a.peer() == peer })
	for key := range h.endpoints {
		if key.peer == peer {
			delete(h.endpoints, key)
		}
	}
	h.reschedule()
}

// Counts returns the counts up to the latest time that the host was given.
func (h *Host) Counts() Counts { return h.counts }

// Advance runs every timer up to now, in order. Queues drain only in Take, so running
// the timers late drops just the packets that running them on time would.
func (h *Host) Advance(now time.Duration) {
	for h.nextDue <= now && h.nextDue != Never {
		for _, app := range h.applications {
			if app.due() == h.nextDue {
				app.wake(h.nextDue)
			}
		}
		h.reschedule()
	}
}

func (h *Host) reschedule() {
	h.nextDue = Never
	for _, app := range h.applications {
		h.nextDue = min(h.nextDue, app.due())
	}
}

func (h *Host) run(app application) {
	h.applications = append(h.applications, app)
	h.nextDue = min(h.nextDue, app.due())
}

func (h *Host) listen(key socket, end endpoint) {
	if h.endpoints == nil {
		h.endpoints = map[socket]endpoint{}
	}
	h.endpoints[key] = end
}

// newFlow returns a port and a generator for a flow that this host starts. With a
// generator of its own, a flow offers the same load whichever MAC carries it.
func (h *Host) newFlow() (port uint16, random *rand.Rand) {
	h.flows++
	const stream = 0x7472 << 48
	mixer := rand.NewPCG(h.seed, stream|uint64(uint32(h.id))<<16|uint64(h.flows))
	return h.flows, rand.New(rand.NewPCG(mixer.Uint64(), mixer.Uint64()))
}

// outlet is where an application puts its packets.
type outlet struct {
	host  *Host
	queue *queue
	to    ID
	class Class
}

func (h *Host) newOutlet(to ID, class Class, ownQueue bool) outlet {
	q := h.queues[0]
	if ownQueue {
		q = &queue{}
		h.queues = append(h.queues, q)
	}
	return outlet{host: h, queue: q, to: to, class: class}
}

func (o outlet) peer() ID { return o.to }

func (o outlet) send(now time.Duration, bytes int, s segment) {
	o.host.counts.Offered++
	if o.queue.length == QueueLimit {
		o.host.counts.Dropped++
		return
	}
	o.queue.push(Packet{From: o.host.id, To: o.to, Bytes: bytes, Created: now, Class: o.class, segment: s})
	o.host.counts.Queued++
}

// queue is a ring of packets, made when the first one comes.
type queue struct {
	ring         []Packet
	head, length int
}

func (q *queue) push(p Packet) {
	if q.ring == nil {
		q.ring = make([]Packet, QueueLimit)
	}
	q.ring[(q.head+q.length)%QueueLimit] = p
	q.length++
}

func (q *queue) pop() Packet {
	p := q.ring[q.head]
	q.head = (q.head + 1) % QueueLimit
	q.length--
	return p
}
