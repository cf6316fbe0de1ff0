// Package parse reads quantities as people write them, and text as editors save it.
package parse

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

// Limits that no radio comes near. They catch a mistyped exponent.
const (
	maxSampleRate = 100e9
	maxFrequency  = 1e12
)

var quantity = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) ?([kmg]?)([a-z/]*)$`)
})

var prefixExponents = map[string]int{"k": 3, "m": 6, "g": 9}

// scan reads a finite decimal number, then optionally k, M or G, then optionally one of
// the units. Case is ignored as in other radio tools, so m is mega.
func scan(text string, units ...string) (float64, bool) {
	parts := quantity().FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if parts == nil {
		return 0, false
	}
	number, prefix, unit := parts[1], parts[2], parts[3]
	known := unit == ""
	for _, accepted := range units {
		known = known || unit == accepted
	}
	// Moving the exponent keeps 2.412G exact, which a product would not.
	mantissa, exponentText, _ := strings.Cut(number, "e")
	exponent, _ := strconv.ParseInt(exponentText, 10, 16)
	value, err := strconv.ParseFloat(fmt.Sprintf("%se%d", mantissa, int(exponent)+prefixExponents[prefix]), 64)
	return value, known && err == nil
}

// SampleRate reads a rate such as 20M, 20e6, 20000000 or 20Msps.
func SampleRate(text string) (sdr.SampleRate, error) {
	value, ok := scan(text, "sps", "s/s", "hz")
	if !ok || value <= 0 || value > maxSampleRate {
		return 0, fmt.Errorf("%q is not a sample rate such as 20M, 20e6 or 20000000", text)
	}
	return sdr.SampleRate(value), nil
}

// Frequency reads a frequency such as 2437M, 2.437e9 or -120kHz.
func Frequency(text string) (sdr.Frequency, error) {
	value, ok := scan(text, "hz")
	if !ok || math.Abs(value) > maxFrequency {
		return 0, fmt.Errorf("%q is not a frequency such as 2437M, 2.437e9 or -120k", text)
	}
	return sdr.Frequency(value), nil
}

// Count reads a whole number that is not negative, such as 1000, 20M or 1e6.
func Count(text string) (int64, error) {
	value, ok := scan(text)
	if !ok || value < 0 || value > 1<<53 || value != math.Trunc(value) {
		return 0, fmt.Errorf("%q is not a count such as 1000, 20M or 1e6", text)
	}
	return int64(value), nil
}

// Number reads a finite decimal number, which may be followed by the given unit.
func Number(text, unit string) (float64, error) {
	number := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), strings.ToLower(unit))
	value, ok := scan(number)
	if !ok || strings.ContainsAny(number, "kmg") {
		return 0, fmt.Errorf("%q is not a finite number", text)
	}
	return value, nil
}

// Duration reads a time that is not negative, such as 1.5s, 300ms or 50ns.
func Duration(text string) (time.Duration, error) {
	value, err := time.ParseDuration(strings.TrimSpace(text))
	if err != nil || value < 0 {
		return 0, fmt.Errorf("%q is not a duration such as 1.5s, 300ms or 50us", text)
	}
	return value, nil
}

// Channel reads a Wi-Fi channel's number and returns its centre.
func Channel(text string) (sdr.Frequency, error) {
	channel, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil {
		return 0, fmt.Errorf("%q is not a Wi-Fi channel: use 1 to 14", text)
	}
	return driver.ChannelFrequency(channel)
}
