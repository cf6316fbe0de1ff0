package cli

import (
	"errors"
	"fmt"
)

// usageError is a mistake on the command line, as opposed to a failure of the work.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usagef returns an error that ends the program with the exit code for wrong usage.
func Usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// AsUsage marks err, which may be nil, as wrong usage.
func AsUsage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

// IsUsage reports whether err was marked as wrong usage.
func IsUsage(err error) bool {
	_, marked := errors.AsType[usageError](err)
	return marked
}
