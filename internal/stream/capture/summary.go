package capture

import (
	"net"

	"github.com/zcradio/zcradio/internal/cli/terminal"
)

// The layout of an 802.11 frame.
const (
	fcsBytes          = 4
	addressBytes      = 6
	receiverOffset    = 4
	transmitterOffset = receiverOffset + addressBytes
	managementBytes   = 24
	htControlBytes    = 4
	flagProtected     = 0x40
	flagOrder         = 0x80
	elementSSID       = 0
)

// frameKind is what a frame's first byte says.
type frameKind struct {
	name           string
	hasTransmitter bool
	// elementsAt is where in the body the elements start, for frames that have an SSID, else -1.
	elementsAt int
}

var frameKinds = map[byte]frameKind{
	0x00: {"Assoc request", true, 4},
	0x10: {"Assoc response", true, -1},
	0x20: {"Reassoc request", true, 10},
	0x30: {"Reassoc response", true, -1},
	0x40: {"Probe request", true, 0},
	0x50: {"Probe response", true, 12},
	0x80: {"Beacon", true, 12},
	0x90: {"ATIM", true, -1},
	0xa0: {"Disassociation", true, -1},
	0xb0: {"Authentication", true, -1},
	0xc0: {"Deauthentication", true, -1},
	0xd0: {"Action", true, -1},
	0xe0: {"Action", true, -1},
	0x84: {"Block ACK request", true, -1},
	0x94: {"Block ACK", true, -1},
	0xa4: {"PS-Poll", true, -1},
	0xb4: {"RTS", true, -1},
	0xc4: {"CTS", false, -1},
	0xd4: {"ACK", false, -1},
	0xe4: {"CF-End", true, -1},
	0x48: {"Null", true, -1},
	0x88: {"QoS Data", true, -1},
	0xc8: {"QoS Null", true, -1},
}

func kindOf(firstByte byte) frameKind {
	if kind, known := frameKinds[firstByte]; known {
		return kind
	}
	const versionAndType = 0x0f
	switch firstByte & versionAndType {
	case 0x00:
		return frameKind{"Management", true, -1}
	case 0x04:
		return frameKind{"Control", false, -1}
	case 0x08:
		return frameKind{"Data", true, -1}
	}
	return frameKind{"Unknown", false, -1}
}

// Summary is what a person wants to know of a frame. The addresses point into the PSDU.
type Summary struct {
	Type string
	// From and To are the transmitter and the receiver, or nil where the frame has none.
	From, To net.HardwareAddr
	// BSSID is nil unless a management or data frame names one.
	BSSID net.HardwareAddr
	// SSID is safe to print on a terminal. HasSSID tells an empty one from none.
	SSID    string
	HasSSID bool
	// SSIDBytes is as it was sent, and points into the PSDU.
	SSIDBytes []byte
}

// Summarize reads whatever a PSDU, with its FCS, is long enough to hold.
func Summarize(psdu []byte) Summary {
	frame := psdu[:max(len(psdu)-fcsBytes, 0)]
	if len(frame) < transmitterOffset {
		return Summary{Type: "Unknown"}
	}
	kind := kindOf(frame[0])
	summary := Summary{Type: kind.name, BSSID: findBSSID(frame), To: frame[receiverOffset:transmitterOffset]}
	if kind.hasTransmitter && len(frame) >= transmitterOffset+addressBytes {
		summary.From = frame[transmitterOffset:][:addressBytes]
	}
	if flags := frame[1]; kind.elementsAt >= 0 && flags&flagProtected == 0 {
		start := managementBytes + kind.elementsAt
		if flags&flagOrder != 0 {
			start += htControlBytes
		}
		summary.SSIDBytes, summary.HasSSID = findSSID(frame[min(start, len(frame)):])
		summary.SSID = terminal.Safe(string(summary.SSIDBytes))
	}
	return summary
}

// findBSSID picks the address by the To DS and From DS flags. With both set there is none.
func findBSSID(frame []byte) net.HardwareAddr {
	const versionAndType, management, data, toAndFromDS = 0x0f, 0x00, 0x08, 0x03
	kind, direction := frame[0]&versionAndType, frame[1]&toAndFromDS
	if len(frame) < managementBytes || kind != management && kind != data || direction == toAndFromDS {
		return nil
	}
	offsets := [...]int{transmitterOffset + addressBytes, receiverOffset, transmitterOffset}
	return frame[offsets[direction]:][:addressBytes]
}

func findSSID(elements []byte) ([]byte, bool) {
	for len(elements) >= 2 && len(elements) >= 2+int(elements[1]) {
		value := elements[2:][:elements[1]]
		if elements[0] == elementSSID {
			return value, true
		}
		elements = elements[2+len(value):]
	}
	return nil, false
}
