// Package decompress knows compressed data by its first bytes, and expands it as a stream in
// bounded memory.
package decompress

import (
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// maxWindowBytes bounds the history that zstd may ask for. Its levels up to 19 stay within it.
const maxWindowBytes = 8 << 20

// SignatureBytes is how many bytes Detect looks at.
const SignatureBytes = 10

// Method is a kind of compression. The empty one is none.
type Method string

// The methods that are expanded. Detect names others too, so that they are not taken for data.
const (
	Gzip  Method = "gzip"
	Zstd  Method = "zstd"
	Bzip2 Method = "bzip2"
)

// Detect returns the method that data with these first bytes was compressed with.
func Detect(start []byte) Method {
	text := string(start[:min(len(start), SignatureBytes)])
	has := func(offset int, magic string) bool { return strings.HasPrefix(text[min(offset, len(text)):], magic) }
	switch {
	case has(0, "\x1f\x8b\x08") && len(text) > 3 && text[3] < 0x20: // The top flags are reserved.
		return Gzip
	case has(0, "\x28\xb5\x2f\xfd"), has(1, "\x2a\x4d\x18") && text[0]>>4 == 5: // pzstd opens with a skippable frame.
		return Zstd
	case has(0, "BZh") && has(4, "1AY&SY"):
		return Bzip2
	case has(0, "\xfd7zXZ\x00"):
		return "xz"
	case has(0, "\x04\x22\x4d\x18"):
		return "lz4"
	case has(0, "PK\x03\x04"):
		return "zip"
	case has(0, "7z\xbc\xaf\x27\x1c"):
		return "7z"
	}
	return ""
}

// TrimExtension returns a path without the extension, if any, that a compressor added.
func TrimExtension(path string) string {
	extension := filepath.Ext(path)
	switch strings.ToLower(extension) {
	case ".gz", ".gzip", ".zst", ".zstd", ".bz2":
		return strings.TrimSuffix(path, extension)
	}
	return path
}

// NewReader expands r. Data that is cut short ends with io.ErrUnexpectedEOF.
func (m Method) NewReader(r io.Reader) (*Reader, error) {
	e := &Reader{method: m, source: source{Reader: r}}
	var err error
	switch m {
	case Gzip:
		e.expanded, err = gzip.NewReader(&e.source)
	case Zstd:
		e.expanded, err = zstd.NewReader(&e.source, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true),
			zstd.WithDecoderMaxWindow(maxWindowBytes), zstd.WithDecoderMaxMemory(maxWindowBytes))
	case Bzip2:
		e.expanded = bzip2.NewReader(&e.source)
	default:
		return nil, fmt.Errorf("it is packed with %s, and only gzip, zstd and bzip2 are read: unpack it first", m)
	}
	if err != nil {
		return nil, fmt.Errorf("its %s header cannot be read: %w", m, err)
	}
	return e, nil
}

// source remembers a failure to read, which is no fault of the compressed data.
type source struct {
	io.Reader
	err error
}

func (s *source) Read(buffer []byte) (int, error) {
	n, err := s.Reader.Read(buffer)
	if err != nil && !errors.Is(err, io.EOF) {
		s.err = err
	}
	return n, err
}

// Reader is the expanded data. It starts no goroutine, and needs no closing.
type Reader struct {
	method   Method
	source   source
	expanded io.Reader
}

// Name returns the name that the data had before, which only gzip may keep.
func (e *Reader) Name() string {
	if expanded, ok := e.expanded.(*gzip.Reader); ok {
		return expanded.Name
	}
	return ""
}

func (e *Reader) Read(buffer []byte) (int, error) {
	n, err := e.expanded.Read(buffer)
	switch {
	case err == nil:
	case e.source.err != nil:
		err = e.source.err
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		err = fmt.Errorf("its zstd window is over the limit of %d MiB: pipe it through 'zstd -dc --long=31'", maxWindowBytes>>20)
	default:
		err = fmt.Errorf("its %s data is damaged: %w", e.method, err)
	}
	return n, err
}
