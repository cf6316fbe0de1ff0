package live

import (
	"context"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/live/metrics"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/node"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// StretchedSpan is the span of the charts under stretched timing, whose rounds last most of a second.
const StretchedSpan = 2 * time.Minute

// self identifies the node to the monitor, which sees no other station's traffic.
const self monitor.StationID = 0

var macKinds = map[zcmac.Kind]metrics.SlotKind{
	zcmac.Idle: metrics.IdleSlot, zcmac.Acked: metrics.AckedSlot, zcmac.Unacked: metrics.UnackedSlot,
}

// queue is a host that can say how many packets wait in it.
type queue interface{ Queued() int }

// watchedRadio stands between a node and its radio. Unlike a simulation, a node does not know
// what really happened on the channel, so the monitor gets the slots that its own ZC counted.
type watchedRadio struct {
	driver.Radio
	monitor  *monitor.Monitor
	listener *listener
	node     *node.Node
	host     station.Host
	// inTurn marks that the next busy slot is the node's own.
	inTurn bool

	reselections, overruns, underruns total
}

// NewNode is node.New for a node that shows itself to a monitor, unless that is nil.
func NewNode(config node.Config, radio driver.Radio, neighbours *node.Neighbours, m *monitor.Monitor) (*node.Node, error) {
	if m == nil {
		return node.New(config, radio, neighbours)
	}
	timing := config.Network.Profile.Timing
	listener, err := newListener(m, detectorFor(radio.SampleRate(), timing), timing)
	if err != nil {
		return nil, err
	}
	r := &watchedRadio{Radio: radio, monitor: m, listener: listener, host: config.Station.Host}
	listener.trace(&config.Station)
	trace := &config.Station.Trace
	trace.Attempt = both(trace.Attempt, r.attempt)
	trace.Transmit = both(trace.Transmit, func(t *station.Transmission) { r.inTurn = r.inTurn || !t.Reply })
	if r.node, err = node.New(config, r, neighbours); err != nil {
		return nil, err
	}
	r.node.ZC.OnSlot = r.slot
	m.Join(self, config.Station.Address.String(), 0)
	m.Metrics().SetStations(1)
	return r.node, nil
}

// Drive implements driver.Radio.
func (r *watchedRadio) Drive(ctx context.Context, driven sdr.Node, tolerance time.Duration) error {
	pacer := newPacer(1, func(reading paceReading) { r.monitor.SetMargin(reading.Margin) })
	return r.Radio.Drive(ctx, &timedNode{Node: driven, radio: r, pacer: pacer, idleSince: time.Now()}, tolerance)
}

func (r *watchedRadio) attempt(attempt station.Attempt) {
	countAttempt(r.monitor, self, attempt)
	if attempt.Outcome == station.Acked {
		r.monitor.Delivered(self, attempt.Start, attempt.Mode.Airtime(attempt.Bytes), attempt.Bytes)
	}
}

func (r *watchedRadio) slot(kind zcmac.Kind, count, _ int) {
	slot := monitor.Slot{Start: r.listener.now(), Kind: macKinds[kind], Count: count}
	if kind != zcmac.Idle && r.inTurn {
		slot.Senders, r.inTurn = []monitor.StationID{self}, false
	}
	r.monitor.Slot(slot)
}

func (r *watchedRadio) updateMetrics() {
	counts, radio := r.monitor.Metrics(), r.Stats()
	counts.Reselected(r.reselections.step(r.node.ZC.Machine().Stats().Reselections))
	counts.LostSamples(metrics.Overrun, r.overruns.step(int64(radio.Overruns)))
	counts.LostSamples(metrics.Underrun, r.underruns.step(int64(radio.Underruns)))
	if host, ok := r.host.(queue); ok {
		counts.SetQueueDepth(host.Queued())
	}
	r.monitor.Advance(r.listener.now())
}

// timedNode measures how long a node waits for its radio.
type timedNode struct {
	sdr.Node
	radio     *watchedRadio
	pacer     *pacer
	idleSince time.Time
}

func (n *timedNode) Receive(block sdr.Block) []sdr.Burst {
	waited := time.Since(n.idleSince)
	bursts := n.Node.Receive(block)
	n.radio.updateMetrics()
	n.pacer.Waited(n.radio.listener.now(), waited)
	n.idleSince = time.Now()
	return bursts
}
