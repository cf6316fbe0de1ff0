package calibration

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
)

// key ties a line of the file to a field. Its value is whatever the TOML parser made of the line.
type key struct {
	name string
	// heading, if set, is a comment before the line.
	heading string
	format  func() string
	set     func(value any) error
}

func (k key) under(heading string) key {
	k.heading = heading
	return k
}

// keys lists the lines of version 1. All are required.
func (c *Calibration) keys() []key {
	const megahertz, lowestRate, highestRate = 1e6, float64(dsss.MinSampleRate / 1e6), float64(sdr.NativeRate / 1e6)
	return slices.Concat([]key{
		serial("receiver", &c.Receiver).under("The set-up"),
		serial("transmitter", &c.Transmitter),
		number("frequency_mhz", &c.Frequency, megahertz, 1, 6000, 0),
		toggle("amp", &c.Amp),

		number("rx_sample_rate_msps", &c.ReceiveRate, megahertz, lowestRate, highestRate, 0).under("Recommended"),
		number("tx_sample_rate_msps", &c.TransmitRate, megahertz, lowestRate, highestRate, 0),
		number("tx_transfer_samples", &c.TransmitTransfer, 1, 8192, 131072, 8192),
		number("lna_gain_db", &c.LNAGain, 1, 0, 40, 8),
		number("vga_gain_db", &c.VGAGain, 1, 0, 62, 2),
		number("tx_gain_db", &c.TXGain, 1, 0, 47, 1),
		timing("timing", &c.Timing),

		latency("usual_delay_ms", &c.UsualDelay).under("Measured"),
		latency("worst_delay_ms", &c.WorstDelay),
		latency("turnaround_ms", &c.Turnaround),
		latency("to_transmit_ms", &c.ToTransmit),
		latency("to_receive_ms", &c.ToReceive),
		latency("jitter_ms", &c.Jitter),
		number("clock_offset_ppm", &c.ClockOffset, 1, -400, 400, 0),
		number("leak_dbc", &c.Leak, 1, -200, 40, 0),
	}, c.Overruns.keys("overrun"), c.Underruns.keys("underrun"))
}

func (s *Shortfalls) keys(kind string) []key {
	return []key{
		number(kind+"s", &s.Count, 1, 0, 1e7, 1),
		number(kind+"s_within_s", &s.Within, float64(time.Second), 0.01, 1e5, 0),
		latency("longest_"+kind+"_ms", &s.Longest),
	}
}

func latency(name string, field *time.Duration) key {
	return number(name, field, float64(time.Millisecond), 0, 10_000, 0)
}

// number is a key in a unit of so many of the field's own, within bounds and, unless that is zero, on a step.
func number[T ~float64 | ~int64 | ~int](name string, field *T, unit, least, most, step float64) key {
	return key{
		name: name,
		format: func() string {
			return strconv.FormatFloat(math.Round(float64(*field)/unit*1e6)/1e6+0, 'f', -1, 64)
		},
		set: func(value any) error {
			x, isNumber := value.(float64)
			if whole, isWhole := value.(int64); isWhole {
				x, isNumber = float64(whole), true
			}
			switch {
			case !isNumber:
				return errors.New("must be a number, with no quotes or unit")
			case !(x >= least && x <= most):
				return fmt.Errorf("must be from %g to %g, not %g", least, most, x)
			case step != 0 && math.Mod(x, step) != 0:
				return fmt.Errorf("must be a multiple of %g, not %g", step, x)
			}
			*field = T(math.Round(x*1e6) * unit / 1e6)
			return nil
		},
	}
}

func toggle(name string, field *bool) key {
	return key{name: name, format: func() string { return strconv.FormatBool(*field) }, set: func(value any) error {
		on, isBool := value.(bool)
		if *field = on; !isBool {
			return errors.New("must be true or false")
		}
		return nil
	}}
}

func serial(name string, field *string) key {
	odd := func(r rune) bool { return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	return key{name: name, format: func() string { return strconv.Quote(*field) }, set: func(value any) error {
		text, isText := value.(string)
		if *field = text; !isText || strings.ContainsFunc(text, odd) {
			return errors.New("must be a serial number in quotes")
		}
		return nil
	}}
}

func timing(name string, field *profile.Profile) key {
	const none = "none"
	return key{name: name, format: func() string { return strconv.Quote(cmp.Or(field.Name, none)) }, set: func(value any) error {
		text, _ := value.(string)
		if *field, _ = profile.Parse(text); text != none && !slices.Contains(profile.Stretched(), *field) {
			return errors.New(`must be "hackrf", "hackrf-slow" or "none"`)
		}
		return nil
	}}
}
