package traffic

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Pattern is how a flow offers its load.
type Pattern string

// The patterns, under the names that [Parse] reads.
const (
	Saturated  Pattern = "saturated"
	Periodic   Pattern = "periodic"
	Poisson    Pattern = "poisson"
	VoiceCall  Pattern = "voice"
	WebSession Pattern = "web"
)

// Usage lists what [Parse] reads.
const Usage = "saturated, periodic[:INTERVAL], poisson[:MEAN], voice, web[:THINK] or none; join several with +"

const (
	defaultInterval = 300 * time.Millisecond
	defaultThink    = time.Second

	// A shorter interval is saturation at any 802.11b rate, and only costs time.
	minInterval = 100 * time.Microsecond
	maxInterval = 24 * time.Hour
)

// Flow is one application between two hosts.
type Flow struct {
	Pattern Pattern
	// Interval is the period, the mean gap of a Poisson source, or the mean time that
	// a web user thinks between pages.
	Interval time.Duration
	// OwnQueue gives the flow a queue of its own at each end, served in turn with the
	// host's others. Without it all flows share one, first come first served.
	OwnQueue bool
	// OnPage, if set, is called by the user's host for each web page that has arrived.
	OnPage func(Page)
}

// Spec is the flows that one station starts. It is empty for a station that starts none.
type Spec []Flow

// Parse reads a spec such as "saturated", "poisson:50ms" or "voice+web".
func Parse(text string) (Spec, error) {
	if strings.EqualFold(strings.TrimSpace(text), "none") {
		return Spec{}, nil
	}
	var spec Spec
	for part := range strings.SplitSeq(text, "+") {
		flow, err := parseFlow(part)
		if err != nil {
			return nil, err
		}
		spec = append(spec, flow)
	}
	return spec, nil
}

func parseFlow(text string) (Flow, error) {
	name, argument, hasArgument := strings.Cut(text, ":")
	flow := Flow{Pattern: Pattern(strings.ToLower(strings.TrimSpace(name)))}
	shortest := minInterval
	switch flow.Pattern {
	case Saturated, VoiceCall:
		if hasArgument {
			return Flow{}, fmt.Errorf("%s traffic takes no interval, but %q has one", flow.Pattern, text)
		}
	case Periodic, Poisson:
		flow.Interval = defaultInterval
	case WebSession:
		flow.Interval, shortest = defaultThink, 0
	default:
		return Flow{}, fmt.Errorf("unknown traffic %q: use %s", text, Usage)
	}
	if !hasArgument {
		return flow, nil
	}
	interval, err := time.ParseDuration(strings.Join(strings.Fields(argument), ""))
	if err != nil {
		return Flow{}, fmt.Errorf("traffic %q needs a time with its unit after the colon, as in %s:50ms", text, flow.Pattern)
	}
	if interval < shortest || interval > maxInterval {
		return Flow{}, fmt.Errorf("traffic %q needs a time from %v to 24h", text, shortest)
	}
	flow.Interval = interval
	return flow, nil
}

// String returns the spec as [Parse] reads it.
func (s Spec) String() string {
	if len(s) == 0 {
		return "none"
	}
	parts := make([]string, len(s))
	for i, flow := range s {
		parts[i] = string(flow.Pattern)
		if flow.Pattern != Saturated && flow.Pattern != VoiceCall {
			parts[i] += ":" + flow.Interval.String()
		}
	}
	return strings.Join(parts, "+")
}

// Set replaces the spec with the one in text, which makes it a command-line flag.
func (s *Spec) Set(text string) error {
	spec, err := Parse(text)
	if err == nil {
		*s = spec
	}
	return err
}

// Type names the flag's value in help.
func (*Spec) Type() string { return "pattern" }

// TwoWay reports whether the far end sends data too, and so needs turns of its own.
func (s Spec) TwoWay() bool {
	return slices.ContainsFunc(s, func(f Flow) bool { return f.Pattern == VoiceCall || f.Pattern == WebSession })
}

// Attach starts the spec's flows from one host to another at the given time. bytes is
// the MPDU size of saturated, periodic and Poisson flows; calls and TCP have their own.
func Attach(spec Spec, bytes int, start time.Duration, from, to *Host) {
	for _, flow := range spec {
		port, random := from.newFlow()
		switch flow.Pattern {
		case Saturated:
			from.backlogs = append(from.backlogs, Packet{From: from.id, To: to.id, Bytes: bytes, Created: start})
		case Periodic:
			from.run(newPeriodic(from.newOutlet(to.id, Data, flow.OwnQueue), bytes, start, flow.Interval, random))
		case Poisson:
			from.run(newPoisson(from.newOutlet(to.id, Data, flow.OwnQueue), bytes, start, flow.Interval, random))
		case VoiceCall:
			from.run(newPeriodic(from.newOutlet(to.id, Voice, flow.OwnQueue), VoiceBytes, start, VoiceInterval, random))
			to.run(newPeriodic(to.newOutlet(from.id, Voice, flow.OwnQueue), VoiceBytes, start, VoiceInterval, random))
		case WebSession:
			client := newBrowser(link{from.newOutlet(to.id, Web, flow.OwnQueue), port}, flow, start, random)
			from.run(client)
			from.listen(socket{to.id, port, false}, client)
			server := &webServer{link: link{to.newOutlet(from.id, Web, flow.OwnQueue), port}}
			to.run(server)
			to.listen(socket{from.id, port, true}, server)
		}
	}
}

// LongestBytes returns the largest MPDU that the spec sends either way, given the size
// that [Attach] is told.
func (s Spec) LongestBytes(bytes int) int {
	longest := 0
	for _, flow := range s {
		switch flow.Pattern {
		case VoiceCall:
			longest = max(longest, VoiceBytes)
		case WebSession:
			longest = max(longest, macBytes+ipBytes+tcpBytes+segmentBytes)
		default:
			longest = max(longest, bytes)
		}
	}
	return longest
}
