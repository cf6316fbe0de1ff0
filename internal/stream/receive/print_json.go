package receive

import (
	"math"
	"net"
	"strconv"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli/digits"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
)

// AppendJSON appends a frame as one line of JSON.
func AppendJSON(dst []byte, frame dsss.Frame, rate sdr.SampleRate) []byte {
	dst = strconv.AppendInt(append(dst, `{"sample":`...), int64(frame.Start), 10)
	dst = appendFixed(append(dst, `,"time_s":`...), float64(frame.Start)/float64(rate), 7, 0)
	dst = appendMbps(append(dst, `,"rate_mbps":`...), frame.Mode.Rate, 0)
	dst = append(append(dst, `,"preamble":"`...), frame.Mode.Preamble.String()...)
	dst = strconv.AppendBool(append(dst, `","fcs_ok":`...), frame.FCSOK)
	dst = strconv.AppendBool(append(dst, `,"truncated":`...), frame.Truncated)
	dst = appendFixed(append(dst, `,"snr_db":`...), float64(frame.SNR), 2, 0)
	dst = appendFixed(append(dst, `,"level_dbfs":`...), float64(frame.Level), 2, 0)
	dst = appendFixed(append(dst, `,"cfo_hz":`...), float64(frame.CarrierOffset), 0, 0)
	dst = appendFixed(append(dst, `,"clock_ppm":`...), float64(frame.ClockOffset), 1, 0)
	if dst = append(dst, `,"evm":`...); len(frame.PSDU) == 0 || math.IsNaN(frame.EVM) {
		dst = append(dst, "null"...) // A frame that ends with its header has no decision points.
	} else {
		dst = appendFixed(dst, frame.EVM, 4, 0)
	}
	if frame.ChannelOffset != 0 {
		dst = appendFixed(append(dst, `,"channel_offset_hz":`...), float64(frame.ChannelOffset), 0, 0)
	}
	dst = appendMACKeys(dst, &frame)
	if frame.Recovered {
		dst = append(dst, `,"recovered":true`...)
	}
	if len(frame.Collisions) > 0 {
		dst = appendCollisions(append(dst, `,"collided_with":`...), &frame, rate)
	}
	if frame.CSI != nil {
		dst = appendCSI(append(dst, `,"csi":`...), frame.CSI)
	}
	dst = digits.AppendHex(append(dst, `,"psdu":"`...), frame.PSDU)
	return append(dst, "\"}\n"...)
}

// appendMACKeys appends the type, addresses and SSID. Without a good FCS any of them may be
// wrong, so none is given.
func appendMACKeys(dst []byte, frame *dsss.Frame) []byte {
	if !frame.FCSOK {
		return dst
	}
	summary := capture.Summarize(frame.PSDU)
	dst = append(append(append(dst, `,"type":"`...), summary.Type...), '"')
	dst = appendAddressKey(dst, `,"from":"`, summary.From)
	dst = appendAddressKey(dst, `,"to":"`, summary.To)
	dst = appendAddressKey(dst, `,"bssid":"`, summary.BSSID)
	if !summary.HasSSID {
		return dst
	}
	// The summary's text is valid UTF-8 without control characters, so JSON needs only these escapes.
	dst = append(dst, `,"ssid":"`...)
	for _, character := range []byte(summary.SSID) {
		if character == '"' || character == '\\' {
			dst = append(dst, '\\')
		}
		dst = append(dst, character)
	}
	return append(digits.AppendHex(append(dst, `","ssid_hex":"`...), summary.SSIDBytes), '"')
}

func appendAddressKey(dst []byte, opening string, address net.HardwareAddr) []byte {
	if address == nil {
		return dst
	}
	return append(digits.AppendAddress(append(dst, opening...), address), '"')
}

func appendCollisions(dst []byte, frame *dsss.Frame, rate sdr.SampleRate) []byte {
	separator := byte('[')
	for i := range frame.Collisions {
		other := &frame.Collisions[i]
		overlap := min(frame.End, other.End) - max(frame.Start, other.Start)
		dst = strconv.AppendInt(append(append(dst, separator), `{"sample":`...), int64(other.Start), 10)
		dst = appendFixed(append(dst, `,"overlap_us":`...), 1e6*float64(overlap)/float64(rate), 1, 0)
		dst = appendFixed(append(dst, `,"level_dbfs":`...), float64(other.Level), 2, 0)
		dst = strconv.AppendBool(append(dst, `,"fcs_ok":`...), other.FCSOK)
		dst, separator = append(appendMACKeys(dst, other), '}'), ','
	}
	return append(dst, ']')
}

func appendCSI(dst []byte, csi *dsss.ImpulseResponse) []byte {
	dst = appendFixed(append(dst, `{"tap_rate_hz":`...), float64(csi.TapRate), 0, 0)
	dst = strconv.AppendInt(append(dst, `,"first_delay_ns":`...), int64(csi.FirstDelay/time.Nanosecond), 10)
	var largest float32
	for _, tap := range csi.Taps {
		largest = max(largest, real(tap)) // The strongest tap is real.
	}
	// The strongest tap gets five digits, whatever the recording's scale.
	decimals := 0
	for size := float64(largest); size > 0 && size < 1e4; size *= 10 {
		decimals++
	}
	dst = append(dst, `,"taps":[`...)
	for i, tap := range csi.Taps {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendFixed(append(dst, '['), float64(real(tap)), decimals, 0)
		dst = append(appendFixed(append(dst, ','), float64(imag(tap)), decimals, 0), ']')
	}
	return append(dst, "]}"...)
}
