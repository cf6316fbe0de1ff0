package energy_test

import (
	"fmt"
	"log"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// Count the slots in a frame, its ACK, two idle mini-slots and a frame that gets no answer.
func Example() {
	const rate = sdr.NativeRate
	transmitter, err := dsss.NewTransmitter(rate)
	if err != nil {
		log.Fatal(err)
	}
	var air []complex64
	for _, burst := range []struct {
		bytes int
		pause time.Duration
	}{{100, 10 * time.Microsecond}, {14, 70 * time.Microsecond}, {60, 0}} {
		if air, err = transmitter.Modulate(air, dsss.Mode{Rate: dsss.Rate1}, make([]byte, burst.bytes)); err != nil {
			log.Fatal(err)
		}
		air = append(air, make([]complex64, rate.Samples(burst.pause))...)
	}
	samples, err := loopback.Impair(air, rate, 1, loopback.Radio{FrontEnd: loopback.FrontEnd{SNR: 8, DC: 0.1}})
	if err != nil {
		log.Fatal(err)
	}

	detector, err := energy.NewDetector(energy.DetectorConfig{SampleRate: rate})
	if err != nil {
		log.Fatal(err)
	}
	counter, err := energy.NewCounter(rate, energy.StandardTiming())
	if err != nil {
		log.Fatal(err)
	}
	edges := detector.Detect(samples) // or a block at a time
	for _, slot := range counter.Count(edges, detector.Position()) {
		fmt.Println(slot.Count, slot.Kind, rate.Duration(slot.End-slot.Start).Round(10*time.Microsecond))
	}
	// Output:
	// 3 idle 60µs
	// 1 acked 1.31ms
	// 2 idle 40µs
	// 1 unacked 670µs
	// 1 idle 20µs
}
