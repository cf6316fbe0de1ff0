package hackrf_test

import (
	"context"
	"fmt"
	"log"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

// Print the 802.11b frames on channel 6. This needs a radio.
func Example() {
	radio, err := hackrf.Open(hackrf.Config{Channel: 6, LNAGain: 16, VGAGain: 16})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = radio.Close() }()

	ctx := context.Background()
	stream, err := radio.Receive(ctx)
	if err == nil {
		_, err = dsss.Decode(ctx, stream, dsss.ReceiverConfig{SampleRate: stream.SampleRate()}, func(frame dsss.Frame) error {
			fmt.Println(frame.Mode, len(frame.PSDU), "bytes")
			return nil
		})
	}
	log.Print(err)
}

func ExampleConfig_ValidateTransmit() {
	fmt.Println(hackrf.Config{Channel: 6}.ValidateTransmit())
	fmt.Println(hackrf.Config{Channel: 6, TXGain: 50}.ValidateTransmit())
	fmt.Println(hackrf.Config{Channel: 14}.ValidateTransmit())
	// Output:
	// <nil>
	// a HackRF has no TX gain of 50 dB: use 0 to 47 in steps of 1
	// a transmission from 2474 MHz to 2494 MHz reaches outside 2400-2483.5 MHz
}
