package stream

import (
	"bytes"
	"context"
	"io"
	"os"
	"sync"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
)

// Report is an output that is written whole, once.
type Report struct {
	name string

	mutex   sync.Mutex
	pipe    io.WriteCloser // nil for a regular file
	written bool
	closed  bool
}

func openReport(ctx context.Context, console cli.Console, name string) (*Report, error) {
	pipe, err := openPipe(ctx, console, name)
	return &Report{name: name, pipe: pipe}, err
}

// Write has render make the whole content before any of it is written.
func (r *Report) Write(render func(io.Writer) error) (err error) {
	var content bytes.Buffer
	if err := render(&content); err != nil {
		return err
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	switch r.written = true; {
	case r.closed:
		err = os.ErrClosed
	case r.pipe != nil:
		_, err = content.WriteTo(r.pipe)
	default:
		err = fileio.Overwrite(r.name, content.Bytes())
	}
	return fileio.WithoutOperation(err)
}

func (r *Report) complete() (written bool, err error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.pipe != nil && !r.closed {
		err = r.pipe.Close()
	}
	r.closed = true
	return r.written, err
}
