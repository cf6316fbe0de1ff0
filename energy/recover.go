package energy

import (
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// This file finds out when the floor is wrong, and takes a new one:
//
//   - Too high, since the stream began inside a frame or the gain fell. The first pause
//     collapses it.
//   - Too low, since the gain rose. The pauses stop confirming it.
//   - Digital silence, which is the true floor of a noiseless stream but not of a radio
//     that was only slow to start. The first power after it goes on trial.

const (
	// A trial is shorter than any preamble, and takes power this smooth for a signal.
	trialTicks     = 60
	trialRoughness = 0.5

	// A provisional floor that has been this rough for this long was noise.
	surelyNoiseTicks     = 512
	surelyNoiseRoughness = 0.9

	// Idle ticks cast doubt on the floor by how far they exceed it plus a slack, in grains.
	// So does a dip too short for a SIFS. A pause confirms the floor unless the doubt has
	// grown past its limit.
	doubtSlack  = 2
	doubtPerDip = 25
	doubtLimit  = 50
)

// trust is what is known about whether the floor is the noise.
type trust struct {
	// provisional marks a floor that may be a frame, as nothing has yet stood out from it.
	provisional bool
	born        tick
	bornAt      sdr.SampleCount

	doubt     float64
	confirmed tick // when a pause last confirmed the floor

	onTrial   bool
	noiseless bool // a signal has come straight out of silence
}

func (t *trust) rose(floor *noiseFloor) {
	t.provisional, t.onTrial = false, floor.silent() && !t.noiseless
}

// weigh tells true pauses from the chance dips of noise that has grown, which stay above
// the old floor.
func (t *trust) weigh(idle moments, floor *noiseFloor, now tick) {
	t.doubt += idle.count * ((idle.mean-floor.mean)/floor.grain() - doubtSlack)
	if t.doubt = min(max(t.doubt, 0), 2*doubtLimit); t.doubt < doubtLimit {
		t.confirmed = now
	}
}

// startAfresh drops the floor. The next review adopts a new one.
func (j *judge) startAfresh() {
	j.enter(Unknown, j.now())
	j.floor.moments = moments{}
	j.beginStretch(j.next)
}

// adopt takes the latest ticks for the floor, and the channel for idle since a position.
func (j *judge) adopt(from tick, position sdr.SampleCount) {
	j.restartFloor(from)
	j.trust.provisional, j.trust.bornAt = true, position
	j.enter(Idle, position)
}

func (j *judge) restartFloor(from tick) {
	j.floor.restart(j.meter.between(from, j.next))
	j.evidence.tune(&j.floor, j.margin)
	j.trust = trust{born: j.next, confirmed: j.next}
	j.beginStretch(from)
	j.unlearned = j.next
}

// reviewIdle withholds the verdict while a provisional floor looks like a frame, so that a
// station that joins in the middle of one does not send into it.
func (j *judge) reviewIdle() {
	if j.trust.provisional && j.next-j.trust.born > j.longestBusy {
		j.trust.provisional = false // a tone, perhaps, but no frame
	}
	switch {
	case j.resuming:
		j.enter(Idle, j.since)
	case !j.trust.provisional:
		j.enter(Idle, j.now())
	case j.floor.tooSmooth():
		j.enter(Unknown, j.now())
	}
}

// collapse takes the latest ticks for the floor. If the old one was a frame, it reports
// that frame after the fact.
func (j *judge) collapse() {
	const surelyQuiet = collapseEvidence/collapseStep - 1
	old, oldTrust := j.floor, j.trust
	from, ticks := j.recent()
	j.restartFloor(max(j.next-surelyQuiet, from))
	if !oldTrust.provisional {
		return
	}
	wasNoise := j.floor.silent() || old.count >= surelyNoiseTicks && old.roughness() > surelyNoiseRoughness
	if wasNoise && j.state != Unknown {
		return
	}
	after := locateFall(ticks, float32(j.floor.mean), float32(old.mean+j.floor.mean)/2)
	j.trust.noiseless = j.floor.silent()
	j.enter(Unknown, j.now())
	j.enter(Busy, oldTrust.bornAt)
	j.enter(Idle, j.meter.positionOf(from, after))
}

// endTrial takes back the rise out of silence if what rose was noise.
func (j *judge) endTrial() {
	from, rose := j.next-trialTicks, j.since
	j.trust.onTrial = false
	if j.floor.signalLike(momentsOf(j.meter.between(from, j.next), kernel.MaxVariation), trialRoughness) {
		j.trust.noiseless = true
		return
	}
	j.enter(Unknown, j.now())
	j.adopt(from, rose)
}
