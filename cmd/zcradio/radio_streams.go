package main

import (
	"cmp"
	"fmt"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

func refuseFormat(f *streamFlags) error {
	if f.format != (storage{}) && f.format != (storage{format: iqfile.CS8}) {
		return usagef("a HackRF's samples are always cs8: leave out --format")
	}
	return nil
}

// openRadio tunes a radio to f.centre() and starts it receiving.
func (f *sourceFlags) openRadio(cmd *cobra.Command, serial string) (*source, error) {
	if err := refuseFormat(&f.streamFlags); err != nil {
		return nil, err
	}
	radio, err := openHackRF(cmd, f.radio.tuned(serial, f.centre(), f.sampleRate), hackrf.Config.Validate)
	if err != nil {
		return nil, err
	}
	receiver, err := radio.Receive(cmd.Context())
	if err != nil {
		return nil, cmp.Or(err, radio.Close())
	}
	return &source{
		samples:  &radioSource{Receiver: receiver, radio: radio, cmd: cmd},
		name:     "hackrf",
		metadata: iqfile.Metadata{Format: iqfile.CS8, SampleRate: radio.SampleRate(), Frequency: radio.Frequency(), Time: time.Now()},
		close:    func() error { return cmp.Or(receiver.Close(), closeHackRF(cmd, radio)) },
	}, nil
}

// radioSource is a radio's stream that warns of overruns as they happen, once a second at most.
type radioSource struct {
	*hackrf.Receiver
	radio      *hackrf.Radio
	cmd        *cobra.Command
	quietUntil sdr.SampleCount
}

func (s *radioSource) Read(dst []complex64) (int, error) {
	block, err := s.ReadBlock(dst)
	return len(block.Samples), err
}

func (s *radioSource) ReadBlock(dst []complex64) (sdr.Block, error) {
	block, err := s.Receiver.ReadBlock(dst)
	if block.AfterLoss && block.Start >= s.quietUntil {
		s.quietUntil = block.Start + s.SampleRate().Samples(time.Second)
		warnf(s.cmd, "overrun: samples were lost near %.3f s", s.SampleRate().Duration(block.Start).Seconds())
	}
	return block, err
}

// openRadio tunes a radio to f.centre() and readies it to send.
func (f *destFlags) openRadio(cmd *cobra.Command, serial string) (dest, error) {
	if err := refuseFormat(&f.streamFlags); err != nil {
		return nil, err
	}
	config := f.radio.tuned(serial, f.centre(), f.sampleRate)
	radio, err := openHackRF(cmd, config, hackrf.Config.ValidateTransmit)
	if err != nil {
		return nil, err
	}
	transmitter, err := radio.Transmit(cmd.Context())
	if err != nil {
		return nil, cmp.Or(err, radio.Close())
	}
	fmt.Fprintln(cmd.ErrOrStderr(), describeTransmitter(radio, config))
	return newRadioDest(cmd, radio, transmitter), nil
}

// writerPause is how long the frames may stop coming, as from a pipe, before a burst ends.
const writerPause = 100 * time.Millisecond

// radioDest is a radio that sends what it has and falls idle whenever its writer pauses.
type radioDest struct {
	cmd   *cobra.Command
	radio *hackrf.Radio
	pause *time.Timer

	mutex       sync.Mutex
	transmitter *hackrf.Transmitter
}

func newRadioDest(cmd *cobra.Command, radio *hackrf.Radio, transmitter *hackrf.Transmitter) *radioDest {
	d := &radioDest{cmd: cmd, radio: radio, transmitter: transmitter}
	d.pause = time.AfterFunc(writerPause, func() { _ = d.flush() }) // The next call returns the same error.
	return d
}

func (d *radioDest) Write(samples []complex64) error {
	d.pause.Stop()
	defer d.pause.Reset(writerPause)
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.transmitter.Write(samples)
}

func (d *radioDest) flush() error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.transmitter.Flush()
}

func (d *radioDest) Close() error {
	d.pause.Stop()
	return cmp.Or(d.flush(), closeHackRF(d.cmd, d.radio))
}
