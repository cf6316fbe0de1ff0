// This file runs pipelined ZC's rounds. One lead before each round it commits the station's claim
// pulses, its sync frame and its block ACKs, and opens its turn to the link. The protocol's rules
// are in internal/wlan/pipelined.

package station

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/notch"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/sdr"
)

// leadTolerance is how much of the lead a correction of the round clock may take. A round that
// comes sooner than that is left out.
const leadTolerance = pipelined.ShortestLead / 4

// pipeline is a station's pipelined ZC. Its times are on the receive clock.
type pipeline struct {
	station  *Station
	settings pipelined.Settings
	lead     time.Duration
	random   *rand.Rand

	sync    *pipelined.Synchroniser
	machine *pipelined.Machine
	turns   pipelineTurns
	leak    *notch.Filter
	history sampleHistory
	echoes  echoFinder
	fields  fieldReader
	pulses  pulseSender
	stream  transmitStream

	// toCommit and toRead are the next rounds to be committed and to have their field read.
	toCommit, toRead pipelined.Round
	sentPulses       pipelined.History[sentPulses]
	// originators lists the stations that sent data here in a round, and slots their last known slots.
	originators pipelined.History[[]originator]
	slots       map[Address]int

	sequence uint16
	psdu     []byte
	status   PipelineStatus
	report   Round
}

// sentPulses are the station's own pulses in one field.
type sentPulses struct {
	miniSlots []int
	// firstAt is the transmit time of the first. offGrid marks pulses from before a change of network.
	firstAt time.Duration
	offGrid bool
}

type originator struct {
	address Address
	slot    int
}

// transmitStream keeps bursts in order when the transmit clock steps back, as after an underrun.
type transmitStream struct {
	// No burst starts before quietUntil, the station's lookahead, or before end, that of the last.
	quietUntil, end sdr.SampleCount
}

// admit reports whether a burst can be sent.
func (t *transmitStream) admit(start, length sdr.SampleCount) bool {
	if start < max(t.quietUntil, t.end) {
		return false
	}
	t.end = start + length
	return true
}

func (p *pipeline) startOf(round pipelined.Round) time.Duration {
	return p.sync.LocalTime(p.settings.Start(round))
}

func (p *pipeline) roundAt(local time.Duration) pipelined.Round {
	return p.settings.RoundAt(p.sync.NetworkTime(local))
}

func (p *pipeline) commitAt() time.Duration { return p.startOf(p.toCommit) - p.lead }

// readAt is a mini-slot after the field's end, which covers the correlator's window at any clock rate.
func (p *pipeline) readAt() time.Duration {
	return p.startOf(p.toRead) + p.settings.FieldLength() + pipelined.MiniSlot
}

// deadline returns when run next has something to do.
func (p *pipeline) deadline() time.Duration { return min(p.commitAt(), p.readAt()) }

func (p *pipeline) run(now time.Duration) {
	for p.deadline() <= now {
		if p.readAt() <= now {
			p.readField(now, p.toRead)
			p.toRead++
		} else {
			p.commitRound(now, p.toCommit)
			p.toCommit++
		}
	}
}

// followClock skips the rounds that a step of the round clock has passed over or brought back.
func (p *pipeline) followClock(now time.Duration) {
	commit, read := p.roundAt(now+p.lead-leadTolerance)+1, p.roundAt(now)+1
	if p.toCommit < commit || p.toCommit > commit+1 {
		p.toCommit = commit
	}
	if p.toRead < read-1 || p.toRead > read || p.readAt() < now {
		p.toRead = read
	}
}

func (p *pipeline) commitRound(now time.Duration, round pipelined.Round) {
	link, start := p.station.link, p.startOf(round)
	replyTo := p.turns.close(round - 1)
	if p.sync.State(now) != pipelined.Synchronised {
		if at, withTime, ok := p.sync.Probe(now); ok {
			p.sendSync(max(at, link.schedule.freeAt), withTime)
		}
		return
	}
	if at, ok := p.sync.AnswerLaggard(now); ok && at >= link.schedule.freeAt {
		p.sendSync(at, true)
		return
	}
	if start < now+p.lead-leadTolerance || start < link.schedule.freeAt-pipelined.Guard {
		return
	}
	p.sendPulses(round, replyTo)
	plan := p.machine.Plan(round)
	hasSync := plan != nil && plan.Own != pipelined.NoSlot && plan.Sync == plan.Own
	if hasSync || round.IsOpen() && p.sync.WantsOpenSync(now) {
		p.sendSync(p.sync.LocalTime(p.settings.Start(round)+p.settings.SyncOffset()), true)
	}
	if plan != nil {
		p.sendReplies(round, plan)
		p.turns.open(round, plan)
		link.plan()
	}
}

func (p *pipeline) sendPulses(round pipelined.Round, replyTo int) {
	sent := p.sentPulses.Set(round)
	*sent = sentPulses{miniSlots: p.machine.Claim(sent.miniSlots[:0], round, p.turns.demand(), replyTo)}
	for i, miniSlot := range sent.miniSlots {
		at := p.pulseAt(round, miniSlot)
		if p.sendPulse(at, miniSlot); i == 0 {
			sent.firstAt = p.sync.TransmitTime(at)
		}
	}
}

func (p *pipeline) sendSync(at time.Duration, withTime bool) {
	network := pipelined.NoTime
	if withTime {
		network = p.sync.NetworkTime(at)
	}
	config := &p.station.link.config
	header := dot11.Header{Receiver: broadcast, Transmitter: config.Address, BSSID: config.BSSID, Sequence: p.sequence}
	p.sequence = dot11.SequenceAfter(p.sequence, 1)
	p.psdu = pipelined.Sync{Time: network, Settings: p.settings}.Build(p.psdu, header)
	p.sendControl(at, broadcast, OutgoingFrame{pipelined.SyncMode, p.psdu})
}

// sendReplies answers the turns of the round before the field that laid out this one.
func (p *pipeline) sendReplies(round pipelined.Round, plan *pipelined.Plan) {
	heard := p.originators.Get(round - pipelined.Round(p.settings.Depth) - 1)
	if heard == nil {
		return
	}
	for _, reply := range plan.Replies {
		if i := slices.IndexFunc(*heard, func(o originator) bool { return o.slot == reply.Slot }); i >= 0 {
			to := (*heard)[i].address
			p.sendControl(p.sync.LocalTime(p.settings.Start(round)+reply.Offset), to, OutgoingFrame{pipelined.ReplyMode, p.turns.arq.replyTo(to)})
		}
	}
}

func (p *pipeline) sendControl(at time.Duration, to Address, frame OutgoingFrame) {
	p.echoes.add(frame, p.sync.TransmitTime(at))
	link := p.station.link
	link.schedule.next.Frames = append(link.schedule.next.Frames[:0], frame)
	link.commit(at, to, !to.IsGroup(), false)
	link.plan()
}

// hear takes a frame, good or bad.
func (p *pipeline) hear(now time.Duration, heard *dsss.Frame) {
	start := p.station.rate.Duration(heard.Start)
	expected := p.sync.TransmitTime(start)
	if sent, own := p.echoes.find(heard, expected, &p.history, p.station.rate); own {
		p.sync.HearOwnFrame(sent, start)
	} else if heard.FCSOK {
		p.hearOther(now, start, heard.PSDU)
	}
	if missed, link := p.sync.TransmitTime(start)-expected, p.station.link; missed > leadTolerance {
		link.schedule.bringForward(missed)
		link.plan()
	}
	p.followClock(now)
}

func (p *pipeline) hearOther(now, start time.Duration, psdu []byte) {
	frame, ok := dot11.Parse(psdu)
	if !ok {
		return
	}
	config := &p.station.link.config
	sync, isSync := pipelined.ParseSync(frame)
	switch from := Address(frame.Transmitter()); {
	case from == config.Address:
	case isSync && sync.Settings != p.settings:
		p.status.Mismatch = Mismatch{Station: from, Settings: Pipeline(sync.Settings), At: now}
	case isSync && sync.Time != pipelined.NoTime:
		p.hearSync(sync.Time, start)
	case frame.Receiver() == config.Address && frame.Kind().IsData():
		p.hearData(from, start)
	}
}

func (p *pipeline) hearSync(network, start time.Duration) {
	reading, committing := p.toRead, p.toCommit
	if !p.sync.HearSync(network, start) {
		return
	}
	p.turns.cancel()
	for round := reading; round < committing; round++ {
		if sent := p.sentPulses.Get(round); sent != nil {
			sent.offGrid = true
		}
	}
}

// hearData notes in which slot's reply interval to answer a data frame. If the round's layout
// could not be read, that is the slot which its sender had before.
func (p *pipeline) hearData(from Address, start time.Duration) {
	network := p.sync.NetworkTime(start) + pipelined.Guard // well inside the turn
	round := p.settings.RoundAt(network)
	if plan := p.machine.Plan(round); plan != nil {
		if slot := plan.SlotAt(network - p.settings.Start(round)); slot != pipelined.NoSlot {
			remember(p.slots, from, slot)
		}
	}
	slot, known := p.slots[from]
	if !known {
		return
	}
	heard := p.originators.Get(round)
	if heard == nil {
		heard = p.originators.Set(round)
		*heard = (*heard)[:0]
	}
	if own := (originator{from, slot}); !slices.Contains(*heard, own) {
		*heard = append(*heard, own)
	}
}

// lose reports that received samples went missing at some time up to until.
func (p *pipeline) lose(now, until time.Duration) {
	p.sync.Lose(now, until)
	p.turns.cancel()
	p.leak.Restart()
}
