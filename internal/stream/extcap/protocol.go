// Package extcap lets Wireshark use zcradio as a capture interface: it answers Wireshark's
// questions, and installs the program where Wireshark looks.
package extcap

import (
	"fmt"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/internal/stream/capture"
)

// The interfaces that Wireshark lists.
const (
	Radio     = "zcradio-hackrf"
	Soapy     = "zcradio-soapy"
	Recording = "zcradio-file"
)

// IsCall reports whether a command line is Wireshark's, which names no command.
func IsCall(args []string) bool {
	return len(args) > 0 && strings.HasPrefix(args[0], "--") &&
		slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "--extcap-") })
}

// Interfaces answers --extcap-interfaces.
func Interfaces(version string) string {
	return fmt.Sprintf("extcap {version=%s}{display=zcradio}\n", version) +
		fmt.Sprintf("interface {value=%s}{display=802.11b from a HackRF}\n", Radio) +
		fmt.Sprintf("interface {value=%s}{display=802.11b from a SoapySDR device}\n", Soapy) +
		fmt.Sprintf("interface {value=%s}{display=802.11b from a recording}\n", Recording)
}

// LinkTypes answers --extcap-dlts.
func LinkTypes() string {
	return fmt.Sprintf("dlt {number=%d}{name=IEEE802_11_RADIO}{display=802.11 with radiotap}\n", capture.LinkTypeRadiotap)
}

// option is a field of Wireshark's dialog, and the flag that it comes back as.
type option struct{ flag, label, kind string }

var options = map[string][]option{
	Radio: {
		{"channel", "Wi-Fi channel", "{type=integer}{range=1,14}{default=6}"},
		{"lna-gain", "LNA gain (dB)", "{type=integer}{range=0,40}{default=16}{tooltip=In steps of 8}"},
		{"vga-gain", "VGA gain (dB)", "{type=integer}{range=0,62}{default=16}{tooltip=In steps of 2}"},
		{"amp", "RF amplifier", "{type=boolflag}"},
		{"serial", "Serial number", "{type=string}{placeholder=the first radio}"},
	},
	Soapy: {
		{"channel", "Wi-Fi channel", "{type=integer}{range=1,14}{default=6}"},
		{"args", "SoapySDR arguments", "{type=string}{placeholder=the first radio}{tooltip=As in driver=uhd,serial=31A3F1}"},
		{"rx-gain", "Gain (dB)", "{type=string}{placeholder=two fifths of the range}{tooltip=As in 40, or LNA=24,PGA=6}"},
		{"rx-antenna", "Antenna", "{type=string}{placeholder=the module's choice}"},
		{"device-channel", "Device channel", "{type=integer}{range=0,255}{default=0}"},
	},
	Recording: {
		{"file", "Recording", "{type=fileselect}{mustexist=true}{required=true}{tooltip=Raw, WAV, SigMF, NumPy, SDRangel or GNU Radio, also compressed}"},
		{"format", "Sample format", "{type=string}{placeholder=from the file}{tooltip=cs8, cu8, cs16 or cf32}"},
		{"sample-rate", "Sample rate", "{type=string}{placeholder=from the file}{tooltip=As in 20M}"},
		{"channel", "Wi-Fi channel", "{type=string}{placeholder=from the file}"},
		{"offset", "Channel's offset from the centre", "{type=string}{placeholder=0}{tooltip=As in 5M}"},
		{"swap-iq", "Q comes before I", "{type=boolflag}"},
		{"interleaved", "One of several channels", "{type=string}{placeholder=the first}{tooltip=As in 2/2}"},
		{"skip-bytes", "Bytes before the first sample", "{type=string}{placeholder=0}"},
	},
}

// Config answers --extcap-config.
func Config(name string) (string, error) {
	if options[name] == nil {
		return "", fmt.Errorf("there is no interface %q, only %s, %s and %s", name, Radio, Soapy, Recording)
	}
	var config strings.Builder
	for number, o := range options[name] {
		fmt.Fprintf(&config, "arg {number=%d}{call=--%s}{display=%s}%s\n", number, o.flag, o.label, o.kind)
	}
	return config.String(), nil
}
