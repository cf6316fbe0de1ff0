package iqfile

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/dsp"
	"github.com/zcradio/zcradio/sdr"
)

const (
	sigmfVersion = "1.2.5"
	// maxAnnotations of ordinary length keep the metadata within maxMetaBytes.
	maxAnnotations = 500_000
)

// ErrTooManyAnnotations refuses an annotation past the limit. The recording stays valid.
var ErrTooManyAnnotations = fmt.Errorf("a recording holds at most %d annotations", maxAnnotations)

// Annotation marks a stretch of a recording for viewers such as inspectrum.
type Annotation struct {
	Start, Count sdr.SampleCount
	// Low and High are the edges of the band, relative to the recording's centre.
	// When they are equal the annotation has none.
	Low, High sdr.Frequency
	// Label should keep to 20 characters.
	Label, Comment string
}

type sigmfAnnotation struct {
	Start   sdr.SampleCount `json:"core:sample_start"`
	Count   sdr.SampleCount `json:"core:sample_count"`
	Low     *sdr.Frequency  `json:"core:freq_lower_edge,omitempty"`
	High    *sdr.Frequency  `json:"core:freq_upper_edge,omitempty"`
	Label   string          `json:"core:label,omitempty"`
	Comment string          `json:"core:comment,omitempty"`
}

// Annotate adds an annotation, in any order. Close trims it to the samples written.
// Only SigMF keeps annotations: other containers drop them.
func (w *Writer) Annotate(annotation Annotation) error {
	switch {
	case w.metadata.Container != SigMF && w.metadata.Container != SigMFArchive:
		return nil
	case errors.Is(w.err, os.ErrClosed):
		return w.err
	case !(math.Abs(float64(annotation.Low)) <= maxFrequency && math.Abs(float64(annotation.High)) <= maxFrequency):
		return fmt.Errorf("an annotation's band cannot reach from %v to %v", annotation.Low, annotation.High)
	case len(w.annotations) == maxAnnotations:
		return ErrTooManyAnnotations
	}
	w.annotations = append(w.annotations, annotation)
	return nil
}

// startPair writes the metadata at once, so that a crash or a full disk costs only the
// annotations, and again on Close.
func (w *Writer) startPair(meta *os.File) error {
	if !isRegular(meta) {
		w.finish = append(w.finish, func() error { return w.writeMeta(meta) })
		return nil
	}
	w.finish = append(w.finish, func() error {
		err := w.rewriteMeta(meta)
		if err != nil {
			w.annotations = nil
			_ = w.rewriteMeta(meta) // It fitted before, and the first error is the one to report.
		}
		return err
	})
	return w.writeMeta(meta)
}

func (w *Writer) rewriteMeta(meta *os.File) error {
	rewriter := io.NewOffsetWriter(meta, 0)
	if err := w.writeMeta(rewriter); err != nil {
		return err
	}
	size, _ := rewriter.Seek(0, io.SeekCurrent) // This seek cannot fail.
	return meta.Truncate(size)
}

// writeMeta writes the JSON with one annotation a line.
func (w *Writer) writeMeta(destination io.Writer) error {
	out := bufio.NewWriter(destination)
	var err error
	put := func(before string, value any) {
		text, marshalErr := json.Marshal(value)
		err = cmp.Or(err, marshalErr)
		fmt.Fprintf(out, "%s%s", before, text) // Flush reports a failed write.
	}
	put("{\n  \"global\": ", sigmfGlobal{
		Datatype: w.encoding.datatype, SampleRate: float64(w.metadata.SampleRate), Version: sigmfVersion, Recorder: "zcradio",
	})
	capture := sigmfCapture{Frequency: float64(w.metadata.Frequency)}
	if !w.metadata.Time.IsZero() {
		capture.Datetime = w.metadata.Time.UTC().Format(time.RFC3339Nano)
	}
	put(",\n  \"captures\": ", []sigmfCapture{capture})

	fmt.Fprint(out, ",\n  \"annotations\": [")
	slices.SortStableFunc(w.annotations, func(a, b Annotation) int { return cmp.Compare(a.Start, b.Start) })
	separator := "\n    "
	for _, annotation := range w.annotations {
		if placed := w.place(annotation); placed.Count > 0 {
			put(separator, placed)
			separator = ",\n    "
		}
	}
	fmt.Fprint(out, "\n  ]\n}\n")
	return cmp.Or(err, out.Flush())
}

// place trims an annotation to the recording and moves its band to radio frequency.
func (w *Writer) place(a Annotation) sigmfAnnotation {
	start, end := max(a.Start, 0), min(dsp.AddSaturating(a.Start, a.Count), w.Len())
	placed := sigmfAnnotation{Start: start, Count: max(end, start) - start, Label: a.Label, Comment: a.Comment}
	if a.Low != a.High {
		placed.Low, placed.High = new(w.metadata.Frequency+a.Low), new(w.metadata.Frequency+a.High)
	}
	return placed
}
