package live

import (
	"cmp"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/live/metrics"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

var trueKinds = map[sim.SlotKind]metrics.SlotKind{
	sim.Idle: metrics.IdleSlot, sim.Acked: metrics.AckedSlot, sim.Unacked: metrics.UnackedSlot, sim.Collided: metrics.CollidedSlot,
}

// watcher shows a simulated network to a monitor: its slots and deliveries as they
// truly were, and its samples and frames as one radio on the channel heard them.
type watcher struct {
	monitor    *monitor.Monitor
	listener   *listener // nil on the slot engine
	interfaces []Interface
	timing     energy.Timing

	// pending holds the events of stations that joined within the step, until the monitor has them listed.
	listed  map[sim.ID]bool
	pending []func()
	senders []monitor.StationID

	roundSlots int
	// reselections are kept by station, since one that leaves may take its count with it.
	reselections                                  map[sim.ID]total
	queueDrops, overruns, underruns, missedBursts total
}

// watch adds the watcher to the observers that config already has.
func watch(config *sim.Config, m *monitor.Monitor, interfaces []Interface) (*watcher, error) {
	w := &watcher{monitor: m, interfaces: interfaces, timing: config.Timing, listed: map[sim.ID]bool{}, reselections: map[sim.ID]total{}, roundSlots: config.ZC.Slots}
	observer := &config.Observer
	if config.Pipelined == nil {
		observer.Slot = both(observer.Slot, w.slot)
	} else {
		observer.Round, observer.Collision = both(observer.Round, w.round), both(observer.Collision, m.Collided)
	}
	observer.Delivery = both(observer.Delivery, w.delivery)
	callers := observer.Attempt
	observer.Attempt = func(from sim.ID, attempt station.Attempt) {
		if callers != nil {
			callers(from, attempt)
		}
		w.onceListed(from, func() { countAttempt(m, monitor.StationID(from), attempt) })
	}
	if config.Engine == sim.SlotEngine {
		observer.Frame = both(observer.Frame, func(frame dsss.Frame) { m.Heard(frame, config.SampleRate.Duration(frame.Start)) })
		return w, nil
	}
	var err error
	if config.Pipelined == nil {
		w.listener, err = newListener(m, detectorFor(config.SampleRate, config.Timing), config.Timing)
	} else {
		w.listener, err = newPipelinedListener(m, config.SampleRate, config.Pipeline())
	}
	if err != nil {
		return nil, err
	}
	if len(interfaces) > 0 {
		// One more radio would cost a network that must hold real time half as much again.
		first := &config.Stations[0]
		first.Edit = both(first.Edit, w.listener.trace)
		return w, nil
	}
	return w, w.addMonitorRadio(config)
}

// addMonitorRadio watches from a radio of its own, which hears every station and never sends.
func (w *watcher) addMonitorRadio(config *sim.Config) error {
	receiver, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: config.SampleRate, OnSymbols: w.listener.probe.Symbols})
	config.Observer.Samples = both(config.Observer.Samples, func(block sdr.Block) {
		for _, frame := range receiver.Receive(block.Samples) {
			w.listener.hearFrame(frame)
		}
		w.listener.hear(block)
	})
	config.Observer.Round = both(config.Observer.Round, func(round sim.Round) { w.listener.probe.Round(round.Round) })
	return err
}

func both[T any](first, second func(T)) func(T) {
	if first == nil {
		return second
	}
	return func(value T) {
		first(value)
		second(value)
	}
}

func (w *watcher) setRefresh(interval time.Duration) {
	if w.listener != nil {
		w.listener.probe.SetRefresh(interval)
	}
}

// stationIDs converts IDs, of which sim.Everyone is monitor.NoStation. The result is valid until the next call.
func (w *watcher) stationIDs(ids []sim.ID) []monitor.StationID {
	w.senders = w.senders[:0]
	for _, id := range ids {
		w.senders = append(w.senders, monitor.StationID(id))
	}
	return w.senders
}

func (w *watcher) round(round sim.Round) { w.monitor.Round(round.Round, w.stationIDs(round.Owners)) }

func (w *watcher) slot(slot sim.Slot) {
	w.monitor.Slot(monitor.Slot{Start: slot.Start, Duration: slot.End - slot.Start, Kind: trueKinds[slot.Kind], Count: slot.Count, Senders: w.stationIDs(slot.Senders)})
}

func (w *watcher) delivery(d sim.Delivery) {
	w.onceListed(d.From, func() { w.monitor.Delivered(monitor.StationID(d.From), d.At, d.Airtime, d.Bytes) })
}

func (w *watcher) onceListed(id sim.ID, report func()) {
	if w.listed[id] {
		report()
	} else {
		w.pending = append(w.pending, report)
	}
}

// poll reads the counts that no observer reports, between two steps, and reports whether stations came or went.
func (w *watcher) poll(network *sim.Network) (changed bool) {
	var present, queued, roundSlots, unsynchronised int
	var reselections int
	var queueDrops int64
	var all sim.Packets
	var starved int
	packets := make([]monitor.StationPackets, 0, len(w.listed))
	for status := range network.Statuses() {
		counts, isStarved := withInterface(status.Packets, status.ID, w.interfaces), 0
		if status.Starved {
			isStarved = 1
		}
		all, starved = all.Plus(counts), starved+isStarved
		packets = append(packets, monitor.StationPackets{ID: monitor.StationID(status.ID), Packets: shownPackets(counts, isStarved)})
		changed = w.list(status) || changed
		counted := w.reselections[status.ID]
		reselections, queueDrops = reselections+counted.step(status.Reselections), queueDrops+status.QueueDrops
		w.reselections[status.ID] = counted
		if status.Unsynchronised {
			unsynchronised++
		}
		if status.Present {
			present, queued, roundSlots = present+1, queued+int(status.HostQueue), max(roundSlots, status.RoundSlots)
		}
	}
	for _, report := range w.pending {
		report()
	}
	w.pending = w.pending[:0]
	for _, each := range w.interfaces {
		queued += each.Queued()
	}
	if roundSlots = cmp.Or(roundSlots, w.roundSlots); roundSlots != w.roundSlots {
		w.roundSlots = roundSlots
		w.monitor.SetRoundSlots(roundSlots)
	}
	w.monitor.SetPackets(shownPackets(all, starved), packets)
	counts := w.monitor.Metrics()
	counts.SetStations(present)
	counts.SetQueueDepth(queued)
	counts.Reselected(reselections)
	counts.Dropped(metrics.QueueFull, w.queueDrops.step(queueDrops))
	radios := network.RadioStats()
	counts.LostSamples(metrics.Overrun, w.overruns.step(int64(radios.Overruns)))
	counts.LostSamples(metrics.Underrun, w.underruns.step(int64(radios.Underruns)))
	counts.MissedBursts(w.missedBursts.step(int64(radios.MissedDeadlines)))
	w.monitor.SetUnsynchronised(unsynchronised)
	w.monitor.Advance(network.Now())
	return changed
}

func shownPackets(p sim.Packets, starved int) monitor.Packets {
	return monitor.Packets{Offered: p.Offered, Delivered: p.Delivered, Dropped: p.Dropped(), Queued: p.Queued, Starved: starved}
}

func (w *watcher) list(status sim.Status) (changed bool) {
	if status.Spec.Role == sim.Sink || status.Present == w.listed[status.ID] {
		return false
	}
	if w.listed[status.ID] = status.Present; status.Present {
		w.monitor.Join(monitor.StationID(status.ID), status.Spec.Name, status.Joined)
	} else {
		w.monitor.Leave(monitor.StationID(status.ID), status.Left)
	}
	return true
}
