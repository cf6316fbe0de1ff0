// Package fileio guards a command's files: a signal ends a wait on a pipe, no output
// lands on an input, and an output is checked without being touched.
package fileio

import (
	"context"
	"io"
	"os"
)

// OpenFile is os.OpenFile, given up when ctx ends.
func OpenFile(ctx context.Context, path string, flag int) (*os.File, error) {
	return Await(ctx, func() (*os.File, error) { return os.OpenFile(path, flag, 0o666) })
}

// Await calls open but gives up when ctx ends, since opening a named pipe waits for its
// other end. What is opened after that is closed.
func Await[T io.Closer](ctx context.Context, open func() (T, error)) (T, error) {
	type outcome struct {
		opened T
		err    error
	}
	done := make(chan outcome)
	go func() {
		opened, err := open()
		select {
		case done <- outcome{opened, err}:
		case <-ctx.Done():
			if err == nil {
				_ = opened.Close() // The caller has already returned.
			}
		}
	}()
	select {
	case result := <-done:
		return result.opened, result.err
	case <-ctx.Done():
		return *new(T), ctx.Err()
	}
}

const (
	// Four reads ahead let the pipe's writer run on while the last block is decoded.
	readAheadBuffers = 4
	readAheadBytes   = 128 << 10
)

// Pipe reads ahead of its caller, on a goroutine of its own, so that a Read can end with
// a context although a read of standard input cannot.
type Pipe struct {
	ctx     context.Context
	cancel  context.CancelFunc
	filled  chan chunk
	empty   chan []byte
	current chunk
}

type chunk struct {
	buffer, unread []byte
	err            error
}

// NewPipe starts reading source. The goroutine ends with the source, or at the first read
// that returns after Close or the end of ctx.
func NewPipe(ctx context.Context, source io.Reader) *Pipe {
	p := &Pipe{filled: make(chan chunk, readAheadBuffers), empty: make(chan []byte, readAheadBuffers)}
	p.ctx, p.cancel = context.WithCancel(ctx)
	for range readAheadBuffers {
		p.empty <- make([]byte, readAheadBytes)
	}
	go p.readAhead(source)
	return p
}

func (p *Pipe) readAhead(source io.Reader) {
	for p.ctx.Err() == nil {
		select {
		case buffer := <-p.empty:
			n, err := source.Read(buffer)
			if p.filled <- (chunk{buffer, buffer[:n], err}); err != nil {
				return
			}
		case <-p.ctx.Done():
		}
	}
}

// Read returns what has come so far, and the context's error once that has ended.
func (p *Pipe) Read(dst []byte) (int, error) {
	for len(p.current.unread) == 0 {
		if p.current.err != nil {
			return 0, p.current.err
		}
		if p.current.buffer != nil {
			p.empty <- p.current.buffer
		}
		select {
		case p.current = <-p.filled:
		case <-p.ctx.Done():
			p.current = chunk{err: p.ctx.Err()}
		}
	}
	n := copy(dst, p.current.unread)
	p.current.unread = p.current.unread[n:]
	return n, nil
}

// Close stops the reading ahead. It leaves the source open.
func (p *Pipe) Close() error {
	p.cancel()
	return nil
}
