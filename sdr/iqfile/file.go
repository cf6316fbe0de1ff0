package iqfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/zcradio/zcradio/sdr"
)

// File is a recording on disk. It is an [sdr.Reader] and an [sdr.ReaderAt].
type File struct {
	Reader
	file   storage
	paths  []string
	layout *layout
	blocks sync.Pool
}

type storage interface {
	io.ReaderAt
	io.Closer
}

func newFile(options ReadOptions) *File {
	f := &File{Reader: Reader{options: options, block: newBlock()}}
	f.blocks.New = func() any { return newBlock() }
	return f
}

// Open opens a raw file, a WAV file, either file of a SigMF pair or a SigMF archive.
// For a pipe or a device, use [NewReader].
func Open(path string, options ReadOptions) (*File, error) {
	f := newFile(options)
	if err := f.open(path); err != nil {
		if f.file != nil {
			_ = f.file.Close() // The first error is the one that matters.
		}
		return nil, err
	}
	return f, nil
}

func (f *File) open(path string) error {
	if _, err := os.Stat(path); err != nil {
		return err
	}
	description, err := f.findDescription(path)
	if err != nil {
		return err
	}
	if description != nil {
		path = description.dataPath
	}
	file, info, err := openRegular(path)
	if err != nil {
		return err
	}
	f.file, f.paths = file, append(f.paths, path)
	if err := f.mapSamples(path, info.Size(), description); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// mapSamples settles the metadata and finds where in the file the samples lie.
func (f *File) mapSamples(path string, size int64, description *sigmfRecording) error {
	if size == 0 {
		return errNoSamples
	}
	f.layout = &layout{file: f.file}
	start := make([]byte, min(size, signatureBytes))
	if _, err := f.file.ReadAt(start, 0); err != nil {
		return err
	}
	named := ParseName(path)
	container, err := identify(start, named.Container)
	switch {
	case description != nil:
		named.Container, description.dataBytes = SigMF, size
		err = f.mapSigMF([]*sigmfRecording{description}, named)
	case err != nil:
	case container == SigMFArchive:
		named.Container = container
		err = f.mapArchive(size, named)
	case container == WAV:
		err = f.mapWAV(size, named)
	default:
		err = f.mapRaw(path, size, named)
	}
	if err == nil && f.layout.size == 0 {
		return errNoSamples
	}
	f.stored = io.NewSectionReader(f.layout, 0, f.layout.size)
	return err
}

func (f *File) mapRaw(path string, size int64, named Metadata) error {
	if sidePath, exists := partner(path, extensionSideFile); exists && sidePath != path {
		if side, _, err := openRegular(sidePath); err == nil {
			defer side.Close() //nolint:errcheck // It was only read.
			found, err := parseSideFile(side)
			if err != nil && f.options.Override.SampleRate == 0 {
				return fmt.Errorf("%s: %w", sidePath, err)
			}
			if found != (Metadata{}) {
				named, f.paths = found.or(named), append(f.paths, sidePath)
			}
		}
	}
	return f.mapSingle(named, 0, 0, size)
}

// mapSingle maps a recording whose samples lie in one piece.
func (f *File) mapSingle(found Metadata, channels int, offset, size int64) (err error) {
	if f.metadata, f.decoder, err = f.options.resolve(found, channels); err != nil {
		return err
	}
	f.addCapture(Capture{Frequency: found.Frequency, Time: found.Time}, offset, size)
	return nil
}

// addCapture appends the whole samples in a stretch of the file to the recording.
func (f *File) addCapture(capture Capture, offset, size int64) {
	skip := max(0, min(f.options.SkipBytes-f.skipped, size))
	f.skipped, offset, size = f.skipped+skip, offset+skip, size-skip
	if over := size % int64(f.decoder.strideBytes()); over > 0 {
		f.options.warnOfCut(over, f.decoder)
		size -= over
	}
	capture.Start = f.Len()
	capture.Frequency = cmp.Or(f.options.Override.Frequency, capture.Frequency)
	if capture.Start == 0 {
		capture.Time = cmp.Or(f.options.Override.Time, capture.Time)
	}
	f.layout.add(capture, offset, size)
}

// Len returns the number of samples.
func (f *File) Len() sdr.SampleCount {
	return sdr.SampleCount(f.layout.size / int64(f.decoder.strideBytes()))
}

// Captures returns the recording's captures in order. Only SigMF has more than one.
func (f *File) Captures() []Capture { return slices.Clone(f.layout.captures) }

// Paths returns the files that make up the recording.
func (f *File) Paths() []string { return slices.Clone(f.paths) }

// ReadAt fills dst from the given position on. Several goroutines may call it at once.
// It treats floats as [Reader.Read] does.
func (f *File) ReadAt(dst []complex64, position sdr.SampleCount) (int, error) {
	if position < 0 {
		return 0, errors.New("a recording has no sample before its first")
	}
	buffer, _ := f.blocks.Get().(*block)
	defer f.blocks.Put(buffer)

	size, done := f.decoder.strideBytes(), 0
	for done < len(dst) {
		if position >= f.Len() {
			return done, io.EOF
		}
		stored := buffer.bytes()[:min(len(dst)-done, blockBytes/size)*size]
		read, readErr := f.layout.ReadAt(stored, int64(position)*int64(size))
		n, err := f.decoder.decode(dst[done:], stored[:read-read%size], position)
		done, position = done+n, position+sdr.SampleCount(n)
		if err = cmp.Or(err, readErr); err != nil {
			return done, err
		}
	}
	return done, nil
}

// Close closes the file.
func (f *File) Close() error { return f.file.Close() }
