package soapy_test

import (
	"context"
	"fmt"
	"log"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr/soapy"
)

// Print the 802.11b frames on channel 6. This needs a radio.
func Example() {
	radio, err := soapy.Open(soapy.Config{
		Args: "driver=uhd", Channel: 6,
		Receive: &soapy.Chain{Antenna: "RX2", Gains: []soapy.Gain{{Level: 40}}},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = radio.Close() }()

	ctx := context.Background()
	stream, err := radio.Receive(ctx)
	if err == nil {
		// The rate is the one that the device granted.
		_, err = dsss.Decode(ctx, stream, dsss.ReceiverConfig{SampleRate: stream.SampleRate()}, func(frame dsss.Frame) error {
			fmt.Println(frame.Mode, len(frame.PSDU), "bytes at", frame.Level, "dBFS")
			return nil
		})
	}
	log.Print(err)
}

func ExampleConfig_Validate() {
	fmt.Println(soapy.Config{Channel: 14, Receive: &soapy.Chain{}}.Validate())
	fmt.Println(soapy.Config{Channel: 14, Transmit: &soapy.Chain{}}.Validate())
	fmt.Println(soapy.Config{Args: "lime", Channel: 6, Receive: &soapy.Chain{}}.Validate())
	// Output:
	// <nil>
	// a transmission from 2474 MHz to 2494 MHz reaches outside 2400-2483.5 MHz
	// "lime" is not a SoapySDR argument: write key=value, as in driver=uhd,serial=31A3F1
}
