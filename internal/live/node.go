package live

import (
	"context"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/live/metrics"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/node"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// StretchedSpan is the span of the charts under stretched timing, whose rounds last most of a second.
const StretchedSpan = 2 * time.Minute

// self identifies the first node on a radio to the monitor, which sees only the traffic of that radio's nodes.
const self monitor.StationID = 0

var macKinds = map[zcmac.Kind]metrics.SlotKind{
	zcmac.Idle: metrics.IdleSlot, zcmac.Acked: metrics.AckedSlot, zcmac.Unacked: metrics.UnackedSlot,
}

// queue is a host that can say how many packets wait in it.
type queue interface{ Queued() int }

// watchedRadio stands between nodes and their radio. Unlike a simulation, a node does not know
// what really happened on the channel, so the monitor gets the slots that the first one counted.
type watchedRadio struct {
	driver.Radio
	monitor  *monitor.Monitor
	listener *listener
	nodes    []*node.Node
	host     station.Host
	// inTurn marks that the next busy slot is the node's own.
	inTurn bool
	// rounds holds the claim fields that each node has read in the present block, on the radio's clock.
	rounds [][]station.Round

	reselections, overruns, underruns, missedBursts total
}

// NewNodes returns the nodes of one radio, which show themselves to a monitor unless that is nil.
func NewNodes(configs []node.Config, radio driver.Radio, m *monitor.Monitor) ([]*node.Node, error) {
	nodes := make([]*node.Node, len(configs))
	var err error
	if m != nil {
		configs = slices.Clone(configs)
		if radio, err = watchRadio(radio, configs, nodes, m); err != nil {
			return nil, err
		}
	}
	for i, config := range configs {
		if nodes[i], err = node.New(config, radio); err != nil {
			return nil, err
		}
	}
	if watched, ok := radio.(*watchedRadio); ok && nodes[0].ZC != nil {
		nodes[0].ZC.OnSlot = watched.slot
	}
	return nodes, nil
}

// watchRadio adds traces to configs.
func watchRadio(radio driver.Radio, configs []node.Config, nodes []*node.Node, m *monitor.Monitor) (*watchedRadio, error) {
	first := &configs[0]
	r := &watchedRadio{Radio: radio, monitor: m, nodes: nodes, host: first.Station.Host, rounds: make([][]station.Round, len(nodes))}
	if err := r.listen(first); err != nil {
		return nil, err
	}
	r.listener.trace(&first.Station)
	first.Station.Trace.Transmit = both(first.Station.Trace.Transmit, func(t *station.Transmission) { r.inTurn = r.inTurn || !t.Reply })
	for i, config := range configs {
		id, trace := monitor.StationID(i), &configs[i].Station.Trace
		trace.Attempt = both(trace.Attempt, func(attempt station.Attempt) { r.attempt(id, config.SwitchOn, attempt) })
		trace.Round = both(trace.Round, func(round *station.Round) {
			r.rounds[i] = append(r.rounds[i], station.Round{Start: config.SwitchOn + round.Start, Slots: slices.Clone(round.Slots)})
		})
		m.Join(id, config.Station.Address.String(), 0)
	}
	m.Metrics().SetStations(len(nodes))
	return r, nil
}

func (r *watchedRadio) listen(config *node.Config) (err error) {
	if p := config.Network.Profile; !p.IsPipelined() {
		r.listener, err = newListener(r.monitor, detectorFor(r.SampleRate(), p.Timing), p.Timing)
		return err
	}
	settings, err := config.Settings()
	if err == nil {
		r.listener, err = newPipelinedListener(r.monitor, r.SampleRate(), settings)
	}
	return err
}

// Drive implements driver.Radio.
func (r *watchedRadio) Drive(ctx context.Context, driven sdr.Node, tolerance time.Duration) error {
	pacer := newPacer(1, func(reading paceReading) { r.monitor.SetMargin(reading.Margin) })
	return r.Radio.Drive(ctx, &timedNode{Node: driven, radio: r, pacer: pacer, idleSince: time.Now()}, tolerance)
}

func (r *watchedRadio) attempt(id monitor.StationID, switchOn time.Duration, attempt station.Attempt) {
	attempt.Taken, attempt.Start = switchOn+attempt.Taken, switchOn+attempt.Start
	countAttempt(r.monitor, id, attempt)
	if attempt.Outcome == station.Acked {
		r.monitor.Delivered(id, attempt.Start, attempt.Mode.Airtime(attempt.Bytes), attempt.Bytes)
	}
}

func (r *watchedRadio) slot(kind zcmac.Kind, count, _ int) {
	slot := monitor.Slot{Start: r.listener.now(), Kind: macKinds[kind], Count: count}
	if kind != zcmac.Idle && r.inTurn {
		slot.Senders, r.inTurn = []monitor.StationID{self}, false
	}
	r.monitor.Slot(slot)
}

// showRounds gives the monitor the first node's claim fields, with the owners that are on this radio.
func (r *watchedRadio) showRounds() {
	for _, round := range r.rounds[0] {
		owners := slices.Repeat([]monitor.StationID{monitor.NoStation}, len(round.Slots))
		for id, rounds := range r.rounds {
			for _, read := range rounds {
				slot := slices.IndexFunc(read.Slots, func(s station.RoundSlot) bool { return s.Own })
				if slot >= 0 && (read.Start-round.Start).Abs() < pipelined.MiniSlot {
					owners[slot] = monitor.StationID(id)
				}
			}
		}
		r.monitor.Round(round, owners)
	}
	clear(r.rounds)
}

func (r *watchedRadio) updateMetrics() {
	counts, radio := r.monitor.Metrics(), r.Stats()
	var reselections int64
	var unsynchronised int
	for _, n := range r.nodes {
		reselections += n.Reselections()
		if pipeline, ok := n.Station.Pipeline(); ok && !pipeline.Synchronised {
			unsynchronised++
		}
	}
	counts.Reselected(r.reselections.step(reselections))
	r.monitor.SetUnsynchronised(unsynchronised)
	counts.MissedBursts(r.missedBursts.step(int64(radio.MissedDeadlines)))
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
	n.radio.showRounds()
	n.radio.updateMetrics()
	n.pacer.Waited(n.radio.listener.now(), waited)
	n.idleSince = time.Now()
	return bursts
}
