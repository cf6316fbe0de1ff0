package iqfile

import (
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/zcradio/zcradio/internal/parse"
	"github.com/zcradio/zcradio/internal/parse/decompress"
)

const (
	extensionWAV     = ".wav"
	extensionData    = ".sigmf-data"
	extensionMeta    = ".sigmf-meta"
	extensionArchive = ".sigmf"
	// extensionURHArchive is Universal Radio Hacker's tar file with one recording of cf32.
	extensionURHArchive = ".coco"
)

// ParseName returns what a file's name says, by the habits of gqrx, rtl_433, SDR++, hackrf_transfer,
// osmocom_fft, PortaPack and Universal Radio Hacker: "x_2437MHz_20Msps.cs8" says all but the time.
// It looks past a compressor's extension. An ambiguous frequency is left unknown.
func ParseName(path string) Metadata {
	named, _ := parseName(path)
	return named
}

func parseName(path string) (Metadata, parse.Naming) {
	name := strings.ToLower(filepath.Base(decompress.TrimExtension(path)))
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
	case ".npy":
		named.Container = NumPy
	case ".sdriq":
		named.Container = SDRangel
	case extensionURHArchive:
		named.Format = CF32
	default:
		named.Format, _ = ParseFormat(strings.TrimPrefix(extension, "."))
		if named.Format == "" {
			stem = name // The dot may be a decimal point.
		}
	}
	if gqrx, ok := parseGqrxName(stem); ok {
		return named.or(gqrx), parse.Naming{}
	}
	naming := parse.FileName(stem)
	named.Frequency, named.SampleRate = naming.Frequency, naming.SampleRate
	return named, naming
}

// parseGqrxName reads gqrx_DATE_TIME_FREQUENCY_RATE_fc. A field that does not parse stays unknown.
func parseGqrxName(stem string) (named Metadata, ok bool) {
	_, rest, found := strings.Cut(stem, "gqrx_")
	fields := strings.Split(rest, "_")
	if !found || len(fields) < 5 || !strings.HasPrefix(fields[4], "fc") || strings.Trim(strings.Join(fields[:4], ""), "0123456789") != "" {
		return named, false
	}
	named.Format = CF32
	named.Time, _ = time.Parse("20060102150405", fields[0]+fields[1])
	named.Frequency, _ = parse.Frequency(fields[2])
	named.SampleRate, _ = parse.SampleRate(fields[3])
	return named, true
}

// readName returns what a name says, and keeps its doubts until it is known whether they matter.
func (r *Reader) readName(path string) Metadata {
	named, naming := parseName(path)
	r.namings = append(r.namings, naming)
	return named
}

// warnOfNames tells of each ambiguous name that nothing else has settled.
func (r *Reader) warnOfNames() {
	for _, naming := range slices.Compact(r.namings) {
		if naming.FrequencyDoubt != "" && r.metadata.Frequency == 0 {
			r.options.warnf("%s", naming.FrequencyDoubt)
		}
		if naming.RateDoubt != "" && r.options.Override.SampleRate == 0 && r.metadata.SampleRate == naming.SampleRate {
			r.options.warnf("%s", naming.RateDoubt)
		}
	}
}
