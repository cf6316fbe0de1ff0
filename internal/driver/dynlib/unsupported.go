//go:build !linux && !darwin && !windows

package dynlib

import "errors"

func open(string) (func(symbol string) uintptr, error) {
	return nil, errors.New("libraries can be loaded only on Linux, macOS and Windows")
}

func register(any, uintptr) {}

// Callback has no use where no library loads.
func Callback(any) uintptr { return 0 }
