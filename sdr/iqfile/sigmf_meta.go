package iqfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/zcradio/zcradio/internal/parse"
)

// Limits on SigMF metadata. Annotations are skipped one by one, so memory is bounded by
// maxMetaValueBytes and not by the size of the file.
const (
	maxMetaBytes      = 256 << 20
	maxMetaValueBytes = 4 << 20
	maxCaptures       = 100_000
	// maxNameBytes bounds each text that is kept, since a compressed archive can hold any amount.
	maxNameBytes     = 1024
	maxDatetimeBytes = 64
)

type sigmfGlobal struct {
	Datatype      string           `json:"core:datatype"`
	SampleRate    float64          `json:"core:sample_rate,omitempty"`
	Version       string           `json:"core:version"`
	Recorder      string           `json:"core:recorder,omitempty"`
	Channels      sigmfCount       `json:"core:num_channels,omitempty"`
	Dataset       string           `json:"core:dataset,omitempty"`
	MetadataOnly  bool             `json:"core:metadata_only,omitempty"`
	Offset        sigmfCount       `json:"core:offset,omitempty"`
	TrailingBytes sigmfCount       `json:"core:trailing_bytes,omitempty"`
	Extensions    []sigmfExtension `json:"core:extensions,omitempty"`
}

type sigmfExtension struct {
	Name     string `json:"name"`
	Optional bool   `json:"optional"`
}

type sigmfCapture struct {
	Start       sigmfCount `json:"core:sample_start"`
	Frequency   float64    `json:"core:frequency"`
	Datetime    string     `json:"core:datetime,omitempty"`
	HeaderBytes sigmfCount `json:"core:header_bytes,omitempty"`
}

// sigmfCount is an integer of the schema, which may be spelled 4, 4.0 or 4e0.
type sigmfCount int64

func (c *sigmfCount) UnmarshalJSON(text []byte) error {
	// A position may be Unix time in samples, which a float64 would round.
	if exact, err := strconv.ParseInt(string(text), 10, 64); err == nil && exact >= 0 {
		*c = sigmfCount(exact)
		return nil
	}
	var value float64
	if err := json.Unmarshal(text, &value); err != nil || value < 0 || value > 1<<53 || value != float64(int64(value)) {
		return fmt.Errorf("%.40s is not a count of samples, bytes or channels", text)
	}
	*c = sigmfCount(value)
	return nil
}

// sigmfMeta is the part of a metadata file that reading samples depends on.
type sigmfMeta struct {
	global   sigmfGlobal
	captures []sigmfCapture
}

// metaParser walks the JSON a value at a time.
type metaParser struct {
	source  *io.LimitedReader
	decoder *json.Decoder
	meta    sigmfMeta
	wrapped bool
}

// parseSigMFMeta reads and checks a metadata file of the given size. With an error it returns what it has read.
func parseSigMFMeta(r io.Reader, size int64) (sigmfMeta, error) {
	if size > maxMetaBytes {
		return sigmfMeta{}, fmt.Errorf("the SigMF metadata has %d bytes: the limit is %d MiB", size, maxMetaBytes>>20)
	}
	p := metaParser{source: &io.LimitedReader{R: parse.NewTextReader(r), N: maxMetaValueBytes}}
	p.decoder = json.NewDecoder(p.source)
	err := p.each('{', p.member)
	p.meta.global.trim()
	mistyped, isMistyped := errors.AsType[*json.UnmarshalTypeError](err)
	_, isSyntax := errors.AsType[*json.SyntaxError](err)
	switch {
	case err == nil:
		return p.meta, p.meta.validate()
	case p.source.N == 0:
		err = fmt.Errorf("has a single value over the limit of %d MiB", maxMetaValueBytes>>20)
	case isMistyped:
		err = fmt.Errorf("has a JSON %.40s where %s should be", mistyped.Value, describeField(mistyped))
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("is empty or cut short")
	case isSyntax:
		err = fmt.Errorf("is not JSON after byte %d: %w", p.decoder.InputOffset(), err)
	default:
		err = fmt.Errorf("is faulty: %w", err)
	}
	return p.meta, fmt.Errorf("the SigMF metadata %w", err)
}

func describeField(mistyped *json.UnmarshalTypeError) string {
	if mistyped.Field == "" {
		return "an object"
	}
	return "the value of " + mistyped.Field
}

// each calls item for every member of the object or array that comes next.
func (p *metaParser) each(open json.Delim, item func() error) error {
	token, err := p.decoder.Token()
	switch {
	case err != nil:
		return err
	case token == nil && open == '[':
		return nil // Some writers leave an empty list as null.
	case token != open:
		return fmt.Errorf("%.40q stands where %q should", fmt.Sprint(token), open.String())
	}
	for p.decoder.More() {
		p.source.N = maxMetaValueBytes
		if err := item(); err != nil {
			return err
		}
	}
	_, err = p.decoder.Token()
	return err
}

func (p *metaParser) member() error {
	key, err := p.decoder.Token()
	if err != nil {
		return err
	}
	var skipped json.RawMessage
	skip := func() error { return p.decoder.Decode(&skipped) }
	switch key {
	case "global":
		return p.decoder.Decode(&p.meta.global)
	case "_metadata": // Python's SigMFFile keeps all under this key, which shows if the object itself is saved.
		if !p.wrapped {
			p.wrapped = true
			return p.each('{', p.member)
		}
	case "captures":
		return p.each('[', p.capture)
	case "annotations":
		return p.each('[', skip)
	}
	return skip()
}

func (p *metaParser) capture() error {
	if len(p.meta.captures) == maxCaptures {
		return fmt.Errorf("it passes the limit of %d captures", maxCaptures)
	}
	var capture sigmfCapture
	err := p.decoder.Decode(&capture)
	capture.Datetime = clip(capture.Datetime, maxDatetimeBytes)
	p.meta.captures = append(p.meta.captures, capture)
	return err
}

// trim lets go of all that reading does not need. Of the extensions it keeps the first that is required.
func (g *sigmfGlobal) trim() {
	const shown = 40
	g.Datatype, g.Version, g.Dataset, g.Recorder = clip(g.Datatype, shown), clip(g.Version, shown), clip(g.Dataset, maxNameBytes), ""
	extensions := g.Extensions
	g.Extensions = nil
	if i := slices.IndexFunc(extensions, func(e sigmfExtension) bool { return !e.Optional }); i >= 0 {
		g.Extensions = []sigmfExtension{{Name: clip(extensions[i].Name, shown)}}
	}
}

// clip returns a copy of a text's start, which does not keep the rest in memory.
func clip(text string, bytes int) string { return strings.Clone(text[:min(len(text), bytes)]) }

func (m *sigmfMeta) validate() error {
	global := m.global
	major, _, _ := strings.Cut(strings.TrimPrefix(global.Version, "v"), ".")
	_, errComplex := findEncoding(Format("c" + strings.TrimPrefix(global.Datatype, "r")))
	switch {
	case major != "" && major != "0" && major != "1":
		return fmt.Errorf("SigMF version %.40q is newer than version 1, which this program reads", global.Version)
	case global.Datatype == "":
		return errors.New("the SigMF metadata has no core:datatype")
	case strings.HasPrefix(global.Datatype, "r") && errComplex == nil:
		return fmt.Errorf("the SigMF datatype %s is real-valued, not I/Q", global.Datatype)
	case !(global.SampleRate == 0 || global.SampleRate >= 1 && global.SampleRate <= maxSampleRate):
		return fmt.Errorf("a sample rate of %g is outside 1 to %g", global.SampleRate, maxSampleRate)
	case global.Channels > maxChannels:
		return fmt.Errorf("%d channels are outside the limit of 1 to %d", global.Channels, maxChannels)
	case !isPlainName(global.Dataset):
		return fmt.Errorf("core:dataset must name a file beside the metadata, not %.80q", global.Dataset)
	}
	if _, err := findEncoding(Format(global.Datatype)); err != nil {
		return fmt.Errorf("core:datatype %.40q is not a SigMF datatype", global.Datatype)
	}
	return m.validateCaptures()
}

func isPlainName(name string) bool {
	return !strings.ContainsAny(name, `/\:`) && name != "." && name != ".."
}

func (m *sigmfMeta) validateCaptures() error {
	for i, capture := range m.captures {
		if i > 0 && capture.Start < m.captures[i-1].Start {
			return errors.New("the SigMF captures are not in the order of core:sample_start")
		}
		if capture.Frequency < -maxFrequency || capture.Frequency > maxFrequency {
			return fmt.Errorf("core:frequency %g is beyond %g Hz", capture.Frequency, maxFrequency)
		}
	}
	return nil
}

// readSigMFMeta is parseSigMFMeta, but keeps the sound parts of faulty metadata if the options
// give the format, or the rate where the datatype is among those parts.
func (o ReadOptions) readSigMFMeta(r io.Reader, size int64) (sigmfMeta, error) {
	meta, fault := parseSigMFMeta(r, size)
	if fault == nil {
		return meta, nil
	}
	global := &meta.global
	if o.Override.Format == "" && o.Override.SampleRate != 0 {
		o.Override.Format, _ = ParseFormat(global.Datatype) // An unknown one leaves the fault standing.
	}
	if !(global.SampleRate >= 1 && global.SampleRate <= maxSampleRate) {
		global.SampleRate = 0
	}
	if global.Channels > maxChannels {
		global.Channels = 0
	}
	if !isPlainName(global.Dataset) {
		global.Dataset = ""
	}
	if meta.validateCaptures() != nil {
		meta.captures = nil
	}
	return meta, o.getPast(fault)
}
