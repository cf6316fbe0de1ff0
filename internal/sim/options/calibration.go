// The measurements of real HackRFs, as a parameter.

package options

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/wlan/calibration"
	"github.com/zcradio/zcradio/sdr"
)

// InputError is a fault in a file that a parameter names. It is a failure, not wrong usage.
type InputError struct{ error }

// Calibration is --calibration, which reads the file of doctor --save. Without it all fields are zero.
type Calibration struct {
	calibration.Calibration
	Path string
}

// Parameter returns the parameter that reads f, with its effect in the help.
func (f *Calibration) Parameter(effect string) impair.Parameter {
	return impair.Parameter{Name: "calibration", Help: "a file from 'doctor --tx --save', " + effect + "; other flags win", Value: f}
}

// Set reads a file.
func (f *Calibration) Set(path string) error {
	if path == "" {
		return errors.New("it needs the name of a file")
	}
	file, err := os.Open(path)
	if err == nil {
		defer func() { _ = file.Close() }() // It was only read.
		f.Path = path
		f.Calibration, err = calibration.Read(file)
	}
	if _, hasName := errors.AsType[*fs.PathError](err); hasName {
		return InputError{fileio.WithoutOperation(err)}
	} else if err != nil {
		return InputError{fmt.Errorf("%s: %w", path, err)}
	}
	return nil
}

func (f *Calibration) String() string { return f.Path }

// Type names the value in the help.
func (*Calibration) Type() string { return "file" }

// applyToChannel gives a simulation the receiver's sample rate, and crystals that may each be as far
// off as the two were apart.
func (f *Calibration) applyToChannel(radio string, given func(flag string) bool, config *sim.Config) error {
	switch {
	case f.Path == "":
		return nil
	case radio != "hackrf" && radio != "hackrf-pair":
		return cli.Usagef("--calibration describes HackRFs: give --radio hackrf or hackrf-pair")
	}
	if !given("sample-rate") {
		config.SampleRate = f.ReceiveRate
	}
	if !given("ppm") {
		config.Channel.PPM = sdr.PPM(math.Abs(float64(f.ClockOffset)))
	}
	return nil
}
