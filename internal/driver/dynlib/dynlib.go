// Package dynlib loads a C library at run time through purego, so that a program builds without it.
package dynlib

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
)

// Library is a shared library, which stays loaded for the life of the process.
type Library struct {
	// Name is the file that was loaded.
	Name string
	// address returns a symbol's address, or zero.
	address func(symbol string) uintptr
}

// Load opens the file that an environment variable names, or else the first of names that it can.
// Its error ends with advice on installing the library.
func Load(title, variable string, names []string, advice string) (Library, error) {
	if path := os.Getenv(variable); path != "" {
		names, advice = []string{path}, "correct or unset "+variable
	}
	var firstFailure error
	for _, name := range names {
		address, err := open(name)
		if err == nil {
			return Library{name, address}, nil
		}
		firstFailure = cmp.Or(firstFailure, err)
	}
	return Library{}, fmt.Errorf("cannot load %s (%w): %s", title, firstFailure, advice)
}

// Bind points function variables at the symbols that are their keys. It leaves those that the
// library lacks as they are, and returns the name of the first, or "".
func (l Library) Bind(functions map[string]any) (missing string) {
	for _, symbol := range slices.Sorted(maps.Keys(functions)) {
		if address := l.address(symbol); address != 0 {
			register(functions[symbol], address)
		} else {
			missing = cmp.Or(missing, symbol)
		}
	}
	return missing
}
