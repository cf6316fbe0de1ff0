package radiomodel

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

// Stats counts what a radio has done to its node.
type Stats struct {
	// Bursts were sent. MissedDeadlines were not, because the node decided on them too late.
	Bursts, MissedDeadlines int
	// Overruns dropped Lost of the Listened time. TimingLosses counts how often they voided the node's clock.
	Overruns, TimingLosses int
	Lost, Listened         time.Duration
	// Underruns are gaps in the transmit stream of a full-duplex radio.
	Underruns int
}

func (s *Stats) add(other Stats) {
	s.Bursts, s.MissedDeadlines = s.Bursts+other.Bursts, s.MissedDeadlines+other.MissedDeadlines
	s.Overruns, s.Underruns, s.TimingLosses = s.Overruns+other.Overruns, s.Underruns+other.Underruns, s.TimingLosses+other.TimingLosses
	s.Lost, s.Listened = s.Lost+other.Lost, s.Listened+other.Listened
}

// Radio is an [sdr.Node] that drives another as a real radio would.
//
// Positions are on the channel's side unless a name says otherwise. The node's own run
// behind them by slip, which grows with each loss.
type Radio struct {
	model  Model
	rate   sdr.SampleRate
	node   sdr.Node
	random *rand.Rand
	stats  Stats

	position, slip sdr.SampleCount
	transfer       []complex64
	afterLoss      bool
	// The radio drops samples before lostUntil, and switches or sends during deaf. It takes
	// untilLoss more before the next overrun.
	lostUntil, untilLoss sdr.SampleCount
	deaf                 interval
	counters             shortfallCounters
	slips                driver.SlipBudget
	// due holds the intervals in which the radio cannot listen for the bursts to come.
	due []interval

	// The first copied of the bursts are in memory of their own.
	bursts []sdr.Burst
	copied int
}

type interval struct{ from, until sdr.SampleCount }

// shortfallCounters is all that the firmware tells a driver of overruns: how many there were
// since it last asked, and the longest since the stream started.
type shortfallCounters struct {
	count   int
	longest time.Duration
}

// New returns a radio in front of node. It keeps random. As a real driver does, it marks a
// loss only once overruns may have taken more than tolerance from the node's clock.
func New(model Model, rate sdr.SampleRate, node sdr.Node, tolerance time.Duration, random *rand.Rand) *Radio {
	r := &Radio{
		model: model, rate: rate, node: node, random: random, slips: driver.SlipBudget{Limit: tolerance},
		transfer: make([]complex64, 0, model.Transfer),
	}
	r.drawNextLoss()
	return r
}

// AddTo adds the radio's counts to a total. A nil radio is an ideal one, and adds nothing.
func (r *Radio) AddTo(total *Stats) {
	if r != nil {
		total.add(r.stats)
	}
}

// Slip returns how far the node's clock has fallen behind the radio's, which for nil is not at all.
func (r *Radio) Slip() time.Duration {
	if r == nil {
		return 0
	}
	return r.rate.Duration(r.slip)
}

// Receive implements [sdr.Node].
func (r *Radio) Receive(block sdr.Block) []sdr.Burst {
	clear(r.bursts)
	r.bursts, r.copied = r.bursts[:0], 0
	r.afterLoss = r.afterLoss || block.AfterLoss
	for r.position < block.End() {
		switch {
		case r.position < r.deaf.until:
			if r.position = min(r.deaf.until, block.End()); r.position == r.deaf.until {
				r.resume()
			}
		case r.position < r.lostUntil:
			r.position = min(r.lostUntil, block.End())
		case r.untilLoss == 0:
			r.overrun()
		default:
			rest := block.Samples[r.position-block.Start:]
			part := rest[:min(sdr.SampleCount(min(len(rest), cap(r.transfer)-len(r.transfer))), r.untilLoss)]
			r.transfer, r.untilLoss = append(r.transfer, part...), r.untilLoss-sdr.SampleCount(len(part))
			if r.position += sdr.SampleCount(len(part)); len(r.transfer) == cap(r.transfer) {
				r.completeTransfer()
			}
		}
	}
	return r.bursts
}

// QuietUntil implements [sdr.Node]. No burst can start before the next transfer is complete
// and the radio has switched, so the node is not asked.
func (r *Radio) QuietUntil() sdr.SampleCount {
	decision := max(r.position, r.lostUntil) + r.model.Transfer - sdr.SampleCount(len(r.transfer))
	if r.position < r.deaf.until {
		decision = r.deaf.until
	}
	return decision + r.rate.Samples(r.model.ToTransmit-r.model.StartError)
}

// switchAt returns when the radio must stop listening for its next burst.
func (r *Radio) switchAt() sdr.SampleCount {
	if len(r.due) == 0 {
		return math.MaxInt64
	}
	return r.due[0].from
}

func (r *Radio) drawNextLoss() {
	if r.untilLoss = math.MaxInt64; r.model.LossInterval > 0 {
		r.untilLoss = 1 + sdr.SampleCount(r.random.ExpFloat64()*float64(r.rate.Samples(r.model.LossInterval)))
	}
}

// overrun drops samples, and leaves no mark in the transfer. It ends in time for the transfer to
// be complete before a switch, since the burst has been handed to the channel.
func (r *Radio) overrun() {
	m := &r.model
	length := m.ShortestLoss + time.Duration(r.random.Float64()*float64(m.LongestLoss-m.ShortestLoss))
	room := r.switchAt() - r.position - (m.Transfer - sdr.SampleCount(len(r.transfer)))
	if lost := min(max(1, r.rate.Samples(length)), room); lost > 0 {
		r.lostUntil, r.slip = r.position+lost, r.slip+lost
		r.counters = shortfallCounters{r.counters.count + 1, max(r.counters.longest, r.rate.Duration(lost))}
		r.stats.Overruns++
		r.stats.Lost += r.rate.Duration(lost)
		r.stats.Listened += r.rate.Duration(lost)
	}
	r.drawNextLoss()
}

// readCounters does what a driver does after each transfer. The number of shortfalls times the
// longest bounds what was lost. After a long one a driver restarts the stream, to clear the counters.
func (r *Radio) readCounters() {
	elapsed := r.rate.Duration(r.model.Transfer)
	r.stats.Listened += elapsed
	if !r.slips.Spend(time.Duration(r.counters.count)*r.counters.longest, elapsed) {
		r.afterLoss = true
		r.stats.TimingLosses++
	}
	if r.counters.count = 0; r.counters.longest > r.slips.Limit {
		r.counters.longest = 0
	}
}

func (r *Radio) completeTransfer() {
	r.readCounters()
	delay := min(time.Duration(r.random.ExpFloat64()*float64(r.model.UsualDelay)), r.model.WorstDelay)
	block := sdr.Block{Start: r.position - r.slip - r.model.Transfer, Samples: r.transfer, AfterLoss: r.afterLoss}
	r.afterLoss = false
	r.deliver(block, r.position+r.rate.Samples(delay))
	r.transfer = r.transfer[:0]
	r.beginTransfer()
}

// beginTransfer switches to send if the next transfer would not be complete in time.
func (r *Radio) beginTransfer() {
	if r.position+r.model.Transfer > r.switchAt() {
		r.deaf = interval{r.position, r.due[0].until}
		r.due = slices.Delete(r.due, 0, 1)
	}
}

// resume tells the node of the time that it was deaf, as well as the host's clock knows it.
func (r *Radio) resume() {
	nodePosition := r.deaf.from - r.slip
	r.counters = shortfallCounters{}
	r.slips.Spend(0, r.rate.Duration(r.deaf.until-r.deaf.from))
	r.slip += r.within(r.model.ClockError)
	silence := r.transfer[:cap(r.transfer)]
	clear(silence)
	for end := r.position - r.slip; nodePosition < end; {
		block := sdr.Block{Start: nodePosition, Samples: silence[:min(end-nodePosition, r.model.Transfer)], Deaf: true}
		r.deliver(block, r.position)
		nodePosition = block.End()
	}
	r.beginTransfer()
}

// deliver gives the node a block, which its host has at the position now.
func (r *Radio) deliver(block sdr.Block, now sdr.SampleCount) {
	toTransmit := r.rate.Samples(r.model.ToTransmit)
	r.copyBursts()
	for _, burst := range r.node.Receive(block) {
		if len(r.due) > 0 {
			now = max(now, r.due[len(r.due)-1].until)
		}
		if burst.Start += r.slip; burst.Start < now+toTransmit {
			r.stats.MissedDeadlines++
			r.afterLoss = true
			continue
		}
		from := burst.Start - toTransmit
		burst.Start += r.within(r.model.StartError)
		transfers := (sdr.SampleCount(len(burst.Samples)) + r.model.Transfer - 1) / r.model.Transfer
		r.due = append(r.due, interval{from, burst.Start + transfers*r.model.Transfer + r.rate.Samples(r.model.ToReceive)})
		r.bursts = append(r.bursts, burst)
		r.stats.Bursts++
	}
}

// copyBursts takes the bursts that wait for the channel out of the node's memory, which the
// node reuses when it is called again.
func (r *Radio) copyBursts() {
	for ; r.copied < len(r.bursts); r.copied++ {
		r.bursts[r.copied].Samples = slices.Clone(r.bursts[r.copied].Samples)
	}
}

func (r *Radio) within(bound time.Duration) sdr.SampleCount {
	return sdr.SampleCount((2*r.random.Float64() - 1) * float64(r.rate.Samples(bound)))
}
