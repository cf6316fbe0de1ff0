package impair

import (
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// The units of labels.
const megahertz, kilohertz, hertz, microseconds, nanoseconds = 1e6, 1e3, 1, 1e3, 1

// Parameter is one setting as a person names it.
type Parameter struct {
	Name  string
	Help  string
	Value pflag.Value
	// Label names a plot's axis, with the unit. It is empty unless the value is a number.
	Label string
	// Number returns the value in the label's unit.
	Number func() float64
}

// Parameters returns the settings by name. Setting one's Value changes s.
func (s *Settings) Parameters() []Parameter {
	return []Parameter{
		number("snr", "Ec/N0 of every link, in dB", "Ec/N0 (dB)", &s.SNR, "dB", -30, 200),
		number("ppm", "bound on each clock's error; in a network it also moves the carrier", "Clock error (ppm)", &s.PPM, "ppm", 0, 1000),
		Numeric("cfo", "bound on each carrier's own error, such as 120k", "Carrier offset (kHz)", flagvalue.Frequency(&s.CFO), &s.CFO, kilohertz),
		number("gain-spread", "bound on each sender's path gain, up or down, in dB", "Gain spread (dB)", &s.GainSpread, "dB", 0, 60),
		Numeric("delay", "bound on each sender's propagation delay", "Delay (ns)", flagvalue.Duration(&s.Delay), &s.Delay, nanoseconds),
		Numeric("delay-spread", "RMS delay spread of multipath, such as 100ns; see also --fading", "RMS delay spread (ns)", flagvalue.Duration(&s.DelaySpread), &s.DelaySpread, nanoseconds),
		{Name: "fading", Help: "whether each frame's energy fades, flat or by --delay-spread; --snr is then the mean", Value: flagvalue.Choice(&s.Fading, NoFading, Rayleigh)},
		Numeric("doppler", "largest Doppler shift, such as 100: Rayleigh fading that belongs to the link and evolves in time", "Doppler shift (Hz)", flagvalue.Frequency(&s.Doppler), &s.Doppler, hertz),
		Numeric("echo-delay", "add an echo this much later, such as 1us", "Echo delay (ns)", flagvalue.Duration(&s.Echo.Delay), &s.Echo.Delay, nanoseconds),
		number("echo-gain", "the echo's level over the first path's, in dB", "Echo over first path (dB)", &s.Echo.Gain, "dB", -50, 20),
		Numeric("echoes", "number of echoes, each as far from the last in delay and gain", "Echoes", flagvalue.Count(&s.Echoes, 1, len(loopback.Signal{}.Echoes)), &s.Echoes, 1),

		{Name: "pulse", Help: "shape of a chip: zcradio's own, a root raised cosine or low-passed squares", Value: flagvalue.Choice(&s.Pulse, OwnPulse, RRCPulse, SquarePulse)},
		number("roll-off", "roll-off of a root-raised-cosine pulse (default 0.5)", "Roll-off", &s.RollOff, "", 0.1, 1),
		Numeric("pulse-cutoff", "cutoff of the filter behind square chips (default 8M)", "Cutoff of square chips (MHz)", flagvalue.Frequency(&s.PulseCutoff), &s.PulseCutoff, megahertz),
		optional("distortion", "add distortion this many dB below each frame", "Signal to distortion (dB)", &s.Distortion, -20),
		number("phase-settling", "phase error at a frame's start, in degrees, gone in some microseconds", "Phase error at the start (degrees)", &s.PhaseSettling, "deg", -3600, 3600),
		Numeric("carrier-settling", "carrier error at a frame's start, such as 25k, which decays", "Carrier error at the start (kHz)",
			flagvalue.Frequency(&s.CarrierSettling.Offset), &s.CarrierSettling.Offset, kilohertz),
		Numeric("carrier-settling-time", "time in which that error falls by 1/e", "Carrier's settling time (µs)",
			flagvalue.Duration(&s.CarrierSettling.Time), &s.CarrierSettling.Time, microseconds),
		Numeric("carrier-drift", "how far the carrier moves in each millisecond of a frame, such as 20k", "Carrier drift in a millisecond (kHz)",
			flagvalue.Frequency(&s.CarrierDrift), &s.CarrierDrift, kilohertz),
		number("phase-noise", "RMS phase noise of each sender, in degrees", "RMS phase noise (degrees)", &s.PhaseNoise.RMS, "deg", 0, 360),
		Numeric("phase-noise-corner", "where the phase noise's spectrum starts to fall", "Corner of phase noise (kHz)",
			flagvalue.Frequency(&s.PhaseNoise.Corner), &s.PhaseNoise.Corner, kilohertz),
		number("gain-step", "step of the receiver's gain at a random time in each PSDU, in dB", "Gain step (dB)", &s.GainStep.Gain, "dB", -60, 60),
		Toggle("gain-step-signal-only", "step the frame alone, and not the noise", &s.GainStep.SignalOnly),

		Numeric("level", "signal level at the converter, in dBFS; auto is -14, or less in strong noise", "Signal level (dBFS)",
			LevelOrAuto(&s.Level), &s.Level, 1),
		Toggle("float", "leave samples as floats, neither rounded to 8 bits nor clipped", &s.Float),
		Numeric("bandwidth", "full width of the receive filter, such as 15M (default none)", "Receive bandwidth (MHz)", flagvalue.Frequency(&s.Bandwidth), &s.Bandwidth, megahertz),
		Numeric("offset", "the channel's centre less the receiver's", "Channel offset (MHz)", flagvalue.Frequency(&s.Offset), &s.Offset, megahertz),
		number("dc", "DC offset, as a share of full scale", "DC (share of full scale)", &s.DC, "", 0, 1),
		number("dc-drift", "how far the DC wanders, as a share of full scale", "DC drift (share of full scale)", &s.DCDrift, "", 0, 1),
		number("iq-gain", "gain error of Q against I, in dB", "I/Q gain error (dB)", &s.IQGain, "dB", -40, 40),
		number("iq-phase", "phase error of Q against I, in degrees", "I/Q phase error (degrees)", &s.IQPhase, "deg", -90, 90),
		Toggle("swap-iq", "swap I and Q in every receiver", &s.SwapIQ),
		optional("tone", "add a steady tone this many dB below the signal", "Signal to tone (dB)", &s.Tone, -60),
		Numeric("tone-frequency", "the tone's distance from the centre", "Tone frequency (MHz)", flagvalue.Frequency(&s.ToneFrequency), &s.ToneFrequency, megahertz),
		Numeric("tones", "number of tones that share that power; all but the first lie at random in the channel", "Tones", flagvalue.Count(&s.Tones, 1, 16), &s.Tones, 1),
		number("noise-swing", "swing of the noise floor from lowest to highest, in dB", "Swing of the noise floor (dB)", &s.NoiseSwing.Depth, "dB", 0, 60),
		Numeric("noise-swing-frequency", "how often the floor swings", "Frequency of the swing (Hz)", flagvalue.Frequency(&s.NoiseSwing.Frequency), &s.NoiseSwing.Frequency, hertz),
		Toggle("noise-swing-square", "let the floor jump between its two levels, in place of a sinusoid", &s.NoiseSwing.Square),

		{Name: "interferer", Help: "bursts of another user of the band", Value: flagvalue.Choice(&s.Interferer, NoInterferer, Bluetooth, OFDM, Oven, DSSS)},
		number("interferer-gain", "the interferer's level over the signal's, in dB", "Interferer over signal (dB)", &s.InterfererGain, "dB", -60, 60),
		number("interferer-duty", "share of the time that the interferer is on", "Interferer's duty", &s.InterfererDuty, "", 0, 1),
		Numeric("interferer-offset", "a dsss interferer's channel less this one, such as 25M", "Interferer's offset (MHz)", flagvalue.Frequency(&s.InterfererOffset), &s.InterfererOffset, megahertz),
		Numeric("foreign-aps", "other networks' access points, each with a 1 Mb/s beacon every 102.4ms", "Foreign access points",
			flagvalue.Count(&s.ForeignAPs, 0, maxForeignAPs), &s.ForeignAPs, 1),
		number("foreign-ap-gain", "their beacons' level over the signal's, in dB", "Beacons over signal (dB)", &s.ForeignAPGain, "dB", -60, 60),
	}
}

// Has reports whether a name is one of [Settings.Parameters].
func (s Settings) Has(name string) bool {
	return slices.ContainsFunc(s.Parameters(), func(p Parameter) bool { return p.Name == name })
}

// FrameParameters returns the settings that are timed by the test frame of a single link.
func (s *Settings) FrameParameters() []Parameter {
	return []Parameter{
		{Name: "interferer-at", Help: "aim one burst at each frame: from before its preamble, or within its PSDU", Value: flagvalue.Choice(&s.InterfererAt, AtRandom, AtPreamble, AtPSDU)},
		Numeric("overlap-gain", "overlap each frame with a second, this many dB stronger, and count the loss of each as rx would", "Second frame over first (dB)",
			NumberOrWord(&s.OverlapGain, -60, 60, "off", Off), &s.OverlapGain, 1),
		Numeric("overlap-delay", "how much later the second frame starts, and up to 1us more", "Delay of second frame (µs)", flagvalue.Duration(&s.OverlapDelay), &s.OverlapDelay, microseconds),
	}
}

// Bind adds a flag for each parameter.
func Bind(flags *pflag.FlagSet, parameters []Parameter) {
	for _, parameter := range parameters {
		flag := flags.VarPF(parameter.Value, parameter.Name, "", parameter.Help)
		if parameter.Value.Type() == "bool" {
			flag.NoOptDefVal = "true"
		}
	}
}

// Toggle returns a parameter that is on or off.
func Toggle(name, help string, target *bool) Parameter {
	return Parameter{Name: name, Help: help, Value: (*toggle)(target)}
}

func number[T ~float64](name, help, label string, target *T, unit string, lowest, highest T) Parameter {
	return Numeric(name, help, label, flagvalue.Number(target, unit, lowest, highest), target, 1)
}

// Numeric returns a parameter whose value sets target, and whose label's unit is so many of target's.
func Numeric[T ~float64 | ~int64 | ~int | ~uint8](name, help, label string, value pflag.Value, target *T, unit float64) Parameter {
	return Parameter{Name: name, Help: help, Value: value, Label: label, Number: func() float64 { return float64(*target) / unit }}
}

func optional(name, help, label string, target *sdr.Decibels, lowest sdr.Decibels) Parameter {
	return Numeric(name, help, label, NumberOrWord(target, lowest, Off, "off", Off), target, 1)
}

// NumberOrWord returns a flag for a number of decibels, or a word that stands for one special value.
func NumberOrWord(target *sdr.Decibels, lowest, highest sdr.Decibels, word string, special sdr.Decibels) pflag.Value {
	return numberOrWord{flagvalue.Number(target, "dB", lowest, highest), target, word, special}
}

// LevelOrAuto returns a flag for a level in dBFS, or "auto" for [Automatic].
func LevelOrAuto(target *sdr.Decibels) pflag.Value {
	return numberOrWord{flagvalue.Number(target, "dBFS", -100, 40), target, "auto", Automatic}
}

type numberOrWord struct {
	pflag.Value
	target  *sdr.Decibels
	word    string
	special sdr.Decibels
}

func (n numberOrWord) Set(text string) error {
	if strings.EqualFold(text, n.word) {
		*n.target = n.special
		return nil
	}
	return n.Value.Set(text)
}

func (n numberOrWord) String() string {
	if *n.target == n.special {
		return n.word
	}
	return n.Value.String()
}

// toggle is a flag that needs no value.
type toggle bool

func (t *toggle) Set(text string) error {
	on, err := strconv.ParseBool(text)
	if err == nil {
		*t = toggle(on)
	}
	return err
}

func (t *toggle) String() string { return strconv.FormatBool(bool(*t)) }
func (*toggle) Type() string     { return "bool" }

// IsBoolFlag keeps "(default false)" out of the help.
func (*toggle) IsBoolFlag() bool { return true }
