package dsss

import (
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/zcradio/zcradio/internal/dsp"
	"github.com/zcradio/zcradio/sdr"
)

// Constants of the 802.11b physical layer.
const (
	// ChipRate is 11 million chips per second, in every mode.
	ChipRate = dsp.ChipRate
	// MaxPSDUBytes is the longest frame that the physical layer carries.
	MaxPSDUBytes = 4095
	// MinSampleRate and MaxSampleRate bound what the transmitter and the receiver take:
	// 11 to 100 Msps.
	MinSampleRate sdr.SampleRate = dsp.MinSampleRate
	MaxSampleRate sdr.SampleRate = dsp.MaxSampleRate

	chipsPerMicrosecond = 11
)

func checkSampleRate(rate sdr.SampleRate) error {
	if rate >= MinSampleRate && rate <= MaxSampleRate {
		return nil
	}
	return fmt.Errorf("a sample rate of %v does not suit 802.11b: use %v to %v", rate, MinSampleRate, MaxSampleRate)
}

// Rate is a PSDU's bit rate in units of 100 kb/s, as in the header's SIGNAL field.
type Rate uint8

// The four rates: DBPSK and DQPSK over the Barker code, and CCK with 4 and 8 bits a symbol.
const (
	Rate1   Rate = 10
	Rate2   Rate = 20
	Rate5p5 Rate = 55
	Rate11  Rate = 110
)

// ParseRate reads a rate in Mb/s: "1", "2", "5.5" or "11".
func ParseRate(mbps string) (Rate, error) {
	if value, err := strconv.ParseFloat(mbps, 64); err == nil {
		for _, rate := range []Rate{Rate1, Rate2, Rate5p5, Rate11} {
			if rate.Mbps() == value {
				return rate, nil
			}
		}
	}
	return 0, fmt.Errorf("802.11b has no rate %q: use 1, 2, 5.5 or 11 (Mb/s)", mbps)
}

// Mbps returns the rate in Mb/s.
func (r Rate) Mbps() float64 { return float64(r) / 10 }

// String returns the rate as in "5.5 Mb/s".
func (r Rate) String() string { return fmt.Sprintf("%g Mb/s", r.Mbps()) }

func (r Rate) valid() bool { return r == Rate1 || r == Rate2 || r.isCCK() }

func (r Rate) isCCK() bool { return r == Rate5p5 || r == Rate11 }

func (r Rate) chipsPerSymbol() int {
	if r.isCCK() {
		return cckChips
	}
	return barkerChips
}

func (r Rate) bitsPerSymbol() int { return int(r) * r.chipsPerSymbol() / (10 * chipsPerMicrosecond) }

func (r Rate) symbolsIn(bytes int) int { return 8 * bytes / r.bitsPerSymbol() }

// microseconds returns how long a PSDU lasts, rounded up as the header's LENGTH is.
func (r Rate) microseconds(psduBytes int) int { return (80*psduBytes + int(r) - 1) / int(r) }

// Preamble is one of the two forms of a frame's start.
type Preamble uint8

// The long preamble and its header take 192 µs, the short 96 µs.
const (
	LongPreamble Preamble = iota
	ShortPreamble
)

// String returns "long" or "short", or else "invalid".
func (p Preamble) String() string {
	switch p {
	case LongPreamble:
		return "long"
	case ShortPreamble:
		return "short"
	}
	return "invalid"
}

// Duration returns the time from a frame's start to its PSDU, or zero if p is invalid.
func (p Preamble) Duration() time.Duration {
	switch p {
	case LongPreamble:
		return 192 * time.Microsecond
	case ShortPreamble:
		return 96 * time.Microsecond
	}
	return 0
}

// Mode is how a frame is sent.
type Mode struct {
	Rate     Rate
	Preamble Preamble
}

// Modes returns the seven modes of 802.11b.
func Modes() []Mode {
	return []Mode{
		{Rate1, LongPreamble}, {Rate2, LongPreamble}, {Rate5p5, LongPreamble}, {Rate11, LongPreamble},
		{Rate2, ShortPreamble}, {Rate5p5, ShortPreamble}, {Rate11, ShortPreamble},
	}
}

// Validate says why m is not one of [Modes], or returns nil.
func (m Mode) Validate() error {
	switch {
	case !m.Rate.valid():
		return fmt.Errorf("802.11b has no rate of %v: use Rate1, Rate2, Rate5p5 or Rate11", m.Rate)
	case m.Preamble > ShortPreamble:
		return fmt.Errorf("802.11b has no preamble number %d: use the long or the short one", m.Preamble)
	case m.Rate == Rate1 && m.Preamble == ShortPreamble:
		return errors.New("802.11b has no short preamble at 1 Mb/s: use the long one, or 2 Mb/s or more")
	}
	return nil
}

// Airtime returns how long a frame lasts, rounded up to a microsecond as the standard does.
// It is zero for an invalid mode, and for a size that is negative or above 16 MiB.
func (m Mode) Airtime(psduBytes int) time.Duration {
	if m.Validate() != nil || psduBytes < 0 || psduBytes > 1<<24 {
		return 0
	}
	return m.Preamble.Duration() + time.Duration(m.Rate.microseconds(psduBytes))*time.Microsecond
}

// String returns the mode as in "11 Mb/s long".
func (m Mode) String() string { return m.Rate.String() + " " + m.Preamble.String() }
