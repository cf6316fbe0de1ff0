// This file holds the settings that flags can change, and puts a change into words.

package advice

import (
	"fmt"
	"math"
	"strings"

	"github.com/zcradio/zcradio/sdr"
)

// setting is all that decides how stored bytes are decoded.
type setting struct {
	layout
	rate   sdr.SampleRate
	offset sdr.Frequency
	swapIQ bool
}

func (s setting) withLayout(l layout) setting {
	s.layout = l
	return s
}

// mirrored swaps I and Q, and stays tuned to the same signal.
func (s setting) mirrored() setting {
	s.swapIQ, s.offset = !s.swapIQ, 0-s.offset
	return s
}

// change is one difference from the given setting.
type change struct{ cause, flag string }

// changes returns what sets s apart from the input's own setting.
func (in Input) changes(s setting) (changes []change) {
	given := in.setting()
	if s.format != given.format {
		changes = append(changes, change{fmt.Sprintf("the samples are %s, not %s", s.format, given.format), "--format " + string(s.format)})
	}
	if s.shift != 0 {
		changes = append(changes, shiftChange(in.Stored.Skipped, s.layout))
	}
	if s.channel != given.channel || s.channels != given.channels {
		cause := fmt.Sprintf("the input interleaves %d channels, with frames in channel %d", s.channels, s.channel+1)
		if s.channels == 1 {
			cause = "the input has only one channel"
		}
		changes = append(changes, change{cause, fmt.Sprintf("--interleaved %d/%d", s.channel+1, s.channels)})
	}
	if s.rate != given.rate {
		changes = append(changes, change{fmt.Sprintf("the sample rate is %v, not %v", s.rate, given.rate), "--sample-rate " + mega(float64(s.rate))})
	}
	if s.offset != given.offset {
		changes = append(changes, in.offsetChange(s.offset))
	}
	switch {
	case s.swapIQ == given.swapIQ:
	case s.swapIQ:
		changes = append(changes, change{"I and Q are swapped", "--swap-iq"})
	default:
		changes = append(changes, change{cause: "I and Q are in the usual order"})
	}
	return changes
}

func shiftChange(skipped int64, l layout) change {
	skip := skipped + l.shift
	if skipped < l.sampleBytes() {
		skip %= l.sampleBytes()
	}
	cause := fmt.Sprintf("the first whole sample starts at byte %d", skip)
	switch lost := l.sampleBytes() - skip; {
	case skip == 0 || lost < 1:
	case lost == 1:
		cause += ", as when the first byte is lost"
	default:
		cause += fmt.Sprintf(", as when the first %d bytes are lost", lost)
	}
	return change{cause, fmt.Sprintf("--skip-bytes %d", skip)}
}

func (in Input) offsetChange(offset sdr.Frequency) change {
	c := change{fmt.Sprintf("the channel lies %g MHz from the centre", float64(offset)/1e6), "--offset " + mega(float64(offset))}
	if offset == 0 {
		c.cause = "the channel lies at the centre"
	}
	if in.Stored == nil && in.Centre != 0 { // Unless its centre is given, a radio moves with the offset.
		c.flag = fmt.Sprintf("--frequency %s %s", mega(float64(in.Centre)), c.flag)
	}
	return c
}

func mega(hertz float64) string { return fmt.Sprintf("%gM", math.Round(hertz)/1e6) }

// describe returns the causes of some changes, and what the user is to do about them.
func describe(changes []change) (causes, remedy string) {
	var found, flags, steps []string
	for _, c := range changes {
		if found = append(found, c.cause); c.flag == "" {
			steps = append(steps, "leave out --swap-iq")
		} else {
			flags = append(flags, c.flag)
		}
	}
	if flags != nil {
		steps = append(steps, "try "+strings.Join(flags, " "))
	}
	return strings.Join(found, ", and "), strings.Join(steps, " and ")
}
