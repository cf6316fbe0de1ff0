// Hackrfrates measures what each sample rate of a HackRF One costs in sensitivity and in the
// spectrum sent, on a model of its converters and baseband filters. From the top of the checkout:
//
//	go run ./tools/hackrfrates
package main

import (
	"cmp"
	"flag"
	"fmt"
	"os"

	"github.com/zcradio/zcradio/internal/stream/radios"
	"github.com/zcradio/zcradio/sdr"
)

// setting is a sample rate with a baseband filter.
type setting struct {
	rate   sdr.SampleRate
	filter sdr.Frequency
}

// settings have the filter that the driver chooses to receive at each rate.
var settings = []setting{{20e6, 20e6}, {18e6, 15e6}, {16e6, 15e6}, {14e6, 14e6}, {12e6, 12e6}, {11e6, 10e6}}

// sending returns the setting with the filter that zcradio chooses to transmit.
func (s setting) sending() setting {
	return setting{s.rate, cmp.Or(radios.HackRFTransmitFilter(s.rate), s.filter)}
}

func main() {
	frames := flag.Int("frames", 2000, "frames for each sensitivity")
	flag.Parse()
	if err := printTable(max(1, *frames)); err != nil {
		fmt.Fprintln(os.Stderr, "hackrfrates:", err)
		os.Exit(1)
	}
}

func printTable(frames int) error {
	fmt.Println("| Rate | Filter: RX, TX | Receiving at it | Sending at it | Both | From 11 MHz | From 22 MHz |")
	fmt.Println("| --- | --- | --- | --- | --- | --- | --- |")
	full := settings[0]
	for _, s := range settings {
		fmt.Printf("| %v | %g, %v |", s.rate, s.filter/1e6, s.sending().filter)
		for _, link := range [][2]setting{{full, s}, {s, full}, {s, s}} {
			snr, err := sensitivity(link[0].sending(), link[1], frames)
			if err != nil {
				return err
			}
			fmt.Printf(" %.1f dB |", snr)
		}
		near, far, err := skirts(s.sending())
		if err != nil {
			return err
		}
		fmt.Printf(" %.0f dBr | %.0f dBr |\n", near, far)
	}
	near, _, err := skirts(full)
	fmt.Printf("\nSending at %v through the filter of %v: %.0f dBr from 11 MHz\n", full.rate, full.filter, near)
	return err
}
