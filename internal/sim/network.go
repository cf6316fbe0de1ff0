package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

// engine is a medium with radios on it.
type engine interface {
	// attach sets m.radio, and switches the station on.
	attach(m *member) error
	advance(until time.Duration)
	// retune follows a change of the channel's settings, or of a station's clock.
	retune() error
}

// Network is a run that its caller steps. It is not safe for use by two goroutines at once,
// and its memory does not grow with time.
type Network struct {
	config Config
	// pipeline is zero but under pipelined ZC.
	pipeline pipelined.Settings
	engine   engine
	now      time.Duration
	err      error

	members []*member
	ids     map[station.Address]ID
	links   map[[2]ID]Link
	// accessPoint is Everyone if there is none.
	accessPoint ID
	schedule    schedule
	// changeAt is the next timed join or leave.
	changeAt time.Duration

	// senders counts those that are present.
	senders int
	// peakSenders and macOwners serve the caller's factories.
	peakSenders int
	macOwners   map[station.MAC]string

	truth                    *truth
	exposure                 exposure
	attempts, failedAttempts int64
	// measured starts at the end of the warm-up, and steady at convergence if that is later.
	measured, steady window
	delays           delays
}

// New returns a network at time zero.
func New(config Config) (*Network, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	config.Stations = slices.Clone(config.Stations)
	n := &Network{config: config, ids: map[station.Address]ID{}, links: map[[2]ID]Link{}, macOwners: map[station.MAC]string{}}
	n.accessPoint = ID(slices.IndexFunc(config.Stations, func(s StationSpec) bool { return s.Role == AccessPoint }))
	n.truth = &truth{network: n, slots: slotGrouper{network: n, idleFrom: config.Timing.Gap}}
	n.measured.from, n.steady.from = config.Warmup, station.Never
	for _, link := range config.Links {
		n.links[[2]ID{link.From, link.To}] = link
	}
	if config.Pipelined != nil {
		n.pipeline = config.Pipeline()
	}
	var err error
	if config.Engine == SlotEngine {
		n.engine = newSlotEngine(n)
	} else if n.engine, err = newSampleEngine(n); err != nil {
		return nil, err
	}
	for _, spec := range config.Stations {
		if err := n.register(spec); err != nil {
			return nil, err
		}
	}
	if n.makeChanges(); n.err != nil {
		return nil, n.err
	}
	return n, nil
}

// Run runs a network for its duration. When the context ends first, it returns the run so
// far along with the context's error.
func Run(ctx context.Context, config Config) (Result, error) {
	n, err := New(config)
	if err != nil {
		return Result{}, err
	}
	for !n.Done() && ctx.Err() == nil {
		n.Advance(min(n.Step(), config.Duration-n.now))
	}
	if n.Done() {
		return n.Result(), n.err
	}
	return n.Result(), ctx.Err()
}

// Step returns how far a caller should advance at a time, if it is to stay responsive. A step
// of the sample engine costs up to the square of the stations, as each may hear all others at once.
func (n *Network) Step() time.Duration {
	const longest, shortest, stationsAtLongest = 5 * time.Millisecond, 20 * time.Microsecond, 32
	if n.config.Engine == SlotEngine {
		return longest
	}
	stations := time.Duration(max(n.senders, stationsAtLongest))
	return max(longest*stationsAtLongest*stationsAtLongest/(stations*stations), shortest)
}

// Done reports whether the run has had its duration, has converged and was to stop then,
// or has failed.
func (n *Network) Done() bool {
	return n.now >= n.config.Duration || n.config.StopWhenConverged && n.truth.converged || n.err != nil
}

// Err returns why a station could not join at its time, or how the caller's code broke its contract.
func (n *Network) Err() error { return n.err }

// Now returns the network's time.
func (n *Network) Now() time.Duration { return n.now }

// Advance runs the network for a while, whether or not it is done.
func (n *Network) Advance(d time.Duration) {
	for until := n.now + d; n.now < until; {
		stop := min(until, n.changeAt)
		n.engine.advance(stop)
		if n.now = stop; stop == n.changeAt {
			n.makeChanges()
		}
	}
	n.truth.slots.closeIfOver(n.now)
	n.noteBreaches()
}

// Add registers a station, which joins at once unless its Join is still to come.
func (n *Network) Add(spec StationSpec) (ID, error) {
	id, alive := ID(len(n.members)), 0
	for _, m := range n.members {
		if !m.gone {
			alive++
		}
	}
	switch {
	case alive > MaxStations || id > maxID:
		return 0, fmt.Errorf("a network has at most %d senders at once, and %d in all", MaxStations, maxID)
	case spec.Role == AccessPoint || spec.Role == PowerSaver && n.accessPoint == Everyone:
		return 0, errors.New("a network must have its access point from the start")
	}
	if err := cmp.Or(n.config.checkMemory(alive), spec.validate(id, n.config.Stations)); err != nil {
		return 0, err
	}
	if err := n.register(spec); err != nil {
		return 0, err
	}
	n.config.Stations = append(n.config.Stations, spec)
	n.makeChanges()
	return id, n.err
}

// Remove switches a station off for good.
func (n *Network) Remove(id ID) error {
	if !id.among(len(n.members)) || n.members[id].gone {
		return fmt.Errorf("there is no station %d", id)
	}
	n.leave(n.members[id])
	return nil
}

// Station returns a station that is on the sample engine now, and otherwise nil.
func (n *Network) Station(id ID) *station.Station {
	if id.among(len(n.members)) {
		if radio, ok := n.members[id].radio.(*sampleRadio); ok {
			return radio.Station
		}
	}
	return nil
}

// ZC returns a station's ZC, or nil if it has none.
func (n *Network) ZC(id ID) *station.ZC {
	if !id.among(len(n.members)) {
		return nil
	}
	if r, ok := n.members[id].radio.(*slotRadio); ok {
		r.neverSuspend() // The caller may watch it.
	}
	return n.members[id].zc
}

// SetSNR changes the SNR of all paths.
func (n *Network) SetSNR(snr sdr.Decibels) error {
	settings := n.config.Channel
	settings.SNR = snr
	return n.setChannel(settings)
}

// SetPPM changes the bound on the clocks' errors. Each clock keeps its share of the bound.
func (n *Network) SetPPM(bound sdr.PPM) error {
	settings := n.config.Channel
	settings.PPM = bound
	return n.setChannel(settings)
}

func (n *Network) setChannel(settings impair.Settings) error {
	if err := settings.Validate(n.config.SampleRate); err != nil {
		return err
	}
	n.config.Channel = settings
	return n.engine.retune()
}

func (n *Network) register(spec StationSpec) error {
	id := ID(len(n.members))
	m := &member{id: id, spec: spec.withDefaults(id), traffic: traffic.NewHost(traffic.ID(id), n.config.Seed)}
	if err := n.configure(m); err != nil {
		return fmt.Errorf("station %s: %w", m.spec.Name, err)
	}
	if other, taken := n.ids[m.config.Address]; taken {
		return fmt.Errorf("stations %d and %d have the same address, %v", other, id, m.config.Address)
	}
	n.members, n.ids[m.config.Address] = append(n.members, m), id
	n.measured.stations, n.steady.stations = append(n.measured.stations, stationWindow{}), append(n.steady.stations, stationWindow{})
	return nil
}

// makeChanges makes the joins and leaves that are due, and finds the next.
func (n *Network) makeChanges() {
	n.changeAt = station.Never
	n.bringIntoRange()
	for _, m := range n.members {
		if !m.present && !m.gone && m.spec.Join <= n.now {
			n.join(m)
		}
		leaveAt := cmp.Or(m.spec.Leave, station.Never)
		if m.present && leaveAt <= n.now {
			n.leave(m)
		}
		if m.present {
			n.changeAt = min(n.changeAt, leaveAt)
		} else if !m.gone {
			n.changeAt = min(n.changeAt, m.spec.Join)
		}
	}
}

// bringIntoRange opens the paths whose time has come. The network must then converge again.
func (n *Network) bringIntoRange() {
	opened := false
	for _, link := range n.config.Links {
		if opened = opened || link.InRangeAt == n.now && n.now > 0; link.InRangeAt > n.now {
			n.changeAt = min(n.changeAt, link.InRangeAt)
		}
	}
	if opened {
		for _, m := range n.members {
			m.ackedTurns, m.sentClear = 0, false
		}
		n.truth.noteJoin()
		n.err = cmp.Or(n.err, n.engine.retune())
	}
}

func (n *Network) join(m *member) {
	m.joined = n.now
	if err := n.engine.attach(m); err != nil {
		m.gone, m.left, n.err = true, n.now, cmp.Or(n.err, fmt.Errorf("station %s: %w", m.spec.Name, err))
		return
	}
	m.present = true
	n.measured.stations[m.id].fairAtJoin, n.steady.stations[m.id].fairAtJoin = n.measured.fairBytes, n.steady.fairBytes
	if m.isSender() {
		n.senders++
		n.truth.noteJoin()
	}
	for _, to := range m.spec.To {
		switch {
		case to == Everyone:
			traffic.Attach(m.spec.Traffic, m.spec.Bytes, n.now, m.traffic, traffic.NewHost(traffic.ID(to), 0))
		case !n.members[to].gone:
			traffic.Attach(m.spec.Traffic, m.spec.Bytes, n.now, m.traffic, n.members[to].traffic)
			n.members[to].poll()
		}
	}
	m.poll()
}

func (n *Network) leave(m *member) {
	if !m.present {
		m.joined = n.now
	} else {
		m.lastStats = m.radio.Stats()
		m.radio.remove()
		n.measured.stations[m.id].fairAtLeave, n.steady.stations[m.id].fairAtLeave = n.measured.fairBytes, n.steady.fairBytes
		if m.isSender() {
			n.senders--
		}
	}
	m.present, m.gone, m.left, m.radio, m.config = false, true, n.now, nil, station.Config{Address: m.config.Address}
	m.traffic.Stop(n.now)
	for _, other := range n.members {
		if !other.gone && (slices.Contains(other.spec.To, m.id) || slices.Contains(m.spec.To, other.id)) {
			other.traffic.StopFlowsTo(n.now, traffic.ID(m.id))
		}
	}
}

func (m *member) poll() {
	if m.present {
		m.radio.Poll()
	}
}

func (n *Network) addressOf(id ID) station.Address {
	if id == Everyone {
		return id.Address()
	}
	return n.members[id].config.Address
}

// idOf returns Everyone for a group address, and for one that no station has.
func (n *Network) idOf(address station.Address) ID {
	if id, ok := n.ids[address]; ok {
		return id
	}
	return Everyone
}

// path returns the link from one station to another.
func (n *Network) path(from, to ID) Link {
	link := n.links[[2]ID{from, to}]
	link.Blocked = link.Blocked || n.now < link.InRangeAt || n.config.Hears != nil && !n.config.Hears(from, to)
	return link
}

// reaches reports whether a station's signal is above the noise at another.
func (n *Network) reaches(from, to ID) bool {
	link := n.path(from, to)
	return !link.Blocked && (link.Gain >= 0 || n.config.Channel.SNR+link.Gain >= 0)
}

// describe returns who sends a transmission, to whom, and of what kind. The engine adds its true times.
func (n *Network) describe(m *member, t *station.Transmission) transmission {
	// Claim pulses and sync frames count as beacons do: they can collide, but are no turns.
	beacon := true
	if len(t.Frames) > 0 {
		first := dot11.Frame(t.Frames[0].PSDU)
		_, isMarker := first.Marker()
		beacon = first.Kind().IsManagement() && !isMarker
	}
	return transmission{from: m, to: n.idOf(t.To), reply: t.Reply, beacon: beacon}
}
