//go:build !gohackrf && !linux && !darwin && !windows

package hackrf

import "errors"

const needForFlush, needForCounters = "", ""

var errUnsupported = errors.New("libhackrf can be loaded only on Linux, macOS and Windows: build with -tags gohackrf to link it")

func libraryVersion() (string, error)   { return "", errUnsupported }
func listSerials() ([]string, error)    { return nil, errUnsupported }
func openDevice(string) (device, error) { return nil, errUnsupported }
