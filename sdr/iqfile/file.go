package iqfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/zcradio/zcradio/internal/parse/decompress"
	"github.com/zcradio/zcradio/sdr"
)

// File is a recording on disk. It is an [sdr.Reader] and an [sdr.ReaderAt].
type File struct {
	Reader
	file  storage
	paths []string
	// layout is nil for a compressed file that is read in one pass. index then makes it, in a pass of its own.
	layout     *layout
	index      func() (*layout, error)
	compressed bool
	blocks     sync.Pool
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

// Open opens a recording in any [Container], by either name if it has two files. Its first
// bytes decide the container, and whether it is compressed with gzip, zstd or bzip2.
// For a pipe or a device, use [NewReader].
func Open(path string, options ReadOptions) (*File, error) {
	f := newFile(options)
	if err := f.open(path); err != nil {
		if f.file != nil {
			_ = f.file.Close() // The first error is the one that matters.
		}
		return nil, err
	}
	f.warnOfNames()
	return f, nil
}

func (f *File) open(path string) error {
	if _, err := os.Stat(path); err != nil {
		return err
	}
	path, err := samplesBeside(path)
	if err != nil {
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
	if method := decompress.Detect((&fileCursor{file: file}).peek(decompress.SignatureBytes)); method != "" {
		err = f.openCompressed(method, path, description)
	} else {
		err = f.mapSamples(path, info.Size(), description)
	}
	if err != nil {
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
	n, err := f.file.ReadAt(start, 0)
	if n == 0 {
		return err
	}
	named := f.named(path)
	if description != nil {
		named.Container, description.dataBytes = SigMF, size
		err = f.mapSigMF([]*sigmfRecording{description}, named)
	} else if named.Container, err = f.options.identify(start[:n], named.Container); err == nil {
		err = f.mapContainer(path, size, named)
	}
	if err == nil && f.layout.size == 0 {
		return errNoSamples
	}
	f.stored = io.NewSectionReader(f.layout, 0, f.layout.size)
	return err
}

// mapContainer takes an empty path for an archive's member, which has no file beside it.
func (f *File) mapContainer(path string, size int64, named Metadata) error {
	switch {
	case named.Container == SigMFArchive:
		return f.mapArchive(size, named)
	case named.Container == WAV:
		return f.mapWAV(size, named)
	case isSegmented(named.Container):
		return f.mapSegments(size, named, nil)
	case path == "":
		return f.mapSingle(named, 0, 0, size)
	}
	return f.mapRaw(path, size, named)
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
	offset, size = f.afterSkip(offset, size)
	if over := size % int64(f.decoder.strideBytes()); over > 0 {
		f.options.warnOfCut(over, f.decoder)
		size -= over
	}
	capture.Start = f.samples()
	capture.Frequency = cmp.Or(f.options.Override.Frequency, capture.Frequency)
	if capture.Start == 0 {
		capture.Time = cmp.Or(f.options.Override.Time, capture.Time)
	}
	f.layout.add(capture, offset, size)
}

// afterSkip returns what is left of a stretch once the bytes that the options skip are gone.
func (f *File) afterSkip(offset, size int64) (int64, int64) {
	skip := max(0, min(f.options.SkipBytes-f.skipped, size))
	f.skipped += skip
	return offset + skip, size - skip
}

// samples returns the number of samples that have been mapped.
func (f *File) samples() sdr.SampleCount { return f.decoder.samplesIn(f.layout.size) }

func (f *File) mapped() (*layout, error) {
	if f.layout != nil {
		return f.layout, nil
	}
	return f.index()
}

// Compressed reports whether the file is. Read expands it as it goes. Len takes a pass over all
// of it, and so does each goroutine that goes through it with ReadAt.
func (f *File) Compressed() bool { return f.compressed }

// Len returns the number of samples.
func (f *File) Len() sdr.SampleCount {
	mapped, err := f.mapped()
	if err != nil {
		return 0
	}
	return f.decoder.samplesIn(mapped.size)
}

// Captures returns the recording's captures in order. Only SigMF has more than one, and GNU Radio
// unless its headers are within compressed data.
func (f *File) Captures() []Capture {
	if f.layout == nil {
		return []Capture{{Frequency: f.metadata.Frequency, Time: f.metadata.Time}}
	}
	return slices.Clone(f.layout.captures)
}

// Paths returns the files that make up the recording.
func (f *File) Paths() []string { return slices.Clone(f.paths) }

// ReadAt fills dst from the given position on. Several goroutines may call it at once.
// It treats floats as [Reader.Read] does.
func (f *File) ReadAt(dst []complex64, position sdr.SampleCount) (int, error) {
	size := f.decoder.strideBytes()
	return readAt(f, dst, position, func(dst []complex64, spare *block) []byte {
		return spare.bytes()[:min(len(dst), blockBytes/size)*size]
	}, f.decoder.decode)
}

// ReadIQ8At is ReadAt without conversion, for the formats [CS8] and [CU8] alone.
func (f *File) ReadIQ8At(dst []sdr.IQ8, position sdr.SampleCount) (int, error) {
	if err := f.decoder.checkIQ8(); err != nil {
		return 0, err
	}
	return readAt(f, dst, position, f.decoder.roomForIQ8, func(dst []sdr.IQ8, stored []byte, position sdr.SampleCount) (int, error) {
		return f.decoder.decodeIQ8(dst, stored, position), nil
	})
}

// readAt reads as many bytes at a time as room gives it, and decodes them.
func readAt[Sample complex64 | sdr.IQ8](f *File, dst []Sample, position sdr.SampleCount,
	room func([]Sample, *block) []byte, decode func([]Sample, []byte, sdr.SampleCount) (int, error),
) (int, error) {
	if position < 0 {
		return 0, errors.New("a recording has no sample before its first")
	}
	mapped, err := f.mapped()
	if err != nil {
		return 0, err
	}
	buffer, _ := f.blocks.Get().(*block)
	defer f.blocks.Put(buffer)

	size, done := f.decoder.strideBytes(), 0
	for done < len(dst) {
		if position >= f.decoder.samplesIn(mapped.size) {
			return done, io.EOF
		}
		stored := room(dst[done:], buffer)
		read, readErr := mapped.ReadAt(stored, int64(position)*int64(size))
		n, err := decode(dst[done:], stored[:read-read%size], position)
		done, position = done+n, position+sdr.SampleCount(n)
		if err = cmp.Or(err, readErr); err != nil {
			return done, err
		}
	}
	return done, nil
}

// Close closes the file.
func (f *File) Close() error { return f.file.Close() }
