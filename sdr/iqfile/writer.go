package iqfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/zcradio/zcradio/internal/parse/decompress"
	"github.com/zcradio/zcradio/sdr"
)

// Writer writes a recording. It is an [sdr.Writer]. Each Write goes straight to the
// destination, but a WAV or SigMF recording is whole only after Close.
type Writer struct {
	metadata    Metadata
	encoding    encoding
	destination io.Writer
	block       *block
	dataBytes   int64
	annotations []Annotation
	err         error

	// finish completes the container once the samples are written.
	finish []func() error
}

// Create starts a recording on disk. The path, read as by [ParseName], supplies what
// metadata leaves unknown. WAV defaults to [CS16] and stores [CS8] as [CU8], since it has no
// signed bytes. SigMF defaults to [CS8], and either name of a pair creates both files.
func Create(path string, metadata Metadata) (*Writer, error) {
	if decompress.TrimExtension(path) != path || strings.EqualFold(filepath.Ext(path), extensionURHArchive) {
		return nil, fmt.Errorf("%s: compressed files are read but not written: send the samples through a pipe", path)
	}
	w, err := newWriter(metadata.or(ParseName(path)))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var files []*os.File
	closeFiles := func() (err error) {
		for _, file := range files {
			err = cmp.Or(err, file.Close())
		}
		return err
	}
	for _, name := range CreatedPaths(path, w.metadata.Container) {
		// Write-only, so that a named pipe breaks when its reader leaves.
		file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE, 0o666)
		if err != nil {
			return nil, cmp.Or(err, closeFiles())
		}
		files = append(files, file)
	}
	// Neither file of a pair is truncated until both are open.
	for _, file := range files {
		if isRegular(file) {
			if err := file.Truncate(0); err != nil {
				return nil, cmp.Or(err, closeFiles())
			}
		}
	}

	w.destination = files[0]
	switch w.metadata.Container {
	case WAV:
		err = w.startWAV(files[0])
	case SigMF:
		err = w.startPair(files[1])
	case SigMFArchive:
		err = w.startArchive(files[0])
	}
	if err != nil {
		return nil, cmp.Or(err, closeFiles())
	}
	w.finish = append(w.finish, closeFiles)
	return w, nil
}

// CreatedPaths returns the files that [Create] writes for a path and a container, which
// may be left empty: the samples first, then the metadata of a SigMF pair.
func CreatedPaths(path string, container Container) []string {
	if cmp.Or(container, ParseName(path).Container) != SigMF {
		return []string{path}
	}
	switch strings.ToLower(filepath.Ext(path)) {
	case extensionData:
		metaPath, _ := partner(path, extensionMeta)
		return []string{path, metaPath}
	case extensionMeta:
		dataPath, _ := partner(path, extensionData)
		return []string{dataPath, path}
	}
	return []string{path + extensionData, path + extensionMeta}
}

// NewWriter writes raw samples or WAV to a stream, which Close leaves open.
func NewWriter(destination io.Writer, metadata Metadata) (*Writer, error) {
	if destination == nil {
		return nil, errors.New("cannot write a recording to a nil writer")
	}
	w, err := newWriter(metadata.or(Metadata{Container: Raw}))
	if err != nil {
		return nil, err
	}
	w.destination = destination
	switch w.metadata.Container {
	case WAV:
		return w, w.startWAV(nil)
	case SigMF, SigMFArchive:
		return nil, errors.New("SigMF cannot be written to a pipe: name a file")
	}
	return w, nil
}

func newWriter(metadata Metadata) (*Writer, error) {
	switch metadata.Container {
	case Raw:
	case WAV:
		metadata.Format = cmp.Or(metadata.Format, CS16)
	case SigMF, SigMFArchive:
		metadata.Format = cmp.Or(metadata.Format, CS8)
	case NumPy, SDRangel, GNURadio:
		return nil, fmt.Errorf("%s files are read but not written: use a raw file, WAV or SigMF", metadata.Container)
	default:
		return nil, fmt.Errorf("%q is not a container", metadata.Container)
	}
	stored, err := metadata.encoding()
	switch {
	case err != nil:
	case metadata.Container == WAV:
		stored, err = wavEncoding(stored, metadata.SampleRate)
	case metadata.Container != Raw && stored.datatype == "":
		err = fmt.Errorf("SigMF has no datatype for %s samples", stored.format)
	}
	if err != nil {
		return nil, err
	}
	metadata.Format = stored.format
	return &Writer{metadata: metadata, encoding: stored, block: newBlock()}, nil
}

// Metadata returns what the recording is written as.
func (w *Writer) Metadata() Metadata { return w.metadata }

// Len returns the number of samples written.
func (w *Writer) Len() sdr.SampleCount {
	return sdr.SampleCount(w.dataBytes / int64(w.encoding.sampleBytes()))
}

// Write appends samples. In an integer format they clip at ±1, and NaN becomes -1.
func (w *Writer) Write(samples []complex64) error {
	for len(samples) > 0 && w.err == nil {
		count := min(len(samples), blockBytes/w.encoding.sampleBytes())
		n, err := w.destination.Write(w.encoding.encode(w.block.bytes(), samples[:count]))
		samples, w.dataBytes, w.err = samples[count:], w.dataBytes+int64(n), err
	}
	return w.err
}

// Close completes the recording, also after a failed Write, and returns the first error.
func (w *Writer) Close() error {
	err := w.err
	for _, step := range w.finish {
		err = cmp.Or(err, step())
	}
	w.finish, w.err = nil, os.ErrClosed
	return err
}

func isRegular(file *os.File) bool {
	info, err := file.Stat()
	return err == nil && info.Mode().IsRegular()
}
