// This file reads a header of GNU Radio's file meta sink: one dictionary with fixed keys, and one of stream tags.

package iqfile

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

const (
	// extensionDetached is added to the name of the samples' file.
	extensionDetached = ".hdr"
	// leastGNURadioHeaderBytes is the fixed dictionary and an empty one of tags.
	leastGNURadioHeaderBytes = 150
)

// gnuRadioFormats is indexed by gr_file_types. Its "long" has 32 bits, and its "long long" no format here.
var gnuRadioFormats = [...]Format{CS8, CS16, CS32, CS32, "", CF32, "cf64"}

// isGNURadio looks for a dictionary that starts with any of the fixed keys, whose order varies by version.
func isGNURadio(start []byte) bool {
	r := pmtReader{rest: start}
	if link := r.unsigned(1); link != pmtPair && link != pmtDict || r.unsigned(1) != pmtPair || r.unsigned(1) != pmtSymbol {
		return false
	}
	switch string(r.take(r.unsigned(2))) {
	case "version", "rx_rate", "rx_time", "size", "type", "cplx", "strt", "bytes":
		return true
	}
	return false
}

func parseGNURadioHeader(in cursor) (segment, error) {
	s, fields := segment{headerBytes: leastGNURadioHeaderBytes}, map[string]pmtNumbers{}
	const roomForFixedKeys = 1024
	start := in.peek(roomForFixedKeys)
	r := pmtReader{rest: start}
	r.dictionary(fields)
	fixedBytes, headerBytes, dataBytes := len(start)-len(r.rest), fields["strt"].at(0), fields["bytes"].at(0)
	if headerBytes > maxHeaderBytes {
		return s, fmt.Errorf("the GNU Radio header passes the limit of %d KiB", maxHeaderBytes>>10)
	}
	if !(headerBytes >= float64(fixedBytes) && dataBytes >= 0 && dataBytes < toEnd) {
		return s, errors.New("the GNU Radio header is damaged or cut short")
	}
	s.headerBytes, s.dataBytes = int64(headerBytes), int64(dataBytes)
	header := in.peek(int(s.headerBytes))
	if r.failed || len(header) < int(s.headerBytes) {
		return s, errors.New("the GNU Radio header is damaged or cut short")
	}
	// Tags that cannot be read cost only the frequency.
	(&pmtReader{rest: header[fixedBytes:]}).dictionary(fields)

	if rate := fields["rx_rate"].at(0); rate >= 1 && rate <= maxSampleRate {
		s.metadata.SampleRate = sdr.SampleRate(rate)
	}
	if hertz := fields["rx_freq"].at(0); math.Abs(hertz) <= maxFrequency {
		s.metadata.Frequency = sdr.Frequency(hertz)
	}
	const latestSecond = 1 << 34
	if seconds, fraction := fields["rx_time"].at(0), fields["rx_time"].at(1); seconds+fraction > 0 && math.Abs(seconds)+math.Abs(fraction) < latestSecond {
		s.metadata.Time = time.Unix(int64(seconds), int64(math.Round(fraction*1e9))).UTC()
	}
	return s, describeGNURadioItem(&s, fields["type"].at(0), fields["size"].at(0), fields["cplx"].at(0) != 0)
}

// describeGNURadioItem finds the samples in a stream's item, which may be a vector.
func describeGNURadioItem(s *segment, kind, itemBytes float64, isComplex bool) error {
	if !(kind >= 0 && kind < float64(len(gnuRadioFormats))) || gnuRadioFormats[int(kind)] == "" {
		return fmt.Errorf("the GNU Radio header gives the type %g, which is not read", kind)
	}
	format := gnuRadioFormats[int(kind)]
	samples := itemBytes / float64(format.SampleBytes())
	// Radios give integers as a stream of I and Q in turn, which GNU Radio does not call complex.
	if !isComplex && strings.HasPrefix(string(format), "cf") && samples != 1 {
		return errors.New("the GNU Radio recording is real-valued, not I/Q")
	}
	if s.metadata.Format, s.channels = format, 1; samples > 1 && samples <= likelyChannels && samples == math.Trunc(samples) {
		s.channels = int(samples)
	}
	return nil
}
