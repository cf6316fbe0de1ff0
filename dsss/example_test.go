package dsss_test

import (
	"fmt"
	"log"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

// Modulate a frame and decode it again.
func Example() {
	transmitter, err := dsss.NewTransmitter(sdr.NativeRate)
	if err != nil {
		log.Fatal(err)
	}
	mode := dsss.Mode{Rate: dsss.Rate11, Preamble: dsss.ShortPreamble}
	samples, err := transmitter.Modulate(nil, mode, dsss.AppendFCS([]byte("hello, 802.11b")))
	if err != nil {
		log.Fatal(err)
	}

	receiver, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: sdr.NativeRate})
	if err != nil {
		log.Fatal(err)
	}
	show := func(frames []dsss.Frame) {
		for _, frame := range frames {
			fmt.Printf("%v, FCS good: %t, %q\n", frame.Mode, frame.FCSOK, frame.PSDU[:len(frame.PSDU)-4])
		}
	}
	show(receiver.Receive(samples)) // as often as there are blocks, of any size
	show(receiver.Flush())
	// Output: 11 Mb/s short, FCS good: true, "hello, 802.11b"
}

func ExampleMode_Airtime() {
	fmt.Println(dsss.Mode{Rate: dsss.Rate11}.Airtime(2346), dsss.Mode{Rate: dsss.Rate1}.Airtime(14))
	// Output: 1.899ms 304µs
}
