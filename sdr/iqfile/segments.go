// This file reads the containers that are a header and its samples, once or over and over:
// NumPy, GNU Radio's file meta sink and SDRangel. One walk serves files and pipes.

package iqfile

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"time"
)

const (
	// maxHeaderBytes bounds each header.
	maxHeaderBytes = 64 << 10
	// maxSegments bounds a file's index. A pipe needs none.
	maxSegments = 1_000_000
	// toEnd is the size of what goes on to the end of the file. Sums of it do not overflow.
	toEnd = 1 << 60
)

// segment is what a header says.
type segment struct {
	metadata               Metadata
	headerBytes, dataBytes int64
	// Either channels are interleaved, or rows of equal length hold one channel each.
	channels, rows int
	planes         planeSize
	// guess, unless empty, says how a header that can be read in several ways was taken.
	guess string
}

// cursor is a place in a file or a pipe.
type cursor interface {
	// peek returns the next bytes, and fewer than n only at the end.
	peek(n int) []byte
	skip(n int64)
}

// segmentWalker goes from header to header. Its caller moves the cursor over the samples between them.
type segmentWalker struct {
	container Container
	options   ReadOptions
	in        cursor
	// detached says that the samples are in another file, so that the headers follow one another.
	detached    bool
	first, last segment
	row         int   // the one that is read, counted from zero
	trailer     int64 // the rows after it
	rateChanged bool
}

// header reads the header at the cursor, if one is there. With an error it still gives the header's likely size.
func (w *segmentWalker) header() (s segment, found bool, err error) {
	switch start := w.in.peek(signatureBytes); {
	case w.container == NumPy && isNumPy(start):
		s, err = parseNumPyHeader(w.in)
	case w.container == GNURadio && isGNURadio(start):
		s, err = parseGNURadioHeader(w.in)
	case w.container == SDRangel:
		s, err = parseSDRangelHeader(start)
	default:
		return s, false, nil
	}
	s.metadata.Container = w.container
	return s, true, err
}

// start settles the metadata from the first header that has samples, and moves to them.
func (w *segmentWalker) start(r *Reader, named Metadata) (s segment, err error) {
	for s.dataBytes == 0 {
		next, found, fault := w.header()
		if !found {
			s.dataBytes = toEnd // The recorder stopped before it could fill the size in.
			break
		}
		if s = next; fault != nil {
			if err := w.options.getPast(fault); err != nil {
				return s, err
			}
			s = segment{metadata: s.metadata, headerBytes: s.headerBytes, dataBytes: cmp.Or(s.dataBytes, toEnd)}
		}
		w.in.skip(s.headerBytes)
	}
	options := w.options
	if s.guess != "" {
		options.warnf("%s", s.guess)
	}
	if s.rows > 1 && cmp.Or(options.Channels, s.rows) == s.rows {
		if w.row, err = options.chooseChannel(s.rows); err != nil {
			return s, err
		}
		options.Channel, options.Channels = 0, 0
	} else {
		s.rows = 0
	}
	w.first = s
	r.metadata, r.decoder, err = options.resolve(s.metadata.or(named), s.channels)
	return w.enter(s), err
}

// enter moves from a header's end to the samples that are read.
func (w *segmentWalker) enter(s segment) segment {
	if w.last, w.trailer = s, 0; w.first.rows > 1 && s.dataBytes < toEnd {
		s.dataBytes /= int64(s.rows)
		w.in.skip(int64(w.row) * s.dataBytes)
		w.trailer = int64(s.rows-w.row-1) * s.dataBytes
	}
	return s
}

// next moves to the next segment's samples, if there are any.
func (w *segmentWalker) next() (segment, bool) {
	if w.last.dataBytes == toEnd {
		return segment{}, false
	}
	w.in.skip(w.trailer)
	s, found, err := w.header()
	stop := func(format string, args ...any) (segment, bool) {
		w.options.warnf(format+": reading up to there", args...)
		return segment{}, false
	}
	switch first := w.first; {
	case !found && !w.detached && len(w.in.peek(1)) == 0:
		return s, false
	case !found && (first.rows > 1 || first.planes != planeSize{}):
		return stop("the file goes on after its last array")
	case !found:
		if w.last.dataBytes > 0 && !w.detached {
			w.options.warnf("no header follows the %d bytes of samples that the last one declares: reading the rest as samples", w.last.dataBytes)
		}
		return w.enter(segment{dataBytes: toEnd}), true
	case err != nil && (w.options.Override.Format == "" || s.dataBytes == 0 || first.rows > 1):
		return stop("in a later header, %v", err)
	case err != nil:
	case s.metadata.Format != first.metadata.Format && w.options.Override.Format == "",
		s.dataBytes > 0 && (s.planes != first.planes || first.rows > 1 && s.rows != first.rows || s.channels != first.channels && w.options.Channels == 0):
		return stop("a later header gives the samples another format or shape")
	case math.Abs(float64(s.metadata.SampleRate-first.metadata.SampleRate)) > 1e-4*float64(first.metadata.SampleRate) && !w.rateChanged:
		w.rateChanged = true
		w.options.warnf("the sample rate changes from %v to %v, but one rate holds for all samples", first.metadata.SampleRate, s.metadata.SampleRate)
	}
	w.in.skip(s.headerBytes)
	if s.dataBytes == 0 { // An empty array has no rows to choose from.
		w.last, w.trailer = s, 0
		return s, true
	}
	return w.enter(s), true
}

func (o ReadOptions) warnOfShortSegment(declared, found int64) {
	if declared < toEnd && found < declared {
		o.warnf("the recording is cut short: it has %d of the %d bytes of samples that its last header declares", found, declared)
	}
}

// fileCursor is a place in a file.
type fileCursor struct {
	file   io.ReaderAt
	offset int64
	buffer []byte
}

func (c *fileCursor) peek(n int) []byte {
	if len(c.buffer) < n {
		c.buffer = make([]byte, n)
	}
	n, _ = c.file.ReadAt(c.buffer[:n], c.offset) // A failure comes back when the samples are read.
	return c.buffer[:n]
}

func (c *fileCursor) skip(n int64) { c.offset = min(c.offset+n, toEnd) }

// mapSegments maps a file whose headers are in itself, or else in detached.
func (f *File) mapSegments(size int64, named Metadata, detached io.ReaderAt) error {
	headers := &fileCursor{file: cmp.Or[io.ReaderAt](detached, f.file)}
	data := headers
	if detached != nil {
		data = new(fileCursor)
	}
	walker := segmentWalker{container: named.Container, options: f.options, in: headers, detached: detached != nil}
	s, err := walker.start(&f.Reader, named)
	if err != nil {
		return err
	}
	if s.planes != (planeSize{}) {
		// Such an array has no times, so only the order of its bytes is left to mend.
		planar := &layout{file: f.file}
		for more := true; more; s, more = walker.next() {
			offset, length := data.take(s, size, f.options)
			if planar.extend(offset, length); length < s.dataBytes || len(planar.extents) > maxSegments {
				break
			}
		}
		interleaved := planes{walker.first.planes, planar}
		f.layout.file = interleaved
		f.addCapture(Capture{Frequency: named.Frequency, Time: named.Time}, 0, interleaved.size(planar.size))
		return nil
	}

	f.layout.captures = []Capture{{Frequency: f.metadata.Frequency, Time: f.metadata.Time}}
	dated := Capture{Time: s.metadata.Time}
	for more := true; more; s, more = walker.next() {
		offset, length := data.take(s, size, f.options)
		if length > 0 && f.layout.size > 0 {
			f.markChange(s.metadata, &dated)
		}
		if f.layout.extend(f.afterSkip(offset, length)); len(f.layout.extents) > maxSegments {
			return fmt.Errorf("it passes the limit of %d segments: send it through a pipe", maxSegments)
		}
		if length < s.dataBytes {
			break
		}
	}
	if over := f.layout.size % int64(f.decoder.strideBytes()); over > 0 {
		f.options.warnOfCut(over, f.decoder)
		f.layout.size -= over
	}
	return nil
}

// take moves over as much of a segment's samples as a file of the given size holds.
func (c *fileCursor) take(s segment, size int64, options ReadOptions) (offset, length int64) {
	offset, length = c.offset, max(0, min(s.dataBytes, size-c.offset))
	options.warnOfShortSegment(s.dataBytes, length)
	c.skip(length)
	return offset, length
}

// markChange starts a capture where a segment is retuned, or comes later than the samples since
// dated account for. An earlier time means nothing: GNU Radio lets it lag when a tag starts a segment.
func (f *File) markChange(found Metadata, dated *Capture) {
	previous := f.layout.captures[len(f.layout.captures)-1]
	next := Capture{Start: f.samples(), Frequency: cmp.Or(f.options.Override.Frequency, found.Frequency, previous.Frequency)}
	due := cmp.Or(dated.Time, time.Unix(0, 0)).Add(f.metadata.SampleRate.Duration(next.Start - dated.Start))
	if found.Time.Sub(due) > time.Microsecond {
		next.Time = found.Time
		*dated = next
	}
	if (next.Frequency != previous.Frequency || !next.Time.IsZero()) && len(f.layout.captures) < maxCaptures {
		f.layout.captures = append(f.layout.captures, next)
	}
}

// pipeCursor is a place in a pipe. It keeps the failure that ended the pipe early.
type pipeCursor struct {
	*bufio.Reader
	err error
}

func (c *pipeCursor) note(err error) {
	if c.err == nil && !errors.Is(err, io.EOF) {
		c.err = err
	}
}

func (c *pipeCursor) peek(n int) []byte {
	next, err := c.Peek(n)
	c.note(err)
	return next
}

func (c *pipeCursor) skip(n int64) {
	_, err := io.CopyN(io.Discard, c.Reader, n)
	c.note(err)
}

// segmentStream is the samples of segments that come through a pipe.
type segmentStream struct {
	walker         segmentWalker
	in             pipeCursor
	declared, done int64
	retuned        bool
}

func (r *Reader) startSegments(source io.Reader, named Metadata) error {
	stream := &segmentStream{in: pipeCursor{Reader: bufio.NewReaderSize(source, maxHeaderBytes)}}
	stream.walker = segmentWalker{container: named.Container, options: r.options, in: &stream.in}
	first, err := stream.walker.start(r, named)
	if err = cmp.Or(stream.in.err, err); err != nil {
		return err
	}
	if r.stored, stream.declared = stream, first.dataBytes; first.planes != (planeSize{}) {
		r.stored, err = newPlaneStream(stream, first.planes)
	}
	return err
}

func (s *segmentStream) Read(buffer []byte) (int, error) {
	for s.done == s.declared {
		next, more := s.walker.next()
		if !more || s.in.err != nil {
			s.walker.last.dataBytes = toEnd
			return 0, cmp.Or(s.in.err, io.EOF)
		}
		s.declared, s.done = next.dataBytes, 0
		if tuned := next.metadata.Frequency; tuned != 0 && tuned != s.walker.first.metadata.Frequency && !s.retuned {
			s.retuned = true
			s.walker.options.warnf("the recording is retuned to %v, but through a pipe or compression all of it gets the first frequency", tuned)
		}
	}
	n, err := s.in.Read(buffer[:min(int64(len(buffer)), s.declared-s.done)])
	if s.done += int64(n); errors.Is(err, io.EOF) {
		s.walker.options.warnOfShortSegment(s.declared, s.done)
		s.declared = toEnd
	}
	return n, err
}
