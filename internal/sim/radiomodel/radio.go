package radiomodel

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// Stats counts what a radio has done to its node.
type Stats struct {
	// Bursts were sent. MissedDeadlines were not, because the node decided on them too late.
	Bursts, MissedDeadlines, Overruns int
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
	// The radio drops samples before lostUntil, and switches or sends during deaf.
	lostUntil sdr.SampleCount
	deaf      interval
	// due holds the intervals in which the radio cannot listen for the bursts to come.
	due []interval

	// The first copied of the bursts are in memory of their own.
	bursts []sdr.Burst
	copied int
}

type interval struct{ from, until sdr.SampleCount }

// New returns a radio in front of node. It keeps random.
func New(model Model, rate sdr.SampleRate, node sdr.Node, random *rand.Rand) *Radio {
	return &Radio{model: model, rate: rate, node: node, random: random, transfer: make([]complex64, 0, model.Transfer)}
}

// AddTo adds the radio's counts to a total. A nil radio is an ideal one, and adds nothing.
func (r *Radio) AddTo(total *Stats) {
	if r != nil {
		total.Bursts += r.stats.Bursts
		total.MissedDeadlines += r.stats.MissedDeadlines
		total.Overruns += r.stats.Overruns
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
		default:
			rest := block.Samples[r.position-block.Start:]
			part := rest[:min(len(rest), cap(r.transfer)-len(r.transfer))]
			r.transfer = append(r.transfer, part...)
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

func (r *Radio) completeTransfer() {
	delay := min(time.Duration(r.random.ExpFloat64()*float64(r.model.UsualDelay)), r.model.WorstDelay)
	block := sdr.Block{Start: r.position - r.slip - r.model.Transfer, Samples: r.transfer, AfterLoss: r.afterLoss}
	r.afterLoss = false
	r.deliver(block, r.position+r.rate.Samples(delay))
	r.transfer = r.transfer[:0]
	r.beginTransfer()
}

// beginTransfer switches to send if the next transfer would not be complete in time, and
// otherwise may lose samples.
func (r *Radio) beginTransfer() {
	m := &r.model
	lost := sdr.SampleCount(0)
	if m.LossInterval > 0 && r.random.Float64()*float64(m.LossInterval) < float64(r.rate.Duration(m.Transfer)) {
		lost = 1 + sdr.SampleCount(r.random.Float64()*float64(r.rate.Samples(m.LongestLoss)))
	}
	switch {
	case len(r.due) > 0 && r.position+lost+m.Transfer > r.due[0].from:
		r.deaf = interval{r.position, r.due[0].until}
		r.due = slices.Delete(r.due, 0, 1)
	case lost > 0:
		r.lostUntil, r.slip, r.afterLoss = r.position+lost, r.slip+lost, true
		r.stats.Overruns++
	}
}

// resume tells the node of the time that it was deaf, as well as the host's clock knows it.
func (r *Radio) resume() {
	nodePosition := r.deaf.from - r.slip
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
