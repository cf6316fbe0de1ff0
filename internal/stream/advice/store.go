// This file gives access to the stored bytes that are examined: any of a file's, and those of a
// stream that were worth keeping.

package advice

import (
	"cmp"
	"io"
	"maps"
	"slices"
)

// span is a stretch of the stored bytes.
type span struct{ start, end int64 }

func (s span) size() int64 { return s.end - s.start }

// merged returns the spans in order, with those that overlap joined and empty ones left out.
func merged(spans []span) (joined []span) {
	for _, s := range slices.SortedFunc(slices.Values(spans), func(a, b span) int { return cmp.Compare(a.start, b.start) }) {
		switch last := len(joined) - 1; {
		case s.size() <= 0:
		case last >= 0 && s.start <= joined[last].end:
			joined[last].end = max(joined[last].end, s.end)
		default:
			joined = append(joined, s)
		}
	}
	return joined
}

// store holds stored bytes.
type store interface {
	io.ReaderAt
	// held returns the first unbroken part of a span that can be read.
	held(span) span
}

// fileStore is a recording on disk, as far as it was decoded.
type fileStore struct {
	io.ReaderAt
	size int64
}

func (f fileStore) held(s span) span { return span{max(s.start, 0), min(s.end, f.size)} }

// readSpan returns what the store holds of a span. Fewer bytes still serve, so it drops errors.
func readSpan(from store, s span) []byte {
	s = from.held(s)
	stored := make([]byte, max(s.size(), 0))
	n, _ := from.ReadAt(stored, s.start)
	return stored[:n]
}

// readSnippets returns up to eight snippets that vary, from evenly spaced places in a span.
func readSnippets(from io.ReaderAt, s span) (snippets []snippet) {
	const count = 8
	for i := range int64(count) {
		var found snippet
		offset := (s.start + i*s.size()/count + snippetAlignment - 1) / snippetAlignment * snippetAlignment
		if n, _ := from.ReadAt(found[:], offset); n == len(found) && found.varies() {
			snippets = append(snippets, found)
		}
	}
	return snippets
}

const pageBytes = 64 << 10

// pages are the parts of a stream that are kept, by their number. A page only ever grows.
type pages map[int64][]byte

func (p pages) ReadAt(dst []byte, offset int64) (done int, err error) {
	for done < len(dst) {
		page, within := p[offset/pageBytes], int(offset%pageBytes)
		if within >= len(page) {
			return done, io.EOF
		}
		n := copy(dst[done:], page[within:])
		done, offset = done+n, offset+int64(n)
	}
	return done, nil
}

func (p pages) held(s span) span {
	start := max(s.start, 0)
	for start < s.end && p[start/pageBytes] == nil {
		start += pageBytes - start%pageBytes
	}
	end := start
	for end < s.end && int(end%pageBytes) < len(p[end/pageBytes]) {
		end += int64(len(p[end/pageBytes])) - end%pageBytes
	}
	return span{start, min(end, s.end)}
}

// recorder copies a stream into pages, and reuses those that are no longer wanted.
type recorder struct {
	pages pages
	free  [][]byte
	// lent are the pages that another goroutine may be reading.
	lent pages
}

// record takes the bytes at an offset, and calls full for each page that they complete. After
// bytes that it was not given, it starts again with the next page.
func (r *recorder) record(stored []byte, offset int64, full func(page []byte, offset int64)) {
	for len(stored) > 0 {
		number, within := offset/pageBytes, int(offset%pageBytes)
		n, page := min(len(stored), pageBytes-within), r.pages[number]
		if len(page) == within {
			if page == nil {
				page = r.newPage()
			}
			page = append(page, stored[:n]...)
			if r.pages[number] = page; len(page) == pageBytes {
				full(page, number*pageBytes)
			}
		}
		stored, offset = stored[n:], offset+int64(n)
	}
}

func (r *recorder) newPage() []byte {
	last := len(r.free) - 1
	if last < 0 {
		return make([]byte, 0, pageBytes)
	}
	page := r.free[last]
	r.free = r.free[:last]
	return page[:0]
}

// keepOnly drops the pages that lie outside all the spans.
func (r *recorder) keepOnly(wanted []span) {
	for number, page := range r.pages {
		if !slices.ContainsFunc(wanted, func(s span) bool { return s.start < (number+1)*pageBytes && s.end > number*pageBytes }) {
			if delete(r.pages, number); r.lent[number] == nil {
				r.free = append(r.free, page)
			}
		}
	}
}

// lend returns the pages as they are now. They stay so until the next call.
func (r *recorder) lend() pages {
	r.lent = maps.Clone(r.pages)
	return r.lent
}
