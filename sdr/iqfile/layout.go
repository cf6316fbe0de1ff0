package iqfile

import (
	"errors"
	"io"
	"sort"
)

// layout joins the stretches of a file that hold samples into one run of bytes.
type layout struct {
	file     io.ReaderAt
	size     int64
	extents  []extent
	captures []Capture
}

// extent is a stretch of the file, which lies at start to end in the run.
type extent struct{ fileOffset, start, end int64 }

func (l *layout) add(capture Capture, fileOffset, size int64) {
	if l.extend(fileOffset, size); size > 0 {
		l.captures = append(l.captures, capture)
	}
}

// extend adds a stretch to the last capture.
func (l *layout) extend(fileOffset, size int64) {
	if size > 0 {
		l.extents = append(l.extents, extent{fileOffset, l.size, l.size + size})
		l.size += size
	}
}

func (l *layout) ReadAt(buffer []byte, offset int64) (done int, err error) {
	first := sort.Search(len(l.extents), func(i int) bool { return l.extents[i].end > offset })
	for _, e := range l.extents[first:] {
		part := buffer[done:]
		part = part[:min(int64(len(part)), e.end-offset)]
		n, err := l.file.ReadAt(part, e.fileOffset+offset-e.start)
		done, offset = done+n, offset+int64(n)
		switch {
		case done == len(buffer):
			return done, nil
		case errors.Is(err, io.EOF) && n < len(part):
			return done, errors.New("the file became shorter while it was being read")
		case n < len(part):
			return done, err
		}
	}
	return done, io.EOF
}
