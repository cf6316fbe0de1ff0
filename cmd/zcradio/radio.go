package main

import (
	"errors"

	"github.com/spf13/cobra"
)

var errNoRadioSupport = errors.New("this build has no HackRF support")

// receiveRadioFlags are the flags that only a radio SOURCE has.
type receiveRadioFlags struct{}

// transmitRadioFlags are the flags that only a radio DEST has.
type transmitRadioFlags struct{}

func (*receiveRadioFlags) bind(*cobra.Command) {}

func (*transmitRadioFlags) bind(*cobra.Command) {}

// openRadio tunes a radio to f.centre() and starts it receiving.
func (f *sourceFlags) openRadio(*cobra.Command, string) (*source, error) {
	return nil, errNoRadioSupport
}

// openRadio tunes a radio to f.centre() and readies it to send.
func (f *destFlags) openRadio(*cobra.Command, string) (dest, error) {
	return nil, errNoRadioSupport
}
