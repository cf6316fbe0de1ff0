// Package flagvalue offers quantities, ranges and choices as the values of command-line flags.
package flagvalue

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/parse"
	"github.com/zcradio/zcradio/sdr"
)

// Flag is a pflag.Value that parses into a variable of the caller's. What the variable
// holds at the start is the default, and the help shows it unless it is zero.
type Flag[T comparable] struct {
	target *T
	kind   string
	parse  func(string) (T, error)
	format func(T) string
}

// NewFlag returns a flag of any type. The help calls its value by the name of kind.
func NewFlag[T comparable](target *T, kind string, parse func(string) (T, error)) *Flag[T] {
	return &Flag[T]{target, kind, parse, func(value T) string { return fmt.Sprint(value) }}
}

// Set parses text into the variable, which an error leaves as it was.
func (f *Flag[T]) Set(text string) error {
	value, err := f.parse(text)
	if err == nil {
		*f.target = value
	}
	return err
}

func (f *Flag[T]) String() string {
	if zero := *new(T); *f.target == zero {
		return ""
	}
	return f.format(*f.target)
}

// Type names the value in the help.
func (f *Flag[T]) Type() string { return f.kind }

// SampleRate returns a flag for a positive sample rate.
func SampleRate(target *sdr.SampleRate) *Flag[sdr.SampleRate] {
	return NewFlag(target, "rate", parse.SampleRate)
}

// Frequency returns a flag for a frequency of either sign.
func Frequency(target *sdr.Frequency) *Flag[sdr.Frequency] {
	return NewFlag(target, "hertz", parse.Frequency)
}

// Channel returns a flag that takes a Wi-Fi channel's number and stores its centre.
func Channel(target *sdr.Frequency) *Flag[sdr.Frequency] {
	return &Flag[sdr.Frequency]{target, "number", parse.Channel, func(centre sdr.Frequency) string {
		if channel, ok := driver.ChannelAt(centre); ok {
			return strconv.Itoa(channel)
		}
		return ""
	}}
}

// Rate returns a flag for an 802.11b bit rate in Mb/s.
func Rate(target *dsss.Rate) *Flag[dsss.Rate] {
	return &Flag[dsss.Rate]{target, "Mb/s", dsss.ParseRate, func(rate dsss.Rate) string { return fmt.Sprint(rate.Mbps()) }}
}

// Duration returns a flag for a time that is not negative.
func Duration(target *time.Duration) *Flag[time.Duration] {
	return NewFlag(target, "duration", parse.Duration)
}

// Number returns a flag for a number from lowest to highest. The unit, such as "dB", may be empty.
func Number[T ~float64](target *T, unit string, lowest, highest T) *Flag[T] {
	kind := unit
	if kind == "" {
		kind = "number"
	}
	return NewFlag(target, kind, func(text string) (T, error) {
		value, err := parse.Number(text, unit)
		if err == nil && (T(value) < lowest || T(value) > highest) {
			err = fmt.Errorf("it must be from %g to %s", lowest, strings.TrimSpace(fmt.Sprintf("%g %s", highest, unit)))
		}
		return T(value), err
	})
}

// Count returns a flag for a whole number from lowest, which is not negative, to highest.
func Count[T ~int | ~int64](target *T, lowest, highest T) *Flag[T] {
	return NewFlag(target, "count", func(text string) (T, error) {
		value, err := parse.Count(text)
		if err != nil || value < int64(lowest) || value > int64(highest) {
			return 0, fmt.Errorf("it must be a whole number from %d to %d", lowest, highest)
		}
		return T(value), nil
	})
}

// Choice returns a flag for one of a few words, in any letter case.
func Choice[T ~string](target *T, choices ...T) *Flag[T] {
	words := make([]string, len(choices))
	for i, choice := range choices {
		words[i] = string(choice)
	}
	return NewFlag(target, strings.Join(words, "|"), func(text string) (T, error) {
		for _, choice := range choices {
			if strings.EqualFold(text, string(choice)) {
				return choice, nil
			}
		}
		return "", fmt.Errorf("it must be one of %s", strings.Join(words, ", "))
	})
}
