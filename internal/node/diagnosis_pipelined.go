// This file diagnoses the faults that only pipelined ZC has.

package node

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/station"
)

const (
	// unheardProbes is how many probes in a row count as a fault. A few can meet other stations' frames.
	unheardProbes = 6
	// More than one unreadable field in unreadableOdds is a fault, over at least judgedFields.
	unreadableOdds, judgedFields = 5, 100
	// aftermath is how long a station may seem synchronised before a shortfall shows.
	aftermath = time.Second
	// longShortfall can outlast several probes.
	longShortfall = 100 * time.Millisecond
	// longestAdvisedLead is short of the radio's queue. A host that is later than this is too slow for any lead.
	longestAdvisedLead = 200 * time.Millisecond
)

// pipelineEvidence is what the diagnosis of a pipelined node remembers.
type pipelineEvidence struct {
	settings pipelined.Settings
	lead     time.Duration
	// heardItself is the last status with no probe unheard, and fieldsFrom the one from which fields are counted.
	heardItself, fieldsFrom Status
	// afterShortfall holds from the one at shortfallAt until the station is synchronised again.
	afterShortfall bool
	shortfallAt    time.Duration
	// overrunLateness is the worst lateness that overruns have explained.
	overrunLateness time.Duration
}

func (d *Diagnosis) checkPipeline(now Status) {
	e, radio, before := &d.pipeline, now.Radio, d.last.Radio
	if m := now.Pipeline.Mismatch; m != (station.Mismatch{}) && (d.last.Pipeline == nil || m != d.last.Pipeline.Mismatch) {
		d.warn(m.Station.String(), "settings mismatch: node %v has %s; all need the same", m.Station, differences(pipelined.Settings(m.Settings), e.settings))
	}
	if radio.Overruns+radio.Underruns > before.Overruns+before.Underruns {
		e.afterShortfall, e.shortfallAt = true, now.At
		d.warn("shortfalls", "USB has lost samples (%s); after each loss a station must find its timing again; %s",
			describeShortfalls(radio), adviceOnShortfalls(radio))
	}
	if radio.MissedDeadlines > before.MissedDeadlines {
		d.warn("late", "%s; %s", describeLateness(radio), e.adviceOnLateness(now))
	}
	d.checkEcho(now)
	d.checkFields(now)
	if now.Pipeline.Synchronised && now.At-e.shortfallAt >= aftermath {
		e.afterShortfall = false
	}
}

// differences names each setting that differs, with the flag that sets it.
func differences(theirs, ours pipelined.Settings) string {
	var parts []string
	differ := func(format, theirs, ours string) {
		if theirs != ours {
			parts = append(parts, fmt.Sprintf(format, theirs, ours))
		}
	}
	differ("rounds of %s, not %s (--timing)", theirs.Period.String(), ours.Period.String())
	differ("%s slots, not %s (--slots)", fmt.Sprint(theirs.Slots), fmt.Sprint(ours.Slots))
	// The depth follows from those two as well, so it tells of the lead only if they agree.
	if len(parts) == 0 {
		differ("claims %s rounds ahead, not %s (--lead)", fmt.Sprint(theirs.Depth), fmt.Sprint(ours.Depth))
	}
	differ("frames of up to %s, not %s (--rate and --bytes)", theirs.LongestFrame.String(), ours.LongestFrame.String())
	differ("%s of the air, not %s (--air-share)", fmt.Sprint(theirs.AirShare), fmt.Sprint(ours.AirShare))
	return strings.Join(parts, ", and ")
}

func (e *pipelineEvidence) adviceOnLateness(now Status) string {
	radio := now.Radio
	if e.afterShortfall && radio.Overruns > 0 && radio.LongestShortfall >= time.Millisecond {
		e.overrunLateness = radio.WorstLateness
		return "samples were lost just before, which makes bursts late at any lead until the station has heard itself again"
	}
	switch needed := (e.lead + radio.WorstLateness).Truncate(time.Millisecond) + time.Millisecond; {
	case radio.WorstLateness == 0:
		return "the radio does not tell by how much: 'zcradio doctor --tx' with it on both sides finds the --lead that it needs"
	case radio.WorstLateness <= e.overrunLateness:
		return fmt.Sprintf("the worst followed lost samples, but this computer also misses its lead of %v: free its CPU, or raise --lead", e.lead)
	case needed <= e.settings.LongestLead():
		return fmt.Sprintf("this computer misses its lead of %v: if that goes on, give this node --lead %v", e.lead, needed)
	case needed <= longestAdvisedLead && needed <= deepestLead(e.settings):
		return fmt.Sprintf("this computer misses its lead of %v: if that goes on, free its CPU, or give every node --lead %v", e.lead, needed)
	}
	return "no lead allows for that: free this computer's CPU, or run fewer stations or a lower --sample-rate"
}

// deepestLead returns the longest lead that rounds of this period can be given.
func deepestLead(s pipelined.Settings) time.Duration {
	deeper := s
	for deeper.Validate(0) == nil {
		s = deeper
		deeper.Depth++
	}
	return s.LongestLead()
}

// checkEcho leaves out the probes that may never have been sent.
func (d *Diagnosis) checkEcho(now Status) {
	since := &d.pipeline.heardItself
	if now.Pipeline.UnheardProbes == 0 {
		*since = now
	}
	if now.Pipeline.UnheardProbes-(now.Radio.MissedDeadlines-since.Radio.MissedDeadlines) < unheardProbes {
		return
	}
	advice := "nothing else is heard either: check the path from its transmitter to its receiver, and raise --tx-gain or the receive gains"
	switch {
	case d.pipeline.afterShortfall && now.Radio.LongestShortfall >= longShortfall:
		advice = "a long loss of samples came just before, which can account for that"
	case now.ClippedFrames-since.ClippedFrames >= unheardProbes/2:
		advice = "frames arrive clipped and damaged: lower --tx-gain or the receive gains"
	case now.GoodFrames > since.GoodFrames:
		advice = "its receiver hears others, so check the path from its own transmitter, and --tx-gain"
	case now.BadFrames > since.BadFrames:
		advice = "only damaged frames arrive: check the gains and the channel with 'zcradio rx'"
	}
	d.warn("unheard", "station %v cannot hear itself (%d probes in a row), and so cannot time its bursts; %s", now.Address, now.Pipeline.UnheardProbes, advice)
}

func (d *Diagnosis) checkFields(now Status) {
	since := &d.pipeline.fieldsFrom
	fields, unreadable := now.Pipeline.Fields, now.Pipeline.Unreadable
	if since.Pipeline != nil {
		fields, unreadable = fields-since.Pipeline.Fields, unreadable-since.Pipeline.Unreadable
	}
	if fields < judgedFields {
		return
	}
	if unreadable*unreadableOdds > fields {
		cause := "no frame tells whose energy that is: try another channel, or a cable"
		switch {
		case slices.ContainsFunc(now.Neighbours, func(n Neighbour) bool { return !n.isPeerOf(d.network) }):
			cause = "a node with other settings is heard, which keeps to no round of this one's"
		case int64(now.Radio.Overruns+now.Radio.Underruns-since.Radio.Overruns-since.Radio.Underruns)*unreadableOdds >= unreadable:
			cause = "this node's lost samples can account for that"
		case now.ForeignFrames > since.ForeignFrames:
			cause = fmt.Sprintf("%d frames of other Wi-Fi were heard meanwhile: try another channel, or a cable", now.ForeignFrames-since.ForeignFrames)
		}
		d.warn("unreadable", "other energy made %d of the last %d claim fields unreadable, and each costs a round's turns; %s", unreadable, fields, cause)
	}
	*since = now
}
