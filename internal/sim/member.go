package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/station"
)

// radio is a station as an engine runs it.
type radio interface {
	Stats() station.Stats
	// Poll makes the station ask its host again.
	Poll()
	// trueTime converts from the station's clock.
	trueTime(time.Duration) time.Duration
	// now is the true time up to which the station has run.
	now() time.Duration
	// delivered and attempted count what the station reports, now or when the step has ended.
	delivered(Delivery, packetKey)
	attempted(station.Attempt, packetKey)
	remove()
}

// member is one station of the network: its parts, its lifetime and its counts.
type member struct {
	id      ID
	spec    StationSpec
	config  station.Config
	traffic *traffic.Host
	ownHost bool
	// dataMode outlasts config, which is dropped when the station leaves.
	dataMode dsss.Mode
	zc       *station.ZC
	breach   breach

	radio       radio
	slowRadio   *radiomodel.Radio  // nil on an ideal one
	duplexRadio *radiomodel.Duplex // nil but under pipelined ZC
	// sentClear marks a pipelined turn that did not collide, with no collision since.
	sentClear      bool
	present, gone  bool
	joined, left   time.Duration
	lastStats      station.Stats
	hasTransmitted bool

	// ackedTurns counts the acknowledged turns in a row. The latest turn is not among them
	// while awaitingACK is set.
	ackedTurns              int
	awaitingACK, broadcasts bool

	tracker                   packetTracker
	collisions                int64
	lastAccess, lastBroadcast time.Duration
	delays                    delays
}

// isSender reports whether the station has traffic. One with the caller's own host is a
// sender from its first turn on.
func (m *member) isSender() bool {
	return len(m.spec.Traffic) > 0 || m.ownHost && m.hasTransmitted
}

func (m *member) isSaturated() bool {
	return slices.ContainsFunc(m.spec.Traffic, func(f traffic.Flow) bool { return f.Pattern == traffic.Saturated })
}

// holds reports whether the station's last turn in each of its slots was acknowledged.
func (m *member) holds() bool {
	turns := 1
	if m.isSaturated() {
		turns = m.spec.Slots
	}
	if m.broadcasts {
		turns++ // The last broadcast may yet prove to have overlapped a longer transmission.
	}
	return m.ackedTurns >= turns && !m.awaitingACK
}

func (m *member) timePresent(from, now time.Duration) time.Duration {
	switch {
	case m.present:
		return now - max(from, m.joined)
	case m.gone:
		return m.left - max(from, m.joined)
	}
	return 0
}

// overheadBytes returns what a data frame adds to its payload.
func (m *member) overheadBytes(to station.Address) int {
	if (m.config.Burst > 0 || m.config.Lead > 0) && !to.IsGroup() {
		return dot11.QoSOverheadBytes
	}
	return dot11.DataOverheadBytes
}

// snapHeader is LLC/SNAP with the EtherType that the IEEE keeps for local experiments.
const snapHeader = "\xaa\xaa\x03\x00\x00\x00\x88\xb5"

// trafficHost puts a member's generated traffic into frames. Traffic runs on true time, so
// that a delay is not measured between two clocks.
type trafficHost struct {
	member  *member
	network *Network
	payload []byte
}

func (h *trafficHost) Take(now time.Duration) (station.Packet, bool) {
	packet, ok := h.member.traffic.Take(h.member.radio.trueTime(now))
	if !ok {
		return station.Packet{}, false
	}
	to := h.network.addressOf(ID(packet.To))
	size := packet.Bytes - h.member.overheadBytes(to)
	if room := max(size, len(snapHeader)+traffic.HeaderBytes); cap(h.payload) < room {
		h.payload = make([]byte, room)
	}
	packet.AppendBinary(append(h.payload[:0], snapHeader...))
	return station.Packet{To: to, Payload: h.payload[:size]}, true
}

func (h *trafficHost) NextArrival(now time.Duration) time.Duration {
	next := h.member.traffic.NextArrival()
	if next == traffic.Never {
		return station.Never
	}
	return now + next - h.member.radio.trueTime(now)
}

func (h *trafficHost) Deliver(now time.Duration, packet station.Packet) {
	if carried, ok := carriedPacket(packet); ok {
		h.member.traffic.Deliver(h.member.radio.trueTime(now), carried)
	}
}

func carriedPacket(packet station.Packet) (traffic.Packet, bool) {
	if len(packet.Payload) < len(snapHeader) || string(packet.Payload[:len(snapHeader)]) != snapHeader {
		return traffic.Packet{}, false
	}
	return traffic.ParsePacket(packet.Payload[len(snapHeader):])
}

// watchedHost counts what is taken from any host, and what is delivered to it.
type watchedHost struct {
	station.Host
	member  *member
	network *Network
}

func (h watchedHost) Take(now time.Duration) (station.Packet, bool) {
	packet, ok := h.Host.Take(now)
	if ok {
		h.member.tracker.take(keyOf(packet))
	}
	return packet, ok
}

func (h watchedHost) Deliver(now time.Duration, packet station.Packet) {
	if from, ok := h.network.ids[packet.From]; ok {
		radio := h.member.radio
		d := Delivery{From: from, To: h.member.id, At: radio.trueTime(now), Reordered: packet.Reordered, Bytes: len(packet.Payload) + h.member.overheadBytes(packet.To)}
		d.Packet, d.Known = carriedPacket(packet)
		radio.delivered(d, keyOf(packet))
	}
	h.Host.Deliver(now, packet)
}

// configure makes the station's configuration, with the run's counting outermost.
func (n *Network) configure(m *member) error {
	c := &n.config
	host := &trafficHost{member: m, network: n}
	m.config = station.Config{
		Address: m.id.Address(), Host: host, Timing: c.Timing, SampleRate: c.SampleRate, Offset: c.Channel.Offset,
		DataMode: m.spec.Mode, ACKMode: c.ACKMode, BeaconInterval: c.BeaconInterval, Burst: c.Burst, Bits: c.Channel.Bits(),
	}
	if n.accessPoint != Everyone {
		m.config.BSSID = n.accessPoint.Address()
	}
	switch m.spec.Role {
	case AccessPoint:
		m.config.Role = station.AccessPoint
	case PowerSaver:
		m.config.Role = station.PowerSaver
	}
	var err error
	if m.config.MAC, err = n.newMAC(m); err != nil {
		return err
	}
	if c.Edit != nil {
		c.Edit(m.id, &m.config)
	}
	if m.spec.Edit != nil {
		m.spec.Edit(&m.config)
	}
	if m.config.Host == nil {
		m.config.Host = host
	}
	m.dataMode = cmp.Or(m.config.DataMode, m.spec.Mode)
	m.ownHost = m.config.Host != station.Host(host)
	m.config.Host = watchedHost{m.config.Host, m, n}
	m.config.AddressFilter = m.zc != nil && m.config.MAC == station.MAC(m.zc)
	m.config.MAC = n.withSensingErrors(m.config.MAC, m.id)
	m.traceAttempts()
	return nil
}

func (m *member) traceAttempts() {
	callers := m.config.Trace.Attempt
	m.config.Trace.Attempt = func(a station.Attempt) {
		if callers != nil {
			callers(a)
		}
		key := keyOf(a.Packet)
		a.Taken, a.Start, a.Packet.Payload = m.radio.trueTime(a.Taken), m.radio.trueTime(a.Start), nil
		m.radio.attempted(a, key)
	}
}
