//go:build linux || darwin

package dynlib

import "github.com/ebitengine/purego"

func open(name string) (func(symbol string) uintptr, error) {
	shared, err := purego.Dlopen(name, purego.RTLD_NOW|purego.RTLD_LOCAL)
	return func(symbol string) uintptr {
		address, _ := purego.Dlsym(shared, symbol)
		return address
	}, err
}
