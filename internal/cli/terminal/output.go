package terminal

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"
	"syscall"
)

// Output is a standard output that remembers its first failure, so that a full disk or a
// closed pipe is reported even by code that does not check each print.
type Output struct {
	destination io.Writer
	onFailure   func()

	mutex sync.Mutex
	err   error
}

// NewOutput returns an Output that calls onFailure when a write first fails.
func NewOutput(destination io.Writer, onFailure func()) *Output {
	return &Output{destination: destination, onFailure: onFailure}
}

func (o *Output) Write(data []byte) (int, error) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.err != nil {
		return 0, o.err
	}
	n, err := o.destination.Write(data)
	if err == nil {
		return n, nil
	}
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	if errors.Is(err, syscall.EPIPE) {
		err = fmt.Errorf("the reader closed the pipe (%w)", err)
	}
	o.err = fmt.Errorf("standard output: %w", err)
	o.onFailure()
	return n, o.err
}

// Err returns the first failure, or nil.
func (o *Output) Err() error {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return o.err
}
