// This file holds pipelined ZC's settings and what a station reports of it, and builds it.

package station

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/notch"
	"github.com/zcradio/zcradio/internal/dsp/pulse"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/zcmac"
)

// Pipeline selects pipelined ZC, which keeps 20 µs mini-slots on a radio that answers late: each
// claims air time that lies further ahead than Config.Lead. The radio must hear its own bursts.
// All stations of a network need the same values. Only Period has no default.
type Pipeline struct {
	// Period is the length of a round, up to 65 ms.
	Period time.Duration
	// Slots is the round length N, up to 255: 16 by default.
	Slots int
	// Depth is the number of rounds from a claim to its turn: by default the least that covers the lead.
	Depth int
	// LongestFrame is the air time of the longest data frame: by default that of 2346 bytes at
	// 11 Mb/s. A packet that would take longer is dropped, and counted.
	LongestFrame time.Duration
	// AirShare caps the part of each round that the network uses, since it cannot listen before
	// it talks: from 0.01 to 1, the default.
	AirShare float64
}

// PipelineStatus is how a station's pipelined ZC stands.
type PipelineStatus struct {
	// Synchronised reports that the station knows the round clock, and when its own bursts reach the air.
	Synchronised bool
	// Slot is the one that the station claims, or -1.
	Slot int
	// UnheardProbes counts the frames that it has sent to learn its timing since it last heard itself.
	UnheardProbes int
	// Fields counts the claim fields read. In Unreadable of them, other energy could have hidden a pulse.
	Fields, Unreadable int64
	ZC                 zcmac.Stats
	// Mismatch is the last station heard that has other settings, or zero.
	Mismatch Mismatch
}

// Mismatch is a station that cannot join this one's network.
type Mismatch struct {
	Station  Address
	Settings Pipeline
	// At is when it was heard.
	At time.Duration
}

// Round is a claim field as one station read it, and the round that it lays out.
type Round struct {
	// Start is when the field began. The turns are those of the round Pipeline.Depth periods later.
	Start time.Duration
	Slots []RoundSlot
}

// RoundSlot is one slot of a [Round].
type RoundSlot struct {
	// Kind is Acked for a claim that was heard alone, and Unacked for two that collided.
	Kind zcmac.Kind
	// Unreadable marks a slot in which other energy could have hidden a pulse. The round then has no turns.
	Unreadable bool
	// Own marks the station's own claim.
	Own bool
	// TurnOffset and TurnLength place the slot's turn in its round. They are zero if it has none.
	TurnOffset, TurnLength time.Duration
}

// Pipeline returns the state of pipelined ZC, and whether the station runs it.
func (s *Station) Pipeline() (PipelineStatus, bool) {
	p := s.pipeline
	if p == nil {
		return PipelineStatus{}, false
	}
	status := p.status
	status.Synchronised, status.UnheardProbes = p.sync.State(s.link.now) == pipelined.Synchronised, p.sync.UnheardProbes()
	status.Slot, status.ZC = p.machine.Slot(), p.machine.Stats()
	return status, true
}

func (p *pipeline) reportRound(round pipelined.Round, field pipelined.Field, plan *pipelined.Plan) {
	if p.status.Fields++; !plan.Known {
		p.status.Unreadable++
	}
	trace := p.station.link.config.Trace.Round
	if trace == nil {
		return
	}
	p.report = Round{Start: p.startOf(round), Slots: p.report.Slots[:0]}
	for slot := range p.settings.Slots {
		turn, _ := plan.TurnOf(slot)
		p.report.Slots = append(p.report.Slots, RoundSlot{
			Kind: field.State(slot).Kind(), Unreadable: !field.Slot(slot).Readable(), Own: slot == plan.Own,
			TurnOffset: turn.Offset, TurnLength: turn.Length,
		})
	}
	trace(&p.report)
}

const (
	// reorderRounds is the default wait for a missing packet: several attempts in a full network.
	reorderRounds = 64
)

// newPipeline returns pipelined ZC for a station, and the configuration of the link under it.
func newPipeline(s *Station, config Config) (*pipeline, Config, error) {
	settings := pipelined.Settings(config.Pipeline).WithDefaults(config.Lead)
	switch {
	case config.MAC != nil || config.Role != Peer || config.Burst != 0 || config.Timing != Timing{}:
		return nil, config, errors.New("pipelined ZC is a station's MAC and sets its timing and bursts, and it has only peers")
	case config.Lead < pipelined.ShortestLead || config.Lead > maxLead:
		return nil, config, fmt.Errorf("pipelined ZC needs a lead from %v to %v, not %v", pipelined.ShortestLead, maxLead, config.Lead)
	case config.Offset != 0:
		return nil, config, errors.New("pipelined ZC needs a radio that is tuned to the channel's centre")
	}
	if err := settings.Validate(config.Lead); err != nil {
		return nil, config, err
	}
	p := &pipeline{
		station: s, settings: settings, lead: config.Lead, random: config.Random, slots: map[Address]int{},
		sync: pipelined.NewSynchroniser(settings, config.Lead, config.Random),
	}
	var err error
	if p.machine, err = pipelined.NewMachine(settings, config.Random); err != nil {
		return nil, config, err
	}
	p.turns.pipeline = p
	p.followClock(0)

	config.Pipeline, config.MAC, config.AddressFilter = Pipeline{}, &p.turns, true
	config.Burst, config.ACKMode, config.longestFrame = settings.Period, pipelined.ReplyMode, settings.LongestFrame
	config.ReorderTimeout = cmp.Or(config.ReorderTimeout, reorderRounds*settings.Period)
	return p, config, nil
}

// attach joins the pipeline to its station's link and rates, once they exist.
func (p *pipeline) attach() error {
	s := p.station
	transmitter, err := dsss.NewTransmitter(s.transmitRate)
	if err != nil {
		return err
	}
	p.turns.arq = s.link.arq.(*blockACK)
	if p.echoes.replicas, err = dsss.NewTransmitter(s.rate); err != nil {
		return err
	}
	p.leak, p.history = notch.New(), newSampleHistory(s.rate.Samples(max(p.settings.FieldLength()+2*pipelined.MiniSlot, longestEcho)))
	p.fields = fieldReader{
		correlator: pulse.NewCorrelator(pulse.NewBank(float64(s.rate))), measurements: make([]pipelined.Measurement, p.settings.MiniSlots()),
	}
	p.pulses = pulseSender{bank: pulse.NewBank(float64(s.transmitRate)), amplitude: transmitter.Level().Amplitude()}
	return nil
}
