// This file finds a centre frequency and a sample rate among the words of a file's name.

package parse

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/zcradio/zcradio/sdr"
)

// Naming is what a file's name says. A zero quantity is unknown.
type Naming struct {
	Frequency  sdr.Frequency
	SampleRate sdr.SampleRate
	// Each doubt, unless empty, says how else the name can be read and what was made of it.
	FrequencyDoubt, RateDoubt string
}

const (
	// A bare "11M" is more likely a bit rate or a sample rate than a frequency.
	lowestBareFrequency sdr.Frequency = 100e6
	// Wi-Fi channels are up to 80 MHz wide, or else 160.
	widestChannel, doubledChannel sdr.Frequency = 80e6, 160e6
	highestCentre                 sdr.Frequency = 7.25e9
	// A rate under this cannot hold 802.11b, so it is the less likely reading.
	lowestLikelyRate sdr.SampleRate = 8e6

	namedNumber = `\d+(?:\.\d+)?(?:e[+-]?\d+)?`
)

type namePatterns struct{ urh, osmocom, word *regexp.Regexp }

var patterns = sync.OnceValue(func() namePatterns {
	const urhNumber = `\d{1,3}(?:_\d{1,3})?[kmg]?`
	return namePatterns{
		// Universal Radio Hacker writes frequency, rate and bandwidth, with "_" as the decimal point.
		urh:     regexp.MustCompile(`-(` + urhNumber + `)hz-(` + urhNumber + `)sps`),
		osmocom: regexp.MustCompile(`-f(` + namedNumber + `)-s(` + namedNumber + `)(?:-t|$)`),
		word:    regexp.MustCompile(`(` + namedNumber + `)([a-z]*)|[a-z][a-z0-9]*`),
	}
})

// FileName reads a name without its folder and extension.
func FileName(stem string) (named Naming) {
	if stem = strings.ToLower(stem); !strings.ContainsAny(stem, "0123456789") {
		return named
	}
	fields := patterns().osmocom.FindStringSubmatch(stem)
	if fields == nil {
		fields = patterns().urh.FindStringSubmatch(stem)
	}
	if fields != nil {
		// A field that does not parse stays unknown.
		named.Frequency, _ = Frequency(strings.Replace(fields[1], "_", ".", 1))
		named.SampleRate, _ = SampleRate(strings.Replace(fields[2], "_", ".", 1))
		return named
	}
	var found quantities
	for _, at := range patterns().word.FindAllStringSubmatchIndex(stem, -1) {
		if at[2] >= 0 {
			found.add(stem[:at[0]], stem[at[2]:at[3]], stem[at[4]:at[5]])
		}
	}
	found.chooseFrequency()
	found.chooseRate()
	return found.Naming
}

// quantities collects the numbers with units. In rtl_433's names a bare M marks the frequency,
// and a bare k the sample rate.
type quantities struct {
	Naming
	centres, bareCentres, bandwidths []sdr.Frequency
	rates, bareRates                 []sdr.SampleRate
}

func (q *quantities) add(before, number, unit string) {
	word := number + unit
	whole, afterLetter := wholePart(before, number)
	switch unit {
	case "hz", "khz", "mhz", "ghz":
		if afterLetter && unit != "ghz" {
			whole = ""
		}
		if !strings.HasSuffix(strings.TrimRight(before, "_-= "), "bw") {
			q.addFrequency(whole, word, unit)
		}
	case "sps", "ksps", "msps", "gsps":
		if afterLetter || strings.HasSuffix(number, "0") { // Nobody ends a rate's fraction in a zero.
			whole = ""
		}
		q.addRate(whole, word)
	case "m":
		if frequency, _ := Frequency(word); frequency > lowestBareFrequency {
			q.bareCentres = append(q.bareCentres, frequency)
		}
	case "k":
		if rate, err := SampleRate(word); err == nil {
			q.bareRates = append(q.bareRates, rate)
		}
	}
}

// wholePart returns the digits of which number may be the fraction, as the 2 of "2_4", "2,4" and "2p4".
func wholePart(before, number string) (digits string, afterLetter bool) {
	const mostDigits = 4
	if before == "" || !strings.ContainsAny(before[len(before)-1:], "_,p") || strings.ContainsAny(number, ".e") {
		return "", false
	}
	before = before[:len(before)-1]
	rest := strings.TrimRight(before, "0123456789")
	if digits = before[len(rest):]; len(digits) > mostDigits || strings.HasPrefix(digits, "0") || strings.HasSuffix(rest, ".") {
		return "", false
	}
	return digits, rest != strings.TrimRight(rest, "abcdefghijklmnopqrstuvwxyz")
}

func isCentre(f sdr.Frequency) bool { return f > widestChannel && f != doubledChannel }

func isInWiFiBand(f sdr.Frequency) bool { return f >= 2.4e9 && f <= 2.5e9 }

func (q *quantities) addFrequency(whole, word, unit string) {
	frequency, err := Frequency(word)
	if err != nil || frequency == 0 {
		return
	}
	if decimal, _ := Frequency(whole + "." + word); whole != "" && isCentre(decimal) && decimal <= highestCentre && !isInWiFiBand(frequency) {
		if unit != "ghz" || !isInWiFiBand(decimal) && frequency <= highestCentre {
			q.FrequencyDoubt = fmt.Sprintf("the name is ambiguous: it may give %v or %v, so the frequency is unknown", decimal, frequency)
			return
		}
		frequency = decimal
	}
	// Recorders spell a centre under 80 MHz out in hertz or kilohertz.
	if !isCentre(frequency) && (unit == "mhz" || math.Mod(float64(frequency), 1e6) == 0) {
		q.bandwidths = append(q.bandwidths, frequency)
	} else {
		q.centres = append(q.centres, frequency)
	}
}

func (q *quantities) addRate(whole, word string) {
	rate, err := SampleRate(word)
	if err != nil {
		return
	}
	decimal, err := SampleRate(whole + "." + word)
	const lteRateStep = 1.92e6
	switch {
	case whole == "" || err != nil || rate >= lowestLikelyRate && decimal < lowestLikelyRate:
	case math.Mod(float64(decimal), lteRateStep) == 0:
		rate = decimal
	default:
		if rate < lowestLikelyRate && decimal >= lowestLikelyRate {
			rate, decimal = decimal, rate
		}
		q.RateDoubt = fmt.Sprintf("the name is ambiguous: it may give %v or %v, and the first is taken", rate, decimal)
	}
	q.rates = append(q.rates, rate)
}

func (q *quantities) chooseFrequency() {
	centres := q.centres
	// Each kind of number gives way to the others, if there are others: a narrow one, then a band's name.
	for _, givesWay := range []func(sdr.Frequency) bool{
		func(f sdr.Frequency) bool { return !isCentre(f) },
		func(f sdr.Frequency) bool { return f == 2.4e9 || f == 5e9 || f == 6e9 },
	} {
		if others := slices.DeleteFunc(slices.Clone(centres), givesWay); len(others) > 0 || len(q.bareCentres) > 0 {
			centres = others
		}
	}
	if len(centres) == 0 {
		centres = q.bareCentres
	}
	switch centres = slices.Compact(centres); {
	case len(centres) == 1:
		q.Frequency, q.FrequencyDoubt = centres[0], ""
	case len(centres) > 1:
		q.FrequencyDoubt = fmt.Sprintf("the name is ambiguous: it gives both %v and %v, so the frequency is unknown", centres[0], centres[1])
	case len(q.bandwidths) > 0:
		q.FrequencyDoubt = cmp.Or(q.FrequencyDoubt, fmt.Sprintf("the name is ambiguous: %v is taken as a bandwidth, so the frequency is unknown", q.bandwidths[0]))
	}
}

func (q *quantities) chooseRate() {
	rates := q.rates
	if len(rates) == 0 {
		rates = q.bareRates
	}
	if rates = slices.Compact(rates); len(rates) > 0 {
		q.SampleRate = rates[0]
	}
	if len(rates) > 1 {
		q.RateDoubt = fmt.Sprintf("the name is ambiguous: it gives both %v and %v, and the first is taken", rates[0], rates[1])
	}
}
