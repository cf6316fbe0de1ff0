package receive

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli/digits"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
)

// Lines are built by appending, which keeps up with tens of thousands of frames a second
// and allocates nothing.

// AppendText appends a frame as one line for a person. Control characters in an SSID are escaped.
func AppendText(dst []byte, frame dsss.Frame, rate sdr.SampleRate) []byte {
	dst = appendFixed(dst, float64(frame.Start)/float64(rate), 6, 10)
	dst = appendMbps(append(dst, " s "...), frame.Mode.Rate, 4)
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
		dst = digits.AppendAddress(append(dst, ' '), summary.From)
	}
	if summary.To != nil {
		dst = digits.AppendAddress(append(dst, " > "...), summary.To)
	}
	if summary.HasSSID {
		dst = append(append(dst, ` SSID "`...), strings.ReplaceAll(summary.SSID, `"`, `\"`)...)
		dst = append(dst, '"')
	}
	if len(frame.Collisions) > 0 {
		dst = appendCollisionText(dst, &frame, rate)
	}
	return append(dst, '\n')
}

// appendCollisionText names each other frame by its time, and by its sender if that is certain.
func appendCollisionText(dst []byte, frame *dsss.Frame, rate sdr.SampleRate) []byte {
	const mostNamed = 3
	if dst = append(dst, "  ["...); frame.Recovered && frame.FCSOK {
		dst = append(dst, "recovered; "...)
	}
	separator := "collided with "
	for _, other := range frame.Collisions[:min(len(frame.Collisions), mostNamed)] {
		dst, separator = append(dst, separator...), ", "
		switch summary := capture.Summarize(other.PSDU); {
		case !other.FCSOK:
			dst = append(dst, "a bad frame"...)
		case summary.From != nil:
			dst = digits.AppendAddress(dst, summary.From)
		default:
			dst = append(dst, summary.Type...)
		}
		dst = append(appendFixed(append(dst, " at "...), float64(other.Start)/float64(rate), 6, 0), " s"...)
	}
	if more := len(frame.Collisions) - mostNamed; more > 0 {
		dst = append(strconv.AppendInt(append(dst, " and "...), int64(more), 10), " more"...)
	}
	return append(dst, ']')
}

func appendMbps(dst []byte, rate dsss.Rate, width int) []byte {
	if rate == dsss.Rate5p5 {
		return digits.AppendFixed(dst, rate.Mbps(), 1, width)
	}
	return digits.AppendFixed(dst, rate.Mbps(), 0, width)
}

// appendFixed appends a number that JSON can hold, with so many decimals, in at least width bytes.
func appendFixed(dst []byte, value float64, decimals, width int) []byte {
	const largest = 1e15
	scale := math.Pow10(decimals)
	if value = math.Round(max(-largest, min(value, largest))*scale) / scale; math.IsNaN(value) || value == 0 {
		value = 0 // and never minus zero
	}
	return digits.AppendFixed(dst, value, decimals, width)
}

// String returns the closing summary.
func (t Totals) String() string {
	summary := fmt.Sprintf("%s in %.6f s: %d good, %d bad", counted(t.Frames, "frame"), t.Duration.Seconds(), t.GoodFrames, t.Frames-t.GoodFrames)
	if t.Recovered > 0 {
		summary += fmt.Sprintf("; %d of the good recovered from collisions", t.Recovered)
	}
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
