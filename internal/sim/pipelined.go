// Pipelined ZC in a simulation: its configuration, its radios, its convergence, and its rounds
// for the observer.

package sim

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// maxPipelinedSenders bounds time and memory, since every receiver hears every carrier leak.
const maxPipelinedSenders = pipelined.MaxSlots

// Pipelined describes a network that runs pipelined ZC.
type Pipelined struct {
	// Radio is every station's, and Lead how far ahead each commits its bursts.
	Radio radiomodel.DuplexModel
	Lead  time.Duration
	// Period and AirShare are station.Pipeline's. The rest of that follows from the network.
	Period   time.Duration
	AirShare float64
	// LongestFrame makes room for the frames of hosts of the caller's own. Zero means the default.
	LongestFrame time.Duration
	// EditRadio may change one station's radio.
	EditRadio func(ID, *radiomodel.DuplexModel)
}

// Pipeline returns the settings of a pipelined network, with room for its longest frame.
func (c *Config) Pipeline() pipelined.Settings {
	p := c.Pipelined
	settings := pipelined.Settings{Period: p.Period, Slots: c.ZC.Slots, AirShare: p.AirShare, LongestFrame: p.LongestFrame}.WithDefaults(p.Lead)
	for id, spec := range c.Stations {
		if spec = spec.withDefaults(ID(id)); len(spec.Traffic) > 0 {
			settings.LongestFrame = max(settings.LongestFrame, spec.Mode.Airtime(spec.Traffic.LongestBytes(spec.Bytes)))
		}
	}
	return settings
}

func (c *Config) validatePipelined() error {
	if c.Pipelined == nil {
		return nil
	}
	needsInfrastructure := func(s StationSpec) bool { return s.Role == AccessPoint || s.Role == PowerSaver || s.Slots > 1 }
	switch {
	case c.Engine != SampleEngine:
		return errors.New("pipelined ZC reads its claim pulses from samples: use the sample engine")
	case c.MAC != ZC || c.NewMAC != nil:
		return fmt.Errorf("a full-duplex radio runs pipelined ZC, not %s", c.MAC)
	case slices.ContainsFunc(c.Stations, needsInfrastructure):
		return errors.New("pipelined ZC has no access point or power saving, and one slot a station")
	case c.Channel.Offset != 0:
		return errors.New("pipelined ZC needs radios that are tuned to the channel's centre")
	case len(c.Stations) > maxPipelinedSenders+1:
		return fmt.Errorf("pipelined ZC runs at most %d senders, not %d", maxPipelinedSenders, len(c.Stations)-1)
	}
	return cmp.Or(c.Pipeline().Validate(c.Pipelined.Lead), c.Pipelined.duplex(0).Validate())
}

func (p *Pipelined) duplex(skew sdr.PPM) loopback.Duplex {
	return loopback.Duplex{Skew: skew, SelfGain: p.Radio.SelfGain, Leak: p.Radio.Leak.Amplitude()}
}

// configurePipelined gives a station pipelined ZC. The hub needs it too, to send its block ACKs.
func (n *Network) configurePipelined(m *member) {
	c := &n.config
	m.config.Pipeline, m.config.Lead, m.config.Random = station.Pipeline(n.pipeline), c.Pipelined.Lead, n.random(forMAC, m.id)
	m.config.Timing = station.Timing{}
}

func (e *sampleEngine) newDuplexRadio(m *member, node sdr.Node) *radiomodel.Duplex {
	n := e.network
	model := n.config.Pipelined.Radio
	if edit := n.config.Pipelined.EditRadio; edit != nil {
		edit(m.id, &model)
	}
	return radiomodel.NewDuplex(model, n.config.SampleRate, node, n.random(forLatency, m.id))
}

// tuneTransmitter gives a full-duplex radio's transmitter its crystal, within the same bound as the receiver's.
func (e *sampleEngine) tuneTransmitter(r *sampleRadio) error {
	n := e.network
	if n.config.Pipelined == nil {
		return nil
	}
	var skew sdr.PPM
	if !n.config.Pipelined.Radio.Timestamps && r.member.spec.Clock == nil {
		skew = n.config.Channel.Radio(n.random(forTransmitter, r.member.id)).Clock - r.port.Radio().Clock
	}
	r.member.duplexRadio.SetSkew(skew)
	return r.port.SetDuplex(n.config.Pipelined.duplex(skew))
}

// firstOfLength returns the first scheduled transmission that is as long as a burst on the air.
// Its time would not tell, as a station's streams can be far out of step.
func firstOfLength(scheduled []transmission, t loopback.Transmission) int {
	const ramps = 3 * time.Microsecond
	return max(slices.IndexFunc(scheduled, func(a transmission) bool { return (t.End - t.Start - (a.end - a.start)).Abs() < ramps }), 0)
}

// trackPipelined takes a sender to hold its slot from the block ACK to a turn, until anything
// of its own collides: a claim pulse too. A broadcaster has only its turns to go by.
func (t *truth) trackPipelined(a *transmission) {
	switch m := a.from; {
	case a.collided || a.beacon:
	case a.reply && a.to != Everyone:
		if sender := t.network.members[a.to]; sender.sentClear {
			sender.ackedTurns = 1
		}
	case a.to == Everyone:
		m.ackedTurns, m.broadcasts = m.ackedTurns+1, true
	default:
		m.sentClear, m.broadcasts = true, false
	}
}

// Round is a claim field as the first station present read it.
type Round struct {
	station.Round
	// Owners holds the station that claimed each slot alone, or Everyone.
	Owners []ID
}

// roundReporter joins what the stations say of their own claims with one station's reading of the field.
type roundReporter struct {
	pending []station.Round
	claims  []ownClaim
}

type ownClaim struct {
	at    time.Duration
	slot  int
	owner ID
}

func (r *sampleRadio) traceRounds(callers func(*station.Round)) func(*station.Round) {
	if observer := &r.engine.network.config.Observer; observer.Slot == nil && observer.Round == nil {
		return callers
	}
	return func(round *station.Round) {
		if callers != nil {
			callers(round)
		}
		r.rounds = append(r.rounds, station.Round{Start: r.trueTime(round.Start), Slots: slices.Clone(round.Slots)})
	}
}

// reportRounds gives the observer each round once every station's host has had time to read it.
func (e *sampleEngine) reportRounds() {
	reporter, c := &e.rounds, &e.network.config
	for i, r := range e.radios {
		for _, round := range r.rounds {
			if slot := slices.IndexFunc(round.Slots, func(s station.RoundSlot) bool { return s.Own }); slot >= 0 {
				reporter.claims = append(reporter.claims, ownClaim{round.Start, slot, r.member.id})
			}
			if i == 0 {
				reporter.pending = append(reporter.pending, round)
			}
		}
		r.rounds = r.rounds[:0]
	}
	if c.Pipelined == nil {
		return
	}
	settled := e.channel.Now() - c.Pipelined.Lead
	for len(reporter.pending) > 0 && reporter.pending[0].Start < settled {
		round := Round{reporter.pending[0], slices.Repeat([]ID{Everyone}, c.ZC.Slots)}
		for _, claim := range reporter.claims {
			if (claim.at - round.Start).Abs() < pipelined.MiniSlot {
				round.Owners[claim.slot] = claim.owner
			}
		}
		c.Observer.showRound(round)
		reporter.pending = slices.Delete(reporter.pending, 0, 1)
	}
	reporter.claims = slices.DeleteFunc(reporter.claims, func(claim ownClaim) bool { return claim.at < settled-pipelined.MiniSlot })
}

// showRound passes on a round, and each slot of its claim field as a virtual slot.
func (o *Observer) showRound(round Round) {
	if o.Round != nil {
		o.Round(round)
	}
	if o.Slot == nil {
		return
	}
	const length = pipelined.MiniSlotsPerSlot * pipelined.MiniSlot
	for i, read := range round.Slots {
		slot := Slot{Start: round.Start + time.Duration(i)*length, Count: 1}
		switch slot.End = slot.Start + length; {
		case read.Kind == zcmac.Unacked:
			slot.Kind = Collided
		case round.Owners[i] != Everyone:
			slot.Kind, slot.Senders = Acked, round.Owners[i:i+1]
		case read.Kind == zcmac.Acked || read.Unreadable:
			slot.Kind = Unacked
		}
		o.Slot(slot)
	}
}

// pipelinedCycle returns how long it takes for each of some senders to have a turn.
func (n *Network) pipelinedCycle() time.Duration {
	return n.pipeline.Period * time.Duration(n.pipeline.RoundsToServe(n.senders))
}

// addPipelineWarnings names what keeps stations out of a pipelined network, from their own reports.
func (w *warnings) addPipelineWarnings(r Result) {
	const patience = 4 // probes
	var deaf, mismatched []StationResult
	for _, s := range r.Stations {
		if s.Pipeline.UnheardProbes >= patience {
			deaf = append(deaf, s)
		}
		if s.Pipeline.Mismatch != (station.Mismatch{}) {
			mismatched = append(mismatched, s)
		}
	}
	if len(deaf) > 0 && r.Radio.MissedDeadlines < r.Radio.Bursts {
		w.add("not hearing itself", "%d stations have not heard their last %d or more probes, and so cannot time their bursts: "+
			"each must receive its own frames, also beside other stations' (--self-gain)", len(deaf), patience)
	}
	if len(mismatched) > 0 {
		s := mismatched[0]
		w.add("mismatch", "station %s hears %v with other settings: %v", s.Name, s.Pipeline.Mismatch.Station, pipelined.Settings(s.Pipeline.Mismatch.Settings))
	}
}
