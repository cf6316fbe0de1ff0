package iqfile

import (
	"cmp"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/zcradio/zcradio/internal/parse"
	"github.com/zcradio/zcradio/sdr"
)

const (
	extensionWAV     = ".wav"
	extensionData    = ".sigmf-data"
	extensionMeta    = ".sigmf-meta"
	extensionArchive = ".sigmf"

	// A bare "11M" in a name is more likely a bit rate or a sample rate than a frequency.
	lowestBareFrequency = 100e6

	namedNumber = `\d+(?:\.\d+)?(?:e[+-]?\d+)?`
)

var (
	gqrxName       = regexp.MustCompile(`gqrx_(\d{8}_\d{6})_(\d+)_(\d+)_fc`)
	osmocomName    = regexp.MustCompile(`-f(` + namedNumber + `)-s(` + namedNumber + `)(?:-t|$)`)
	namedQuantity  = regexp.MustCompile(namedNumber + `[a-z]*|[a-z][a-z0-9]*`)
	quantitySuffix = regexp.MustCompile(`^` + namedNumber + `([kmg]?)(hz|sps|)$`)
)

// ParseName returns what a file's name says, by the habits of gqrx, rtl_433, SDR++,
// hackrf_transfer, osmocom_fft and PortaPack: "x_2437MHz_20Msps.cs8" says all but the time.
func ParseName(path string) Metadata {
	name := strings.ToLower(filepath.Base(path))
	extension := filepath.Ext(name)
	stem := strings.TrimSuffix(name, extension)

	named := Metadata{Container: Raw}
	switch extension {
	case extensionWAV:
		named.Container = WAV
	case extensionData, extensionMeta:
		named.Container = SigMF
	case extensionArchive:
		named.Container = SigMFArchive
	default:
		named.Format, _ = ParseFormat(strings.TrimPrefix(extension, "."))
		if named.Format == "" {
			stem = name // The dot may be a decimal point.
		}
	}
	return named.or(parseToolName(stem)).or(parseQuantities(stem))
}

// parseToolName reads the names in which only a number's place says what it is.
// A field that does not parse stays unknown.
func parseToolName(stem string) (named Metadata) {
	if fields := gqrxName.FindStringSubmatch(stem); fields != nil {
		named.Format = CF32
		named.Time, _ = time.Parse("20060102_150405", fields[1])
		named.Frequency, _ = parse.Frequency(fields[2])
		named.SampleRate, _ = parse.SampleRate(fields[3])
	} else if fields := osmocomName.FindStringSubmatch(stem); fields != nil {
		named.Frequency, _ = parse.Frequency(fields[1])
		named.SampleRate, _ = parse.SampleRate(fields[2])
	}
	return named
}

// parseQuantities finds the first numbers with units. Failing those it follows rtl_433,
// where a bare M marks the frequency and a bare k the sample rate.
func parseQuantities(stem string) Metadata {
	var explicit, bare Metadata
	for _, word := range namedQuantity.FindAllString(stem, -1) {
		fields := quantitySuffix.FindStringSubmatch(word)
		if fields == nil {
			continue
		}
		var frequency sdr.Frequency
		var rate sdr.SampleRate
		frequency, _ = parse.Frequency(word)
		rate, _ = parse.SampleRate(word)
		switch prefix, unit := fields[1], fields[2]; {
		case unit == "hz":
			explicit.Frequency = cmp.Or(explicit.Frequency, frequency)
		case unit == "sps":
			explicit.SampleRate = cmp.Or(explicit.SampleRate, rate)
		case prefix == "m" && frequency > lowestBareFrequency:
			bare.Frequency = cmp.Or(bare.Frequency, frequency)
		case prefix == "k":
			bare.SampleRate = cmp.Or(bare.SampleRate, rate)
		}
	}
	return explicit.or(bare)
}
