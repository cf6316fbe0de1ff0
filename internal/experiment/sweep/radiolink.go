package sweep

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

// Link measures frame loss, SNR and EVM between two real radios. It transmits.
var Link = &Experiment{
	Name: "link", DefaultAxis: "tx-gain=0", Trials: "frames", DefaultTrials: 1000,
	Defaults: func() Setup {
		s := PHY.Defaults
		s.Radios = Radios{Channel: 6, RXGain: autoGain, Settings: stream.Settings{HackRF: hackrf.Config{LNAGain: 16, VGAGain: 16}}}
		return s
	}(),

	title:        "Link between two radios",
	trialsPerJob: 100,
	onRadios:     true,
	metrics: []metric{
		{name: "loss", label: "Frames lost", share: true, correlated: true, sparse: true, log: true, of: func(o outcome) tally { return o.Loss }},
		{name: "simulated_loss", label: "simulated at the measured SNR", share: true, sparse: true, drawn: besidePrevious, of: func(o outcome) tally { return o.SimulatedLoss }},
		{name: "snr_db", label: "SNR (dB)", sparse: true, signed: true, of: func(o outcome) tally { return o.SNR }},
		{name: "evm", label: "EVM", sparse: true, of: func(o outcome) tally { return o.EVM }},
		{name: "shortfall", share: true, drawn: notDrawn, of: func(o outcome) tally { return o.Shortfall }},
		{name: "clipped", share: true, correlated: true, drawn: notDrawn, of: func(o outcome) tally { return o.Clipped }},
	},
	extra: radioParameters,
	airtime: func(s Setup) time.Duration {
		return s.mode().Airtime(s.Bytes) + 2*framePause + pilotMode.Airtime(dot11.DataOverheadBytes)
	},
	run: measureLink,
}

// someClipping is the share of samples from which a point is flagged.
const someClipping = 1e-3

// Radios are the two ends of a real link.
type Radios struct {
	// TX is a DEST and RX a SOURCE, and both name radios.
	TX, RX   string
	Channel  int
	Settings stream.Settings
	// RXGain is a SoapySDR device's overall gain. Its gains in Settings are set after the overall ones.
	RXGain sdr.Decibels
}

// autoGain leaves a SoapySDR device at the driver's default.
const autoGain sdr.Decibels = -1000

func radioParameters(s *Setup) []impair.Parameter {
	r, config, soapy := &s.Radios, &s.Radios.Settings.HackRF, &s.Radios.Settings.Soapy
	asIs := func(text string) (string, error) { return text, nil }
	device := func(name, help string, target *string) impair.Parameter {
		return impair.Parameter{Name: name, Help: help, Value: flagvalue.NewFlag(target, "DEVICE", func(text string) (string, error) {
			if _, isRadio := stream.ParseDevice(text); !isRadio {
				return "", errors.New("it must name a radio, as hackrf:SERIAL and soapy:ARGS do")
			}
			return text, nil
		})}
	}
	gain := func(name, help, label string, target *sdr.Decibels, most sdr.Decibels) impair.Parameter {
		return impair.Numeric(name, help, label+" (dB)", flagvalue.Number(target, "dB", 0, most), target, 1)
	}
	return []impair.Parameter{
		device("tx", "the radio that transmits", &r.TX),
		device("rx", "the radio that receives", &r.RX),
		impair.Numeric("channel", "Wi-Fi channel, 1 to 14", "Channel", flagvalue.Count(&r.Channel, 1, 14), &r.Channel, 1),
		impair.Numeric("tx-gain", "transmit gain, 0 to 47 on a HackRF (default 0)", "TX gain (dB)", flagvalue.Number(&config.TXGain, "dB", -100, 200), &config.TXGain, 1),
		gain("lna-gain", "HackRF: first receive gain, 0 to 40 in steps of 8", "LNA gain", &config.LNAGain, 40),
		gain("vga-gain", "HackRF: second receive gain, 0 to 62 in steps of 2", "VGA gain", &config.VGAGain, 62),
		impair.Toggle("amp", "HackRF: turn on both radios' RF amplifiers, about 11 dB each", &config.Amp),
		impair.Toggle("allow-out-of-band", "permit a transmission outside 2400-2483.5 MHz", &config.AllowOutOfBand),
		impair.Numeric("rx-gain", "SoapySDR: receive gain, or auto for two fifths of the range", "RX gain (dB)",
			impair.NumberOrWord(&r.RXGain, -100, 200, "auto", autoGain), &r.RXGain, 1),
		{Name: "rx-elements", Help: "SoapySDR: receive gains by element, as in LNA=24", Value: flagvalue.NewFlag(&soapy.RXGain, "dB", parseElements)},
		{Name: "tx-elements", Help: "SoapySDR: transmit gains by element", Value: flagvalue.NewFlag(&soapy.TXGain, "dB", parseElements)},
		{Name: "rx-antenna", Help: "SoapySDR: the port that receives", Value: flagvalue.NewFlag(&soapy.RXAntenna, "port", asIs)},
		{Name: "tx-antenna", Help: "SoapySDR: the port that transmits", Value: flagvalue.NewFlag(&soapy.TXAntenna, "port", asIs)},
		impair.Numeric("device-channel", "SoapySDR: which of each device's channels to use", "Device channel", flagvalue.Count(&soapy.DeviceChannel, 0, 255), &soapy.DeviceChannel, 1),
	}
}

func parseElements(text string) (stream.Gains, error) {
	if first, _, _ := strings.Cut(text, ","); !strings.Contains(first, "=") {
		return "", errors.New("name each element, as in LNA=24")
	}
	return stream.ParseGains(text)
}

func isSoapy(name string) bool {
	device, _ := stream.ParseDevice(name)
	return device.Driver == stream.Soapy
}

// whyUnused says why a parameter has no effect on these radios, or returns "".
func (r Radios) whyUnused(name string) string {
	rx, tx := isSoapy(r.RX), isSoapy(r.TX)
	if used, known := map[string]bool{
		"rx-gain": rx, "rx-elements": rx, "rx-antenna": rx, "tx-elements": tx, "tx-antenna": tx, "device-channel": rx || tx,
		"lna-gain": !rx, "vga-gain": !rx, "amp": !rx || !tx,
	}[name]; known && !used {
		return "it is for another kind of radio"
	}
	return ""
}

// streamSettings returns the settings of both ends. The channel is a valid one.
func (s Setup) streamSettings() stream.Settings {
	settings := s.Radios.Settings
	settings.SampleRate = s.SampleRate
	settings.Frequency, _ = driver.ChannelFrequency(s.Radios.Channel)
	if s.Radios.RXGain != autoGain {
		settings.Soapy.RXGain = settings.Soapy.RXGain.After(s.Radios.RXGain)
	}
	if isSoapy(s.Radios.TX) {
		settings.Soapy.TXGain, settings.HackRF.TXGain = settings.Soapy.TXGain.After(settings.HackRF.TXGain), 0
	}
	return settings
}

// validateRadios refuses a point before any has been sent.
func (s Setup) validateRadios() error {
	switch r := s.Radios; {
	case r.TX == "" || r.RX == "":
		return errors.New("a link needs two radios, as in --tx hackrf:77c0 --rx hackrf:a3f1")
	case s.Bytes < dot11.DataOverheadBytes:
		return fmt.Errorf("a frame on the air has a whole header, so --bytes must be %d or more", dot11.DataOverheadBytes)
	}
	return stream.CheckLink(s.Radios.TX, s.Radios.RX, s.streamSettings())
}

// measureLink sends a job's frames, and then simulates as many as "sweep phy" would at the SNR that they had.
func measureLink(j job) (outcome, error) {
	log, err := exchange(j)
	if err != nil {
		return outcome{}, err
	}
	o := log.score(j.SampleRate)
	if o.SNR.Of > 0 {
		j.Channel.SNR = sdr.Decibels(o.SNR.Sum / float64(o.SNR.Of))
		simulated, simErr := sendFrames(j)
		o.SimulatedLoss, err = simulated.Loss, simErr
	}
	warn := func(when bool, topic, text string) {
		if when {
			o.Warnings = append(o.Warnings, warning{topic, text})
		}
	}
	warn(o.clips(), "clipping", "the receiver clips, so SNR, EVM and loss are those of its converter and not of the path: lower a gain or add attenuation")
	warn(o.Shortfall.Sum > 0, "shortfalls", "USB or this CPU lost samples. Frames near each gap are left out of loss and counted as shortfall; "+
		"give each radio its own bus, or lower --sample-rate")
	warn(len(log.pilots) == 0, "silence", "nothing was heard, so there is no SNR, and shortfalls cannot be told from loss")
	return o, err
}

func (o outcome) clips() bool { return o.Clipped.Sum > someClipping*float64(o.Clipped.Of) }

// transmissions says where and how strongly the plan will transmit, or returns "".
func (p Plan) transmissions(points []point) string {
	if !p.Experiment.onRadios {
		return ""
	}
	var channels []int
	gain, frontEnd := points[0].setup.Radios.Settings.HackRF.TXGain, ", amp off"
	for _, pt := range points {
		r := pt.setup.Radios
		if channels, gain = append(channels, r.Channel), max(gain, r.Settings.HackRF.TXGain); isSoapy(r.TX) {
			frontEnd = ""
			if r.Settings.Soapy.TXGain != "" {
				frontEnd = ", and then by element"
			}
		} else if r.Settings.HackRF.Amp {
			frontEnd = ", amp on"
		}
	}
	slices.Sort(channels)
	return fmt.Sprintf("this sweep transmits from %s on channel %s, TX gain up to %g dB%s",
		points[0].setup.Radios.TX, strings.Trim(fmt.Sprint(slices.Compact(channels)), "[]"), gain, frontEnd)
}
