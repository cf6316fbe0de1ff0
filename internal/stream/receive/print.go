package receive

import (
	"encoding/hex"
	"fmt"
	"math"
	"net"
	"strconv"
	"strings"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
)

// Lines are built by appending, which keeps up with tens of thousands of frames a second
// and allocates nothing.

// AppendJSON appends a frame as one line of JSON.
func AppendJSON(dst []byte, frame dsss.Frame, rate sdr.SampleRate) []byte {
	dst = strconv.AppendInt(append(dst, `{"sample":`...), int64(frame.Start), 10)
	dst = appendFixed(append(dst, `,"time_s":`...), float64(frame.Start)/float64(rate), 7, 0)
	dst = strconv.AppendFloat(append(dst, `,"rate_mbps":`...), frame.Mode.Rate.Mbps(), 'f', -1, 64)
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
	dst = hex.AppendEncode(append(dst, `,"psdu":"`...), frame.PSDU)
	return append(dst, "\"}\n"...)
}

// AppendText appends a frame as one line for a person. Control characters in an SSID are escaped.
func AppendText(dst []byte, frame dsss.Frame, rate sdr.SampleRate) []byte {
	dst = appendFixed(dst, float64(frame.Start)/float64(rate), 6, 10)
	dst = appendPadded(append(dst, " s "...), strconv.AppendFloat(make([]byte, 0, 8), frame.Mode.Rate.Mbps(), 'f', -1, 64), 4)
	dst = append(append(dst, " Mb/s "...), frame.Mode.Preamble.String()...)
	if frame.Mode.Preamble == dsss.LongPreamble {
		dst = append(dst, ' ')
	}
	dst = appendFixed(append(dst, "  SNR "...), float64(frame.SNR), 1, 4)
	dst = appendFixed(append(dst, " dB "...), float64(len(frame.PSDU)), 0, 5)
	dst = append(dst, " B  "...)

	switch {
	case frame.Truncated:
		dst = append(dst, "[cut off] "...)
	case !frame.FCSOK:
		dst = append(dst, "[bad FCS] "...)
	}
	if frame.ChannelOffset != 0 {
		if dst = append(dst, "[neighbouring channel, "...); frame.ChannelOffset > 0 {
			dst = append(dst, '+')
		}
		dst = append(appendFixed(dst, float64(frame.ChannelOffset)/1e6, 0, 0), " MHz] "...)
	}
	summary := capture.Summarize(frame.PSDU)
	dst = append(dst, summary.Type...)
	if summary.From != nil {
		dst = appendAddress(append(dst, ' '), summary.From)
	}
	if summary.To != nil {
		dst = appendAddress(append(dst, " > "...), summary.To)
	}
	if summary.HasSSID {
		dst = append(append(dst, ` SSID "`...), strings.ReplaceAll(summary.SSID, `"`, `\"`)...)
		dst = append(dst, '"')
	}
	return append(dst, '\n')
}

// appendFixed appends a number that JSON can hold, with so many decimals, in at least width bytes.
func appendFixed(dst []byte, value float64, decimals, width int) []byte {
	const largest = 1e15
	scale := math.Pow10(decimals)
	if value = math.Round(max(-largest, min(value, largest))*scale) / scale; math.IsNaN(value) || value == 0 {
		value = 0 // and never minus zero
	}
	return appendPadded(dst, strconv.AppendFloat(make([]byte, 0, 32), value, 'f', decimals, 64), width)
}

func appendPadded(dst, text []byte, width int) []byte {
	for range width - len(text) {
		dst = append(dst, ' ')
	}
	return append(dst, text...)
}

func appendAddress(dst []byte, address net.HardwareAddr) []byte {
	for i := range address {
		dst = append(hex.AppendEncode(dst, address[i:i+1]), ':')
	}
	return dst[:len(dst)-1]
}

// String returns the closing summary.
func (t Totals) String() string {
	summary := fmt.Sprintf("%s in %.6f s: %d good, %d bad", counted(t.Frames, "frame"), t.Duration.Seconds(), t.GoodFrames, t.Frames-t.GoodFrames)
	if t.BadHeaders > 0 {
		summary += "; " + counted(t.BadHeaders, "damaged header")
	}
	if t.Unsupported > 0 {
		summary += "; " + counted(t.Unsupported, "unsupported header")
	}
	return summary
}

func counted(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
