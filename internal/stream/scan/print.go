package scan

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// WriteJSON prints an object for each channel.
func WriteJSON(w io.Writer, channels []Channel) error {
	for _, c := range channels {
		if err := json.NewEncoder(w).Encode(c); err != nil {
			return err
		}
	}
	return nil
}

// WriteText prints a table, and names the quietest channel with those that are as good.
func WriteText(w io.Writer, channels []Channel) error {
	best := slices.IndexFunc(channels, func(c Channel) bool { return c.Quietest })
	if best < 0 {
		return nil
	}
	var text strings.Builder
	var equals []string
	text.WriteString("channel    busy  floor dBFS  frames  802.11b networks\n")
	for _, c := range channels {
		var notes []string
		for _, n := range c.Networks {
			notes = append(notes, n.describe(c.Number))
		}
		if c.RaisedFloor {
			notes = append(notes, "(a raised floor: a steady signal, which does not count as busy)")
		} else if !c.Quietest && c.Busy < channels[best].Busy+sameBusy {
			equals = append(equals, strconv.Itoa(c.Number))
		}
		floor := fmt.Sprintf("%.1f", c.NoiseFloor)
		if c.Silent {
			floor = "silent"
		}
		figures := fmt.Sprintf("%7d  %5.1f%%  %10s  %6d  ", c.Number, 100*c.Busy, floor, c.Frames)
		fmt.Fprintln(&text, strings.TrimRight(figures+strings.Join(notes, "\n"+strings.Repeat(" ", len(figures))), " "))
	}
	fmt.Fprintf(&text, "quietest: channel %d, busy %.1f%% of the time", channels[best].Number, 100*channels[best].Busy)
	if len(equals) > 0 {
		fmt.Fprintf(&text, "; within a point of it: %s", strings.Join(equals, ", "))
	}
	_, err := fmt.Fprintln(w, &text)
	return err
}

func (n Network) describe(channel int) string {
	text := fmt.Sprintf(`"%s" %s, SNR %.0f dB`, n.SSID, n.BSSID, n.SNR)
	if n.Announced != 0 && n.Announced != channel {
		text += fmt.Sprintf(", announces channel %d", n.Announced)
	}
	return text
}
