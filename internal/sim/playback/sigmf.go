// This file carries a SigMF pair's own metadata over to the output: its author and licence, its
// captures and annotations, and whatever extensions add. Positions move as the samples did.

package playback

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"strings"

	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/parse"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// maxMetaBytes bounds the metadata that is carried over, since it is held in memory.
const maxMetaBytes = 16 << 20

const (
	keyStart       = "core:sample_start"
	keyCount       = "core:sample_count"
	keyFrequency   = "core:frequency"
	keyDescription = "core:description"
)

// datasetKeys describe the input's own bytes, and are untrue of the output's.
var datasetKeys = []string{
	"core:num_channels", "core:dataset", "core:metadata_only", "core:offset", "core:trailing_bytes",
	"core:sha512", "core:data_doi", "core:meta_doi", "core:collection",
}

type object map[string]json.RawMessage

// number returns a member, or zero if it is absent or no number.
func (o object) number(key string) (value float64) {
	_ = json.Unmarshal(o[key], &value)
	return value
}

// position reads an integer as such where it can, since a float64 would round Unix time in samples.
func (o object) position(key string) (value sdr.SampleCount) {
	if json.Unmarshal(o[key], &value) != nil {
		return sdr.SampleCount(o.number(key))
	}
	return value
}

func set[T string | sdr.SampleCount | sdr.Frequency](o object, key string, value T) {
	o[key], _ = json.Marshal(value) // All are finite.
}

type sigmfMeta struct {
	Global      object   `json:"global"`
	Captures    []object `json:"captures"`
	Annotations []object `json:"annotations"`
}

// keepSigMF completes the metadata of an output that is SigMF. An error says why some of the input's is lost.
func (o Options) keepSigMF(src *stream.Source, out iqfile.Metadata) error {
	inPath, outPath := metaPath(src.Paths), metaPath(stream.DestFiles(o.Out, stream.Settings{Container: out.Container}))
	switch {
	case inPath == "" && (src.Metadata.Container == iqfile.SigMF || src.Metadata.Container == iqfile.SigMFArchive):
		return errors.New("unpack it to keep the rest")
	case inPath == "" && len(src.Captures) > 1:
		return fmt.Errorf("it has %d captures, which are kept only from SigMF", len(src.Captures))
	case inPath == "" && outPath == "":
		return nil
	case outPath == "" || fileio.IsPipe(outPath):
		return errors.New("name a .sigmf-meta file as OUT to keep the rest")
	}
	meta, err := readMeta(outPath)
	if err != nil {
		return err
	}
	if inPath != "" {
		in, err := readMeta(inPath)
		if err != nil {
			return err
		}
		meta = o.carry(in, meta, out)
	}
	var description string
	_ = json.Unmarshal(meta.Global[keyDescription], &description) // There may be none.
	set(meta.Global, keyDescription, strings.TrimSpace(description+"\n"+o.Description))
	text, err := json.MarshalIndent(meta, "", "  ")
	if err != nil {
		return err
	}
	return fileio.Overwrite(outPath, append(text, '\n'))
}

func metaPath(paths []string) string {
	for _, path := range paths {
		if strings.HasSuffix(strings.ToLower(path), ".sigmf-meta") {
			return path
		}
	}
	return ""
}

func readMeta(path string) (meta sigmfMeta, err error) {
	file, err := os.Open(path)
	if err != nil {
		return meta, err
	}
	defer file.Close() //nolint:errcheck // It was only read.
	limited := &io.LimitedReader{R: parse.NewTextReader(file), N: maxMetaBytes}
	if err = json.NewDecoder(limited).Decode(&meta); err != nil && limited.N == 0 {
		err = fmt.Errorf("it has over %d MiB", maxMetaBytes>>20)
	}
	return meta, err
}

// carry returns the input's metadata, with what the writer has stated of the output in place of the same keys.
func (o Options) carry(in, written sigmfMeta, out iqfile.Metadata) sigmfMeta {
	// In a recording that is split over files, positions count from the start of the first file.
	origin := in.Global.position("core:offset")
	if len(in.Captures) == 0 || in.Captures[0].position(keyStart) < origin {
		origin = 0
	}
	move := func(position sdr.SampleCount) sdr.SampleCount {
		return arrival(o.Channel, out.SampleRate, max(position-origin, 0))
	}
	for _, key := range datasetKeys {
		delete(in.Global, key)
	}
	kept := sigmfMeta{Global: object{}, Captures: written.Captures, Annotations: []object{}}
	maps.Copy(kept.Global, in.Global)
	maps.Copy(kept.Global, written.Global)
	for _, capture := range in.Captures {
		delete(capture, "core:header_bytes")
		if start := capture.position(keyStart); start <= origin {
			for key, value := range capture {
				if first := kept.Captures[0]; first[key] == nil {
					first[key] = value
				}
			}
		} else {
			set(capture, keyStart, move(start))
			if frequency := sdr.Frequency(capture.number(keyFrequency)); frequency != 0 {
				set(capture, keyFrequency, frequency-o.Channel.Offset)
			}
			kept.Captures = append(kept.Captures, capture)
		}
	}
	for _, annotation := range in.Annotations {
		if annotation == nil {
			continue
		}
		start := annotation.position(keyStart)
		if set(annotation, keyStart, move(start)); annotation[keyCount] != nil {
			set(annotation, keyCount, move(start+annotation.position(keyCount))-move(start))
		}
		kept.Annotations = append(kept.Annotations, annotation)
	}
	return kept
}
