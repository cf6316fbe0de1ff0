package sdr_test

import (
	"fmt"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// Time in a stream is a count of samples.
func ExampleSampleRate() {
	fmt.Println(sdr.NativeRate, sdr.NativeRate.Samples(20*time.Microsecond), sdr.NativeRate.Duration(1<<17))
	// Output: 20 Msps 400 6.5536ms
}

// Convert to a HackRF's bytes, which rounds and clips, and back.
func ExampleToIQ8() {
	bytes := sdr.ToIQ8(make([]sdr.IQ8, 2), []complex64{0.5 - 0.25i, 2})
	fmt.Println(bytes, sdr.FromIQ8(make([]complex64, 2), bytes))
	// Output: [{64 -32} {127 0}] [(0.5-0.25i) (0.9921875+0i)]
}
