package iqfile

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// Errors for a recording that does not say what it holds. Set the field in [ReadOptions].
var (
	ErrUnknownFormat     = errors.New("the sample format is unknown")
	ErrUnknownSampleRate = errors.New("the sample rate is unknown")
)

var errNoSamples = errors.New("the recording is empty")

// The bounds of SigMF's schema, which serve for every container.
const (
	maxSampleRate = 1e12
	maxFrequency  = 1e12
)

// Container is what holds a recording's samples.
type Container string

// The containers.
const (
	Raw          Container = "raw"
	WAV          Container = "wav"
	SigMF        Container = "sigmf"         // x.sigmf-data beside x.sigmf-meta
	SigMFArchive Container = "sigmf-archive" // such pairs in a tar file, x.sigmf, or else any tar file with a recording

	// These are read but not written.

	NumPy    Container = "npy"
	SDRangel Container = "sdriq"
	GNURadio Container = "gnuradio-meta" // the file meta sink, with headers inline or in x.hdr
)

// Metadata describes a recording. A zero field is unknown.
type Metadata struct {
	Container  Container
	Format     Format
	SampleRate sdr.SampleRate
	// Frequency is what the radio was tuned to, and Time when it took the first sample.
	Frequency sdr.Frequency
	Time      time.Time
}

// Capture is a stretch of a recording with one tuning and no gap in time.
// It lasts until the next one. A zero Frequency or Time is unknown.
type Capture struct {
	Start     sdr.SampleCount
	Frequency sdr.Frequency
	Time      time.Time
}

// or fills m's unknown fields from other.
func (m Metadata) or(other Metadata) Metadata {
	return Metadata{
		Container:  cmp.Or(m.Container, other.Container),
		Format:     cmp.Or(m.Format, other.Format),
		SampleRate: cmp.Or(m.SampleRate, other.SampleRate),
		Frequency:  cmp.Or(m.Frequency, other.Frequency),
		Time:       cmp.Or(m.Time, other.Time),
	}
}

// encoding checks that m says all that it takes to read or write samples.
func (m Metadata) encoding() (encoding, error) {
	switch {
	case m.Format == "":
		return encoding{}, ErrUnknownFormat
	case m.SampleRate == 0:
		return encoding{}, ErrUnknownSampleRate
	case !(m.SampleRate >= 1 && m.SampleRate <= maxSampleRate):
		return encoding{}, fmt.Errorf("a sample rate of %g is outside 1 to %g", float64(m.SampleRate), maxSampleRate)
	case !(m.Frequency >= -maxFrequency && m.Frequency <= maxFrequency):
		return encoding{}, fmt.Errorf("a frequency of %g Hz is beyond %g", float64(m.Frequency), maxFrequency)
	}
	return findEncoding(m.Format)
}

// ReadOptions adjusts how a recording is read. The zero value uses what the recording says.
type ReadOptions struct {
	// Override replaces what the recording says. Its Container is ignored. With a Format,
	// metadata that cannot be read is only a warning.
	Override Metadata
	// Assume supplies, with a warning, a Format or SampleRate that nothing else gives.
	Assume Metadata
	// Recording names one of several recordings in an archive. By default they are read in turn.
	Recording string
	// Channel chooses one of several channels, counting from 1. By default the first is read, with a warning.
	// Channels is how many are interleaved, sample by sample. It replaces what the recording says.
	Channel, Channels int
	// SkipBytes is how many bytes come before the first sample, beside any header that is known.
	SkipBytes int64
	// Gap, if set, is told by Read and ReadAt of each stretch of missing samples that they give as zeros.
	Gap func(start, end sdr.SampleCount)
	// Warn, if set, is told of faults that reading can get past, such as a file cut short.
	// It may be called from within Read and ReadAt.
	Warn func(message string)
}

func (o ReadOptions) warnf(format string, args ...any) {
	if o.Warn != nil {
		o.Warn(fmt.Sprintf(format, args...))
	}
}

// resolve joins the options with what a recording says of itself and of its number of channels.
func (o ReadOptions) resolve(found Metadata, channels int) (Metadata, *decoder, error) {
	known := o.Override.or(found)
	assumed := known.or(Metadata{Format: o.Assume.Format, SampleRate: o.Assume.SampleRate})
	stored, err := assumed.encoding()
	if err != nil {
		return Metadata{}, nil, err
	}
	if known.Format == "" {
		o.warnf("%v: assuming %s", ErrUnknownFormat, stored.format)
	}
	if known.SampleRate == 0 {
		o.warnf("%v: assuming %v", ErrUnknownSampleRate, assumed.SampleRate)
	}
	assumed.Container, assumed.Format = found.Container, stored.format
	decoder, err := o.newDecoder(stored, channels)
	return assumed, decoder, err
}

func (o ReadOptions) warnOfCut(bytesOver int64, d *decoder) {
	o.warnf("the recording ends in the middle of a sample (%d of its %d bytes): reading up to the cut", bytesOver, d.strideBytes())
}
