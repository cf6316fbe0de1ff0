// This file tests every fault against every piece of advice.

package advice_test

import (
	"bytes"
	"encoding/base64"
	"flag"
	"fmt"
	"hash/fnv"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
	"github.com/zcradio/zcradio/sdr/loopback"
)

var scenesPerFault = flag.Int("scenes", 1, "random scenes for each fault of the matrix")

// pieces are the columns of the matrix: all that advice can say.
var pieces = map[string]*regexp.Regexp{
	"format":   regexp.MustCompile(`--format`),
	"skip":     regexp.MustCompile(`--skip-bytes`),
	"channels": regexp.MustCompile(`--interleaved`),
	"rate":     regexp.MustCompile(`--sample-rate`),
	"offset":   regexp.MustCompile(`--offset`),
	"swap":     regexp.MustCompile(`--swap-iq`),
	"ofdm":     regexp.MustCompile(`OFDM`),
	"text":     regexp.MustCompile(`is text`),
	"crlf":     regexp.MustCompile(`CRLF`),
	"slip":     regexp.MustCompile(`part-way`),
	"weak":     regexp.MustCompile(`raise the receive gain`),
	"clips":    regexp.MustCompile(`lower the receive gain`),
	"fcs":      regexp.MustCompile(`wrong FCS`),
	"pbcc":     regexp.MustCompile(`PBCC`),
	"slow":     regexp.MustCompile(`too slow`),
	"short":    regexp.MustCompile(`too short`),
	"unknown":  regexp.MustCompile(`unknown`),
}

// fault is a row of the matrix.
type fault struct {
	// want names the pieces of advice, in alphabetical order. No other may be given. Where the
	// receiver's strength decides, there are alternatives between bars.
	want  string
	apply func(*scene)
}

func both(faults ...func(*scene)) func(*scene) {
	return func(s *scene) {
		for _, apply := range faults {
			apply(s)
		}
	}
}

func stored(formats ...iqfile.Format) func(*scene) {
	return func(s *scene) { s.format = pick(s, formats...) }
}

func readAs(format iqfile.Format) func(*scene) { return func(s *scene) { s.told.Format = format } }

func otherFormat(s *scene) {
	s.format = pick(s, iqfile.CS8, iqfile.CU8, iqfile.CS16, iqfile.CF32, iqfile.CS32, "cf64", "cs24", "cu16", "cs16_be", "cf32_be", "cs32_be")
	// Reading with the wrong sign loses no frames of a strong signal, and has rows of its own.
	for s.told.Format == "" || s.told.Format.SampleBytes() == s.format.SampleBytes() {
		s.told.Format = pick(s, iqfile.CS8, iqfile.CU8, iqfile.CS16, iqfile.CF32)
	}
}

func otherRate(s *scene) {
	s.rate = pick[sdr.SampleRate](s, 12.5e6, 100e6/7, 15.36e6, 16e6, 20e6, 22e6, 25e6, 26.7e6, 30.72e6, 100e6/3, 40e6, 44e6, 56e6, 61.44e6, 80e6, 100e6)
	for s.told.SampleRate == 0 || s.told.SampleRate == s.rate {
		s.told.SampleRate = pick[sdr.SampleRate](s, 20e6, 20e6, 22e6, 25e6, 40e6)
	}
}

func offCentre(s *scene) {
	s.rate = pick[sdr.SampleRate](s, 40e6, 44e6, 61.44e6)
	s.front.Offset = pick[sdr.Frequency](s, 2e6, 3e6, 2.5e6, 7e6, 7.3e6, 8e6, 12e6) * pick[sdr.Frequency](s, -1, 1)
}

// pristine frames at 1 Mb/s have no Q at all, and survive much.
func pristine(s *scene) {
	s.pristine, s.frames, s.mode = true, 2, dsss.Mode{Rate: pick(s, dsss.Rate1, dsss.Rate2, dsss.Rate11)}
}

func swapped(s *scene) { s.front.SwapIQ = true }
func acked(s *scene)   { s.acked = true }

// firstByteLost is at a rate at which the skew of I against Q costs frames or shows in the EVM.
func firstByteLost(s *scene) { s.editBytes = func(b []byte) []byte { return b[1:] } }

func twoChannels(s *scene) {
	place, other := s.random.IntN(2), pick(s, "noise", "silence", "same")
	s.editSamples = func(samples []complex64) (both []complex64) {
		sigma := (s.front.Level - s.front.SNR).Amplitude()
		for _, x := range samples {
			pair := [2]complex64{x, x}
			noise := complex64(complex(sigma*s.random.NormFloat64(), sigma*s.random.NormFloat64()))
			pair[place] = map[string]complex64{"noise": noise, "same": x*(0.3+0.8i) + noise}[other]
			both = append(both, pair[:]...)
		}
		return both
	}
}

// neighbour repeats the frames twice on another channel.
func neighbour(s *scene) {
	s.rate = 40e6
	cyclesPerSample := pick(s, 5e6, -5e6, 10e6, 3e6) / float64(s.rate)
	s.editSamples = func(samples []complex64) []complex64 {
		moved := eachSample(func(i int, x complex64) complex64 { return x * tone(i, 1, cyclesPerSample) })(slices.Clone(samples))
		return slices.Concat(samples, moved, moved)
	}
}

// fromMidFrame starts within the first of some long frames that follow each other closely.
func fromMidFrame(s *scene) {
	s.rate, s.frames, s.gap = 20e6, 2, 10*time.Microsecond
	s.waveform = func() []complex64 {
		return must(must(dsss.NewTransmitter(s.rate)).Modulate(nil, dsss.Mode{Rate: dsss.Rate2}, dsss.AppendFCS(s.randomBytes(1500))))
	}
	s.editSamples = func(samples []complex64) []complex64 { return samples[20_000:] }
}

func noSignal(s *scene) { s.frames, s.lead = 0, 4*time.Millisecond }

// wellQuantised keeps the noise over a quantiser step.
func wellQuantised(s *scene) { s.front.SNR, s.front.Level = sdr.Decibels(s.between(15, 20)), -14 }

func ofdm(format ofdmFormat) func(*scene) {
	return func(s *scene) {
		s.rate = pick[sdr.SampleRate](s, 20e6, 20e6, 22e6, 25e6, 30.72e6, 40e6, 56e6, 61.44e6, 100e6)
		s.front.Offset = sdr.Frequency(math.Round(s.between(-0.5, 0.5) * float64(s.rate-20e6)))
		s.front.Level, s.front.SNR = -16, sdr.Decibels(s.between(14, 30))
		s.waveform = func() []complex64 { return format.frame(s.random, s.rate, 2+s.random.IntN(50)) }
	}
}

// ofdmWithoutPreamble leaves only the cyclic prefix to go by.
func ofdmWithoutPreamble(format ofdmFormat) func(*scene) {
	return func(s *scene) {
		s.rate, s.frames = pick[sdr.SampleRate](s, 20e6, 25e6, 40e6), 2
		s.waveform = func() []complex64 { return format.frame(s.random, s.rate, 200)[s.rate.Samples(41*time.Microsecond):] }
	}
}

func tones(cyclesPerSample ...float64) func(*scene) {
	return func(s *scene) {
		noSignal(s)
		first := s.between(-0.4, 0.4)
		s.editSamples = eachSample(func(i int, x complex64) complex64 {
			for _, apart := range cyclesPerSample {
				x += tone(i, 0.2, first+apart)
			}
			return x
		})
	}
}

func text(write func(s *scene, stored []byte) string) func(*scene) {
	return func(s *scene) { s.editBytes = func(b []byte) []byte { return []byte(write(s, b[:30_000])) } }
}

func csv(s *scene, _ []byte) string {
	var lines strings.Builder
	end := pick(s, "\n", "\r\n", ",")
	for range 3000 {
		fmt.Fprintf(&lines, "%.5f,%.5f%s", s.random.NormFloat64(), s.random.NormFloat64(), end)
	}
	return lines.String()
}

func textMode(s *scene) {
	s.editBytes = func(b []byte) []byte { return bytes.ReplaceAll(b, []byte("\n"), []byte("\r\n")) }
}

func slip(change func(b []byte, at int) []byte) func(*scene) {
	return func(s *scene) {
		s.rate, s.frames, s.lead = 20e6, 8, 100*time.Microsecond
		s.editBytes = func(b []byte) []byte { return change(b, int(s.between(0.3, 0.7)*float64(len(b)))) }
	}
}

func loseByte(b []byte, at int) []byte { return slices.Delete(b, at, at+1) }

func interferer(kind loopback.InterferenceKind) func(*scene) {
	return func(s *scene) { s.interference = loopback.Interference{Kind: kind, Duty: 0.5} }
}

var faults = map[string]fault{
	"healthy":            {"", func(*scene) {}},
	"healthy, with ACKs": {"", acked},
	"healthy at 1 Mb/s": {"", func(s *scene) {
		s.mode, s.front.SNR = dsss.Mode{Rate: dsss.Rate1}, 3
		s.frames = 2
		s.front.Level = -20
	}},
	"healthy, told the truth": {"", both(offCentre, swapped, func(s *scene) { s.told.receiver = dsss.ReceiverConfig{Offset: s.front.Offset, SwapIQ: true} })},
	"small floats":            {"", both(stored(iqfile.CF32), func(s *scene) { s.editSamples = gain(-90) })},
	"large floats":            {"", both(stored(iqfile.CF32), func(s *scene) { s.editSamples = gain(90) })},
	"12 bits of 16":           {"", both(stored(iqfile.CS16), func(s *scene) { s.editSamples = gain(-24) })},
	"8 bits of 16":            {"", both(stored(iqfile.CS16), func(s *scene) { s.front.Float = false })},
	"marginal":                {"|unknown", both(wellQuantised, func(s *scene) { s.frames, s.front.Level, s.front.SNR = 12, -20, sdr.Decibels(s.between(2, 7)) })},
	"under Bluetooth":         {"|unknown", both(acked, interferer(loopback.Bluetooth))},
	"a busier neighbour":      {"", neighbour},
	"under OFDM":              {"|ofdm|ofdm unknown|unknown", both(acked, interferer(loopback.OFDM))},
	"clipped, but it decodes": {"clips", both(stored(iqfile.CS8, iqfile.CS16), func(s *scene) { s.front.Level = 4 })},
	"four quantiser steps":    {"weak", both(stored(iqfile.CS8, iqfile.CU8), func(s *scene) { s.front.Level, s.front.SNR = -31, 30 })},

	"another format":       {"format", otherFormat},
	"integers as floats":   {"format", both(stored(iqfile.CS8, iqfile.CS16), readAs(iqfile.CF32))},
	"the other byte order": {"format", both(stored("cs16_be"), readAs(iqfile.CS16))},
	"floats the other way": {"format", both(stored("cf32_be"), readAs(iqfile.CF32))},
	"8 bits in floats":     {"format", both(stored(iqfile.CF32), readAs(iqfile.CS8), func(s *scene) { s.front.Float = false })},
	"signed as unsigned":   {"|format", both(stored(iqfile.CS8), readAs(iqfile.CU8))},
	"unsigned as signed":   {"|format", both(stored(iqfile.CU8), readAs(iqfile.CS8))},
	"noisy, wrong sign":    {"format", both(stored(iqfile.CU8), readAs(iqfile.CS8), func(s *scene) { s.mode.Rate, s.front.SNR = dsss.Rate11, 10 })},

	"first byte lost":            {"skip", firstByteLost},
	"first byte lost, with ACKs": {"skip", both(firstByteLost, acked)},
	"a byte too many":            {"skip", func(s *scene) { s.editBytes = func(b []byte) []byte { return append([]byte{0}, b...) } }},
	"first I lost":               {"skip", func(s *scene) { s.editBytes = func(b []byte) []byte { return b[s.format.SampleBytes()/2:] } }},
	"skipped in error":           {"skip", func(s *scene) { s.told.SkipBytes = 1 }},
	"swapped":                    {"swap", swapped},
	"swapped at 2 Mb/s":          {"swap", both(swapped, func(s *scene) { s.mode.Rate = dsss.Rate2 })},
	"swapped, with ACKs":         {"swap", both(swapped, acked)},
	"swapped by the flag":        {"swap", func(s *scene) { s.told.receiver.SwapIQ = true }},
	"two channels":               {"channels", twoChannels},
	"one channel read as two":    {"channels|rate", func(s *scene) { s.rate, s.told.Channel, s.told.Channels = 20e6, 1, 2 }},
	"another rate":               {"rate", otherRate},
	"rate, from mid-frame":       {"rate", both(fromMidFrame, func(s *scene) { s.told.SampleRate = 25e6 })},
	"twice the rate":             {"rate", func(s *scene) { s.rate, s.told.SampleRate = 40e6, 20e6 }},
	"nearly the rate":            {"rate", func(s *scene) { s.rate, s.told.SampleRate = 20.13e6, 20e6 }},
	"another rate, weak":         {"rate", both(otherRate, func(s *scene) { s.mode, s.frames, s.front.SNR, s.front.Level = dsss.Mode{Rate: dsss.Rate1}, 2, 6, -22 })},
	"10 Msps":                    {"rate", both(everyNth(4), func(s *scene) { s.mode.Rate = dsss.Rate2 })},
	"off centre":                 {"offset", offCentre},
	"off centre, with ACKs":      {"offset", both(offCentre, acked)},
	"offset given in error":      {"offset", func(s *scene) { s.rate, s.told.receiver.Offset = 40e6, 12e6 }},

	"format and rate":       {"format rate", both(otherFormat, otherRate)},
	"format and offset":     {"format offset", both(otherFormat, offCentre)},
	"format and swap":       {"format swap", both(otherFormat, swapped)},
	"format and lost byte":  {"format skip", both(otherFormat, stored(iqfile.CS16, iqfile.CF32), readAs(iqfile.CS8), firstByteLost)},
	"format and channels":   {"channels format", both(otherFormat, twoChannels)},
	"rate and offset":       {"offset rate", both(offCentre, func(s *scene) { s.told.SampleRate = 20e6 })},
	"rate and swap":         {"rate swap", both(otherRate, swapped)},
	"rate and lost byte":    {"rate skip", both(otherRate, firstByteLost)},
	"rate and channels":     {"channels rate", both(twoChannels, func(s *scene) { s.rate, s.told.SampleRate = pick[sdr.SampleRate](s, 25e6, 30.72e6, 40e6), 20e6 })},
	"offset and swap":       {"offset swap", both(offCentre, swapped)},
	"offset and lost byte":  {"offset skip", both(offCentre, firstByteLost)},
	"channels and swap":     {"channels swap", both(twoChannels, swapped)},
	"format, rate and swap": {"format rate swap", both(otherFormat, otherRate, swapped)},

	"pristine":                  {"", pristine},
	"pristine, another format":  {"|format", both(pristine, otherFormat)},
	"pristine, another rate":    {"rate", both(pristine, otherRate)},
	"pristine, format and rate": {"format rate", both(pristine, otherFormat, otherRate)},
	"pristine, first byte lost": {"|skip", both(pristine, firstByteLost)},
	"pristine, wrong FCS":       {"fcs", both(pristine, func(s *scene) { s.wrongFCS = true })},

	"802.11g":                    {"ofdm", ofdm(ofdmFormat{})},
	"802.11n":                    {"ofdm", ofdm(ofdmFormat{ht: true})},
	"802.11n, short guard":       {"ofdm", ofdm(ofdmFormat{ht: true, shortGuard: true})},
	"OFDM at another rate":       {"ofdm", both(ofdm(ofdmFormat{}), func(s *scene) { s.told.SampleRate = 20e6 })},
	"OFDM in another format":     {"ofdm", both(ofdm(ofdmFormat{ht: true}), otherFormat)},
	"OFDM, first byte lost":      {"ofdm", both(ofdm(ofdmFormat{}), firstByteLost)},
	"OFDM in two channels":       {"ofdm", both(ofdm(ofdmFormat{}), twoChannels)},
	"OFDM prefix only":           {"ofdm", ofdmWithoutPreamble(ofdmFormat{})},
	"OFDM short prefix only":     {"ofdm", ofdmWithoutPreamble(ofdmFormat{ht: true, shortGuard: true})},
	"OFDM as strong as noise":    {"ofdm", both(ofdmWithoutPreamble(ofdmFormat{}), func(s *scene) { s.rate, s.front.SNR, s.front.Level = 20e6, 4, -20 })},
	"OFDM through a narrow band": {"ofdm", both(ofdm(ofdmFormat{}), func(s *scene) { s.rate, s.front.Offset, s.front.Bandwidth = 20e6, 0, 15e6 })},

	"CSV":    {"text", text(csv)},
	"hex":    {"text", text(func(_ *scene, b []byte) string { return fmt.Sprintf("% x", b) })},
	"base64": {"text", text(func(s *scene, _ []byte) string { return base64.StdEncoding.EncodeToString(s.randomBytes(9000)) })},
	"UTF-16": {"text", text(func(s *scene, _ []byte) string {
		return "\xff\xfe" + strings.Join(strings.Split(csv(s, nil), ""), "\x00")
	})},
	"samples among the letters": {"unknown", both(noSignal, stored(iqfile.CS8), func(s *scene) {
		s.front.DC, s.front.Level, s.front.SNR = 0.6+0.6i, -14, 18
	})},
	"text mode":             {"crlf", both(wellQuantised, stored(iqfile.CS8, iqfile.CS16, iqfile.CF32), textMode)},
	"text mode, with ACKs":  {"crlf", both(wellQuantised, stored(iqfile.CS8), acked, textMode)},
	"a byte lost part-way":  {"slip", slip(loseByte)},
	"the same, with ACKs":   {"slip", both(slip(loseByte), acked)},
	"a byte added part-way": {"slip", slip(func(b []byte, at int) []byte { return slices.Insert(b, at, 0) })},

	"under a quantiser step": {"weak", both(stored(iqfile.CS8, iqfile.CU8), func(s *scene) { s.front.DC, s.front.Level, s.front.SNR = 0, sdr.Decibels(s.between(-55, -54)), 10 })},
	"the same in 16 bits":    {"weak", both(stored(iqfile.CS16), func(s *scene) { s.front.DC, s.front.SNR, s.front.Level, s.editSamples = 0, 10, -14, gain(-89) })},
	"the same, as floats": {"weak", both(stored(iqfile.CF32), func(s *scene) {
		s.front.DC, s.front.Float, s.front.Level, s.front.SNR = 0, false, -55, 10
	})},
	"clipped noise":       {"clips", both(noSignal, stored(iqfile.CS8, iqfile.CS16), func(s *scene) { s.front.Level, s.front.SNR = 1, 1 })},
	"wrong FCS":           {"fcs", func(s *scene) { s.wrongFCS, s.front.SNR = true, max(s.front.SNR, 20) }},
	"wrong FCS at 1 Mb/s": {"fcs", func(s *scene) { s.wrongFCS, s.mode, s.frames = true, dsss.Mode{Rate: dsss.Rate1}, 1 }},
	"wrong FCS and rate":  {"unknown", both(otherRate, func(s *scene) { s.wrongFCS = true })},
	"PBCC":                {"pbcc", pbcc},
	"5 Msps":              {"slow", both(everyNth(8), func(s *scene) { s.mode.Preamble = dsss.LongPreamble })},
	"one sample":          {"short", func(s *scene) { s.editSamples = func(x []complex64) []complex64 { return x[:1] } }},

	"noise":                   {"unknown", both(noSignal, wellQuantised)},
	"noise in another format": {"unknown", both(noSignal, wellQuantised, otherFormat)},
	"narrow noise": {"unknown", both(noSignal, func(s *scene) {
		s.front.SNR, s.front.Level, s.front.Bandwidth = 1, -14, sdr.Frequency(s.between(2e6, 8e6))
	})},
	"bursts of noise": {"unknown", func(s *scene) {
		s.waveform = func() []complex64 {
			return eachSample(func(int, complex64) complex64 {
				return complex64(complex(s.random.NormFloat64(), s.random.NormFloat64()))
			})(make([]complex64, 6000))
		}
	}},
	"random bytes":         {"unknown", func(s *scene) { s.editBytes = func([]byte) []byte { return s.randomBytes(200_000) } }},
	"silence":              {"unknown", func(s *scene) { s.editSamples = eachSample(func(int, complex64) complex64 { return 0 }) }},
	"DC":                   {"unknown", func(s *scene) { s.editSamples = eachSample(func(int, complex64) complex64 { return (13 + 10i) / 128 }) }},
	"a tone":               {"unknown", tones(0)},
	"tones 250 kHz apart":  {"unknown", func(s *scene) { tones(0, 250e3/float64(s.rate))(s) }},
	"tones 1.25 MHz apart": {"unknown", func(s *scene) { tones(0, 1.25e6/float64(s.rate), 2.5e6/float64(s.rate))(s) }},
	"Bluetooth":            {"unknown", both(noSignal, wellQuantised, interferer(loopback.Bluetooth))},
	"too noisy":            {"unknown", func(s *scene) { s.mode.Rate, s.front.SNR, s.front.Level = dsss.Rate11, 0.1, -22 }},
	"only I": {"unknown", func(s *scene) {
		s.editSamples = eachSample(func(_ int, x complex64) complex64 { return complex(real(x), 0) })
	}},
	"frames cut off": {"unknown", func(s *scene) {
		s.waveform = func() []complex64 {
			whole := must(must(dsss.NewTransmitter(s.rate)).Modulate(nil, s.mode, dsss.AppendFCS(s.randomBytes(600))))
			return whole[:len(whole)*2/3]
		}
	}},
	"dropouts in frames": {"unknown", func(s *scene) {
		s.waveform = func() []complex64 {
			whole := must(must(dsss.NewTransmitter(s.rate)).Modulate(nil, s.mode, dsss.AppendFCS(s.randomBytes(600))))
			clear(whole[len(whole)*2/3:][:s.rate.Samples(3*time.Microsecond)])
			return whole
		}
	}},
}

// everyNth records at 40 Msps behind a filter, keeps one sample in n, and claims 20 Msps.
func everyNth(n int) func(*scene) {
	return func(s *scene) {
		s.rate, s.told.SampleRate, s.front.Bandwidth = 40e6, 20e6, 40e6/sdr.Frequency(n)
		s.editSamples = func(samples []complex64) (kept []complex64) {
			for group := range slices.Chunk(samples, n) {
				kept = append(kept, group[0])
			}
			return kept
		}
	}
}

// aliased is one frame of the transmitter's own at 40 Msps, averaged down to 10 Msps and said to be at 20.
func aliased(s *scene) {
	s.pristine, s.frames, s.mode, s.format = true, 1, dsss.Mode{Rate: dsss.Rate2}, iqfile.CF32
	s.rate, s.told.SampleRate, s.lead, s.gap = 40e6, 20e6, 50*time.Microsecond, 50*time.Microsecond
	s.editSamples = func(samples []complex64) (means []complex64) {
		for i := 0; i+4 <= len(samples); i += 4 {
			means = append(means, (samples[i]+samples[i+1]+samples[i+2]+samples[i+3])/4)
		}
		return means
	}
}

// pbcc sends a long preamble and a header that names 100 µs of PBCC at 5.5 Mb/s, which is BPSK at the chip rate.
func pbcc(s *scene) {
	fields, crc := []byte{55, 1 << 3, 100, 0}, uint16(0xffff)
	for i := range 8 * len(fields) {
		crc = crc>>1 ^ 0x8408*((crc^uint16(fields[i/8]>>(i%8)))&1)
	}
	plcp := slices.Concat(bytes.Repeat([]byte{0xff}, 16), []byte{0xa0, 0xf3}, fields, []byte{byte(^crc), byte(^crc >> 8)})
	s.rate = 2 * dsss.ChipRate
	s.waveform = func() (samples []complex64) {
		scrambled, symbol := byte(0b0011011), complex64(1)
		for i := range 8 * len(plcp) {
			if scrambled = scrambled<<1 | (plcp[i/8]>>(i%8)^scrambled>>3^scrambled>>6)&1; scrambled&1 == 1 {
				symbol = -symbol
			}
			for _, chip := range []complex64{1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1} {
				samples = append(samples, symbol*chip, symbol*chip)
			}
		}
		for range 1100 {
			chip := pick[complex64](s, 1, -1)
			samples = append(samples, chip, chip)
		}
		return samples
	}
}

func piecesIn(advice string) string {
	var found []string
	for _, name := range slices.Sorted(maps.Keys(pieces)) {
		if pieces[name].MatchString(advice) {
			found = append(found, name)
		}
	}
	if found == nil && advice != "" {
		return "something else"
	}
	return strings.Join(found, " ")
}

// check runs rx on a scene, and follows any flags, which must then give all its frames.
func (f fault) check(t *testing.T, s *scene, open input) {
	t.Helper()
	got := rx(t, open, s.reading())
	t.Logf("%v: %d good; %s", s, got.good, got.advice)
	if found := piecesIn(got.advice); !slices.Contains(strings.Split(f.want, "|"), found) {
		t.Fatalf("the advice is %q, not %q", found, f.want)
	}
	if flagPattern.MatchString(got.advice) {
		got = checkPromise(t, open, s.reading(), got)
	} else if f.want != "" {
		return
	}
	if got.good < s.frames-1 || got.advice != "" {
		t.Errorf("in the end there are %d good frames, and the advice %q", got.good, got.advice)
	}
}

func TestEveryFaultGetsItsAdviceAndNoOther(t *testing.T) {
	for name, f := range faults {
		seed := fnv.New32()
		must(seed.Write([]byte(name)))
		for i := range *scenesPerFault {
			if testing.Short() && (i > 0 || seed.Sum32()%8 > 0) {
				break
			}
			t.Run(fmt.Sprintf("%s/%d", name, i), func(t *testing.T) {
				t.Parallel()
				s := newScene(uint64(seed.Sum32())<<16 + uint64(i))
				if f.apply(s); (int(seed.Sum32()>>8)+i)%2 == 0 {
					f.check(t, s, asFile(t, s.stored()))
				} else {
					f.check(t, s, asPipe(s.stored()))
				}
			})
		}
	}
}

// These frames also decode as integers and 2 MHz off, and there with a lower EVM.
func TestNoNeedlessFlagGoesWithTheRate(t *testing.T) {
	for _, seed := range []uint64{3, 6} {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s := newScene(seed)
			aliased(s)
			fault{want: "rate"}.check(t, s, asPipe(s.stored()))
		})
	}
}
