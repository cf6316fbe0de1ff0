package iqfile_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Save a frame as SigMF, then decode the recording.
func Example() {
	folder, _ := os.MkdirTemp("", "iqfile")
	defer os.RemoveAll(folder) //nolint:errcheck // It is only temporary.
	path := filepath.Join(folder, "hello.sigmf-meta")

	transmitter, _ := dsss.NewTransmitter(sdr.NativeRate)
	samples, _ := transmitter.Modulate(nil, dsss.Mode{Rate: dsss.Rate11}, dsss.AppendFCS([]byte("hello")))
	if err := save(path, samples); err != nil {
		log.Print(err)
		return
	}

	recording, err := iqfile.Open(path, iqfile.ReadOptions{})
	if err != nil {
		log.Print(err)
		return
	}
	defer recording.Close() //nolint:errcheck // It is only read.
	fmt.Println(recording.Metadata().Format, recording.SampleRate(), recording.Metadata().Frequency)
	_, err = dsss.Decode(context.Background(), recording, dsss.ReceiverConfig{}, func(frame dsss.Frame) error {
		fmt.Printf("%v: %s\n", frame.Mode, frame.PSDU[:5])
		return nil
	})
	if err != nil {
		log.Print(err)
	}
	// Output:
	// cs8 20 Msps 2437 MHz
	// 11 Mb/s long: hello
}

func save(path string, samples []complex64) error {
	recording, err := iqfile.Create(path, iqfile.Metadata{SampleRate: sdr.NativeRate, Frequency: 2437e6})
	if err != nil {
		return err
	}
	_ = recording.Write(samples) // Close returns the first error.
	return recording.Close()
}

func ExampleParseName() {
	named := iqfile.ParseName("gqrx_20240102_030405_2437000000_20000000_fc.raw")
	fmt.Println(named.Format, named.SampleRate, named.Frequency, named.Time)
	// Output: cf32 20 Msps 2437 MHz 2024-01-02 03:04:05 +0000 UTC
}
