package fileio

import (
	"fmt"
	"io/fs"
)

// WithoutOperation drops the name of the system call from a file's error.
func WithoutOperation(err error) error {
	if pathError, ok := err.(*fs.PathError); ok { //nolint:errorlint // A wrapped one has its own message.
		return fmt.Errorf("%s: %w", pathError.Path, pathError.Err)
	}
	return err
}
