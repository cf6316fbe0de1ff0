// This file reads compressed recordings, which are expanded as they are read and never stored.

package iqfile

import (
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/zcradio/zcradio/internal/parse/decompress"
)

// maxExpanders bounds the places in a compressed file that are kept, and so its memory.
const maxExpanders = 16

// untilCut ends with a warning a stream that is cut short.
type untilCut struct {
	io.Reader
	options ReadOptions
	what    string
	cut     bool
}

func (u *untilCut) Read(buffer []byte) (int, error) {
	n, err := u.Reader.Read(buffer)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		if !u.cut {
			u.options.warnf("the %s is cut short: reading up to the cut", u.what)
		}
		u.cut, err = true, io.EOF
	}
	return n, err
}

// expandedFile is a compressed file's contents at any offset. Expanding goes only forwards, so it
// keeps an expander for each of its readers, and starts a new one for an offset behind them all.
type expandedFile struct {
	storage
	method decompress.Method

	mutex sync.Mutex
	idle  []*expander // the latest last
	// length and fault are those of the contents' end, once that has been reached.
	length int64
	fault  error
}

type expander struct {
	io.Reader
	offset int64
}

func (f *expandedFile) expand() (*decompress.Reader, error) {
	return f.method.NewReader(io.NewSectionReader(f.storage, 0, toEnd))
}

// nearest takes the expander that has least to skip.
func (f *expandedFile) nearest(offset int64) (*expander, error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.fault != nil && offset >= f.length {
		return nil, io.EOF
	}
	best := -1
	for i, e := range f.idle {
		if e.offset <= offset && (best < 0 || e.offset > f.idle[best].offset) {
			best = i
		}
	}
	if best < 0 {
		expanded, err := f.expand()
		return &expander{Reader: expanded}, err
	}
	e := f.idle[best]
	f.idle = slices.Delete(f.idle, best, best+1)
	return e, nil
}

// ReadAt takes a fault for the end of the file. size tells of it.
func (f *expandedFile) ReadAt(buffer []byte, offset int64) (n int, err error) {
	e, err := f.nearest(offset)
	if err != nil {
		return 0, err
	}
	skipped, err := io.CopyN(io.Discard, e.Reader, offset-e.offset)
	for err == nil && n < len(buffer) {
		var more int
		more, err = e.Read(buffer[n:])
		n += more
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if e.offset += skipped + int64(n); err != nil {
		f.length, f.fault = e.offset, err
		return n, io.EOF
	}
	f.idle = append(f.idle[max(0, len(f.idle)+1-maxExpanders):], e)
	return n, nil
}

// size expands the file to its end, and warns if that comes too soon.
func (f *expandedFile) size(options ReadOptions) int64 {
	_, _ = f.ReadAt(nil, toEnd) // It sets length and fault.
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if errors.Is(f.fault, io.ErrUnexpectedEOF) {
		options.warnf("the %s data is cut short: reading up to the cut", f.method)
	} else if !errors.Is(f.fault, io.EOF) {
		options.warnf("%v: reading what it gives", f.fault)
	}
	return f.length
}

// openCompressed reads a compressed file in one pass if it can. Metadata that lies apart from the
// samples takes a pass before that.
func (f *File) openCompressed(method decompress.Method, path string, description *sigmfRecording) error {
	expanded := &expandedFile{storage: f.file, method: method}
	f.file, f.compressed = expanded, true
	contents, err := expanded.expand()
	if err != nil {
		return err
	}
	f.storedName = contents.Name()
	buffered, start, err := peekStart(&untilCut{Reader: contents, options: f.options, what: string(method) + " data"})
	switch {
	case err != nil:
		return err
	case isTar(start) && description == nil:
		return f.mapSamples(path, toEnd, nil) // Listing its members finds the end.
	case description != nil, hasDetachedHeaders(path):
		return f.mapSamples(path, expanded.size(f.options), description)
	}

	named := f.named(path)
	if named.Container, err = f.options.identify(start, named.Container); err == nil && named.Container == Raw {
		named, err = f.readSideFile(path, named)
	}
	if err != nil {
		return err
	}
	f.index = sync.OnceValues(func() (*layout, error) {
		quiet := f.options
		quiet.Warn = nil
		mapped := newFile(quiet)
		mapped.file, mapped.storedName = expanded, f.storedName
		err := mapped.mapSamples(path, expanded.size(quiet), nil)
		return mapped.layout, err
	})
	return f.startContainer(buffered, named)
}
