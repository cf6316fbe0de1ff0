// An on/off model of a web user: exponential think times, and pages of Pareto size over TCP.

package traffic

import (
	"math"
	"math/rand/v2"
	"time"
)

// Page sizes follow a Pareto law with no finite variance, cut off at maxPageBytes.
const (
	pageShape    = 1.2
	minPageBytes = 10_000
	maxPageBytes = 10_000_000
	requestBytes = 350
)

// Page is one finished web transaction.
type Page struct {
	Bytes int
	// Requested is when the user's first SYN was queued; Arrived when the last byte came.
	Requested, Arrived time.Duration
}

type segmentKind uint8

const (
	syn segmentKind = iota
	request
	ack
	synAck
	response
)

func (k segmentKind) fromClient() bool { return k < synAck }

// segment is the TCP header. Each page has a connection of its own.
type segment struct {
	kind       segmentKind
	port       uint16
	connection uint32
	// number is a response segment's place in the page, or the one that an ACK wants next.
	number uint32
	// pageBytes stands for a request's URL.
	pageBytes uint32
}

func segmentsIn(pageBytes uint32) uint32 { return (pageBytes + segmentBytes - 1) / segmentBytes }

// link is the way from one end of a session to the other.
type link struct {
	outlet
	port uint16
}

func (l link) sendSegment(now time.Duration, payloadBytes int, s segment) {
	s.port = l.port
	l.send(now, macBytes+ipBytes+tcpBytes+payloadBytes, s)
}

type browserState uint8

const (
	thinking browserState = iota
	connecting
	requesting
	downloading
)

// browser is a web user, who thinks, connects, asks for a page and waits for all of it.
type browser struct {
	link
	think  time.Duration
	onPage func(Page)
	random *rand.Rand

	state      browserState
	deadline   time.Duration
	timer      retransmitTimer
	connection uint32
	page       Page
	receiver   tcpReceiver
}

func newBrowser(l link, flow Flow, start time.Duration, random *rand.Rand) *browser {
	return &browser{
		link: l, think: flow.Interval, onPage: flow.OnPage, random: random,
		deadline: start + exponential(random, flow.Interval),
	}
}

func drawPageBytes(random *rand.Rand) int {
	return int(min(minPageBytes*math.Exp(random.ExpFloat64()/pageShape), maxPageBytes))
}

func (b *browser) due() time.Duration { return b.deadline }

func (b *browser) wake(now time.Duration) {
	switch b.state {
	case thinking:
		b.connection++
		b.page, b.receiver = Page{Bytes: drawPageBytes(b.random), Requested: now}, tcpReceiver{}
		b.state, b.timer.timeout = connecting, initialTimeout
		b.ask(now)
	case connecting, requesting:
		b.timer.backOff()
		b.ask(now)
	case downloading:
		b.acknowledge(now)
	}
}

// ask sends the SYN or the request, and waits for its answer.
func (b *browser) ask(now time.Duration) {
	if b.state == connecting {
		b.sendSegment(now, 0, segment{kind: syn, connection: b.connection})
	} else {
		b.sendSegment(now, requestBytes, segment{kind: request, connection: b.connection, pageBytes: uint32(b.page.Bytes)})
	}
	b.deadline = now + b.timer.timeout
}

func (b *browser) acknowledge(now time.Duration) {
	b.sendSegment(now, 0, segment{kind: ack, connection: b.connection, number: b.receiver.wanted})
	b.receiver.ackPending, b.deadline = false, Never
}

func (b *browser) receive(now time.Duration, s segment) {
	switch {
	case s.connection != b.connection:
	case s.kind == synAck && b.state == connecting:
		b.state, b.timer.timeout = requesting, initialTimeout
		b.ask(now)
	case s.kind == response && b.state == thinking: // the last ACK was lost
		b.sendSegment(now, 0, segment{kind: ack, connection: b.connection, number: b.receiver.wanted})
	case s.kind == response:
		b.download(now, s.number)
	}
}

func (b *browser) download(now time.Duration, number uint32) {
	b.state, b.deadline = downloading, now+ackDelay
	ackNow := b.receiver.accept(number)
	whole := b.receiver.wanted == segmentsIn(uint32(b.page.Bytes))
	if ackNow || whole {
		b.acknowledge(now)
	}
	if !whole {
		return
	}
	b.page.Arrived = now
	if b.onPage != nil {
		b.onPage(b.page)
	}
	b.state, b.deadline = thinking, now+exponential(b.random, b.think)
}

// webServer answers one user, with no delay of its own and no wire before it.
type webServer struct {
	link
	connection uint32
	sender     *tcpSender
}

func (w *webServer) due() time.Duration {
	if w.sender == nil {
		return Never
	}
	return w.sender.deadline
}

func (w *webServer) wake(now time.Duration) { w.sender.timeOut(now) }

func (w *webServer) receive(now time.Duration, s segment) {
	if s.kind == syn && s.connection > w.connection {
		w.connection, w.sender = s.connection, nil
	}
	switch {
	case s.connection != w.connection:
	case s.kind == syn:
		w.sendSegment(now, 0, segment{kind: synAck, connection: w.connection})
	case s.kind == request && w.sender == nil:
		w.sender = startTCPSender(now, segmentsIn(s.pageBytes), func(now time.Duration, number uint32) {
			payload := min(segmentBytes, int(s.pageBytes)-int(number)*segmentBytes)
			w.sendSegment(now, payload, segment{kind: response, connection: s.connection, number: number})
		})
	case s.kind == ack && w.sender != nil:
		w.sender.acknowledge(now, s.number)
	}
}
