package fileio

import (
	"bytes"
	"context"
	"errors"
	"io"
	"testing"
	"testing/iotest"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestPipePassesEverythingOn(t *testing.T) {
	contents := bytes.Repeat([]byte("0123456789abcde"), 2*readAheadBuffers*readAheadBytes/15)
	pipe := NewPipe(t.Context(), iotest.DataErrReader(iotest.HalfReader(bytes.NewReader(contents))))
	if got, err := io.ReadAll(pipe); !bytes.Equal(got, contents) || err != nil {
		t.Errorf("%d of %d bytes, %v", len(got), len(contents), err)
	}
}

func TestPipeReadEndsWithTheContext(t *testing.T) {
	source, writer := io.Pipe()
	defer writer.Close() //nolint:errcheck // It cannot fail.
	ctx, cancel := context.WithCancel(t.Context())
	go cancel()
	if _, err := NewPipe(ctx, source).Read(make([]byte, 1)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

type closeSignal chan struct{}

func (c closeSignal) Close() error { close(c); return nil }

func TestWhatOpensTooLateIsClosed(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	otherEnd, closed := make(chan struct{}), make(closeSignal)
	_, err := Await(ctx, func() (closeSignal, error) {
		cancel()
		<-otherEnd
		return closed, nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	close(otherEnd)
	<-closed
}
