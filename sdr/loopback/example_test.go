package loopback_test

import (
	"fmt"
	"log"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

func modulate(text string) []complex64 {
	transmitter, err := dsss.NewTransmitter(sdr.NativeRate)
	if err != nil {
		log.Fatal(err)
	}
	waveform, err := transmitter.Modulate(nil, dsss.Mode{Rate: dsss.Rate11}, dsss.AppendFCS([]byte(text)))
	if err != nil {
		log.Fatal(err)
	}
	return waveform
}

func newReceiver() *dsss.Receiver {
	receiver, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: sdr.NativeRate})
	if err != nil {
		log.Fatal(err)
	}
	return receiver
}

// Send one frame through a bad room to a cheap radio.
func ExampleImpair() {
	received, err := loopback.Impair(modulate("through the wall"), sdr.NativeRate, 1, loopback.Radio{
		Signal:   loopback.Signal{DelaySpread: 50 * time.Nanosecond, Clock: 40, Carrier: -100e3},
		FrontEnd: loopback.FrontEnd{SNR: 25, DC: 0.1 - 0.05i},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, frame := range newReceiver().Receive(received) {
		fmt.Printf("%q, %.0f kHz off\n", frame.PSDU[:len(frame.PSDU)-4], frame.CarrierOffset/1e3)
	}
	// Output: "through the wall", -100 kHz off
}

// beacon is a node that sends one waveform at a steady period, whatever it hears.
type beacon struct {
	waveform     []complex64
	next, period sdr.SampleCount
}

func (b *beacon) Receive(block sdr.Block) []sdr.Burst {
	if block.End() < b.next {
		return nil
	}
	burst := sdr.Burst{Start: b.next, Samples: b.waveform}
	b.next += b.period
	return []sdr.Burst{burst}
}

func (b *beacon) QuietUntil() sdr.SampleCount { return b.next }

// Two senders that take no care collide, and a listener decodes only what did not.
func ExampleNetwork() {
	var collided int
	network, err := loopback.NewNetwork(loopback.Config{Seed: 1, OnTransmission: func(t loopback.Transmission) {
		collided += min(t.Overlaps, 1)
	}})
	if err != nil {
		log.Fatal(err)
	}
	receiver := newReceiver()
	millisecond := sdr.NativeRate.Samples(time.Millisecond)
	for _, node := range []sdr.Node{
		&beacon{waveform: modulate("every two"), next: 2 * millisecond, period: 2 * millisecond},
		&beacon{waveform: modulate("every three"), next: 3 * millisecond, period: 3 * millisecond},
		loopback.Monitor(func(block sdr.Block) {
			for _, frame := range receiver.Receive(block.Samples) {
				if frame.FCSOK {
					fmt.Printf("%v %s\n", sdr.NativeRate.Duration(frame.Start).Round(time.Millisecond), frame.PSDU[:len(frame.PSDU)-4])
				}
			}
		}),
	} {
		radio := loopback.Radio{FrontEnd: loopback.FrontEnd{SNR: 15}}
		if _, err := network.Add(node, radio); err != nil {
			log.Fatal(err)
		}
	}
	network.Advance(7 * time.Millisecond)
	fmt.Println(collided, "bursts collided")
	// Output:
	// 2ms every two
	// 3ms every three
	// 4ms every two
	// 2 bursts collided
}
