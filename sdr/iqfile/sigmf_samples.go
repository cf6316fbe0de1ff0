package iqfile

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"
	"time"

	"github.com/zcradio/zcradio/internal/parse/decompress"
	"github.com/zcradio/zcradio/sdr"
)

// sigmfRecording is a metadata file and the place of its dataset.
type sigmfRecording struct {
	sigmfMeta
	name       string
	dataPath   string
	dataOffset int64
	dataBytes  int64
}

// findDescription returns the SigMF metadata that path is or belongs to, or nil if it has none.
func (f *File) findDescription(path string) (*sigmfRecording, error) {
	plain := decompress.TrimExtension(path)
	extension := strings.ToLower(filepath.Ext(plain))
	isHalf := extension == extensionMeta || extension == extensionData
	metaPath, exists := path, true
	if extension != extensionMeta {
		if metaPath, exists = partner(plain, extensionMeta); !exists && isHalf {
			metaPath, exists = orCompressed(metaPath)
		}
	}
	switch {
	case !exists && extension == extensionData && f.options.Override.Format == "":
		return nil, fmt.Errorf("%s: %w, since %s is missing", path, ErrUnknownFormat, filepath.Base(metaPath))
	case !exists:
		return nil, nil
	}

	options := f.options
	if !isHalf {
		options = ReadOptions{}
	}
	recording, err := options.openSigMFMeta(metaPath)
	if !isHalf && (err != nil || recording.global.Dataset != filepath.Base(plain)) {
		return nil, nil //nolint:nilerr // The metadata only shares its stem with this file.
	}
	if err != nil {
		return nil, err
	}
	f.paths, recording.dataPath = append(f.paths, metaPath), path
	if extension == extensionMeta {
		if err := f.options.findDataset(recording, plain); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return recording, nil
}

// findDataset looks for the samples of the metadata at a path.
func (o ReadOptions) findDataset(r *sigmfRecording, metaPath string) error {
	usual, _ := partner(metaPath, extensionData)
	usual, usualExists := orCompressed(usual)
	exists := usualExists
	if r.dataPath = usual; r.global.Dataset != "" {
		r.dataPath, exists = orCompressed(filepath.Join(filepath.Dir(metaPath), r.global.Dataset))
	}
	if exists {
		return nil
	}
	missing := r.missingData()
	if r.dataPath = usual; usualExists { // The pair was renamed.
		return o.getPast(missing)
	}
	return missing
}

func (o ReadOptions) openSigMFMeta(path string) (*sigmfRecording, error) {
	file, info, err := openRegular(path)
	if err != nil {
		return new(sigmfRecording), o.getPast(err)
	}
	defer file.Close() //nolint:errcheck // It was only read.
	var text io.Reader = file
	if method := decompress.Detect((&fileCursor{file: file}).peek(decompress.SignatureBytes)); method != "" {
		if text, err = method.NewReader(file); err != nil {
			return new(sigmfRecording), o.getPast(fmt.Errorf("%s: %w", path, err))
		}
	}
	meta, err := o.readSigMFMeta(io.LimitReader(text, maxMetaBytes), info.Size())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &sigmfRecording{sigmfMeta: meta}, nil
}

func (r *sigmfRecording) missingData() error {
	if r.global.MetadataOnly {
		return fmt.Errorf("it is marked core:metadata_only and comes without samples")
	}
	return fmt.Errorf("its samples, %s, are missing", filepath.Base(r.dataPath))
}

func (r *sigmfRecording) metadata() Metadata {
	format, _ := ParseFormat(r.global.Datatype) // The options give one that is unknown.
	found := Metadata{Format: format, SampleRate: sdr.SampleRate(r.global.SampleRate)}
	if len(r.captures) > 0 {
		first := r.captures[0].capture()
		found.Frequency, found.Time = first.Frequency, first.Time
	}
	return found
}

func (r *sigmfRecording) channels() int { return int(min(max(r.global.Channels, 1), math.MaxInt32)) }

// capture converts c. A time that is not RFC 3339 stays unknown.
func (c sigmfCapture) capture() Capture {
	taken, _ := time.Parse(time.RFC3339Nano, c.Datetime)
	return Capture{Frequency: sdr.Frequency(c.Frequency), Time: taken}
}

// mapSigMF maps recordings one after another, which takes one format and one rate.
func (f *File) mapSigMF(recordings []*sigmfRecording, named Metadata) (err error) {
	first := recordings[0].metadata()
	if f.metadata, f.decoder, err = f.options.resolve(first.or(named), recordings[0].channels()); err != nil {
		return err
	}
	for _, recording := range recordings {
		if own := recording.metadata(); cmp.Or(own.Format, f.metadata.Format) != cmp.Or(first.Format, f.metadata.Format) || own.SampleRate != first.SampleRate ||
			recording.channels() != recordings[0].channels() {
			return fmt.Errorf("its recordings differ in format, rate or channels, so choose one: %s", listNames(recordings))
		}
		for _, extension := range recording.global.Extensions {
			f.options.warnf("the SigMF extension %q is required but unknown here: reading without it", extension.Name)
		}
		f.mapCaptures(recording, named)
	}
	return nil
}

// mapCaptures maps a dataset without its header and trailing bytes.
func (f *File) mapCaptures(recording *sigmfRecording, named Metadata) {
	captures := recording.captures
	// In a recording split over files, positions count from the start of the first file.
	origin := recording.global.Offset
	if len(captures) == 0 || captures[0].Start < origin {
		origin = 0
	}
	if len(captures) == 0 || captures[0].Start > origin {
		captures = append([]sigmfCapture{{Start: origin}}, captures...)
	}

	const beyondAnyFile = 1 << 53 // keeps the sums below from overflowing
	offset, end := int64(0), recording.dataBytes-int64(recording.global.TrailingBytes)
	for i, described := range captures {
		if offset += int64(min(described.HeaderBytes, beyondAnyFile)); offset > end {
			f.options.warnf("the samples end before capture %d of %d: the recording is cut short", i+1, len(captures))
			return
		}
		size, cut := end-offset, false
		if i+1 < len(captures) {
			declared := int64(min(captures[i+1].Start-described.Start, beyondAnyFile)) * int64(f.decoder.strideBytes())
			size, cut = min(size, declared), size < declared
		}
		capture := described.capture()
		capture.Frequency = cmp.Or(capture.Frequency, named.Frequency)
		f.addCapture(capture, recording.dataOffset+offset, size)
		if offset += size; cut {
			offset++ // The next capture then starts past the end, and says so.
		}
	}
}
