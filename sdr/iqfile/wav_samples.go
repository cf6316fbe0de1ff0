package iqfile

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"strings"
)

// wavSizeWrap is where a chunk's size starts again from zero.
const wavSizeWrap = 1 << 32

// A WAV file's declared size is used only if the file ends there or a chunk follows.
// Otherwise its recorder crashed, wrote to a pipe or passed 4 GiB, and the samples go on.

// isChunkID reports whether four bytes look like a chunk's name, such as "LIST", "fmt " or "_PMX".
func isChunkID(id string) bool {
	const letters, digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz", "0123456789"
	return strings.ContainsAny(id[:1], letters+"_") && strings.Trim(strings.TrimSuffix(id[1:], " "), letters+digits) == ""
}

// chunkFollows reports whether next, which holds all that is left up to 8 bytes, can be
// the end of the file or a chunk of at most room bytes.
func chunkFollows(next []byte, room int64) bool {
	if len(next) < chunkHeaderBytes {
		return len(next) == 0
	}
	return isChunkID(string(next[:4])) && int64(binary.LittleEndian.Uint32(next[4:])) <= min(room, maxWAVHeaderBytes)
}

// isPlaceholder reports whether recorders write this size before they know the true one.
func isPlaceholder(size int64) bool {
	const nearLimit = 1 << 16
	return size == 0 || size < wavSizeWrap && size%(wavSizeWrap/2) >= wavSizeWrap/2-nearLimit
}

func (o ReadOptions) warnOfWAVSize(declared, found int64) {
	switch {
	case isPlaceholder(declared), (found-declared)%wavSizeWrap == 0:
	case found < declared:
		o.warnf("the WAV file is cut short: it has %d of its %d bytes of samples", found, declared)
	default:
		o.warnf("the WAV header declares %d bytes of samples but %d follow: reading them all", declared, found)
	}
}

func (f *File) mapWAV(size int64, named Metadata) error {
	header, err := f.options.readWAVHeader(bufio.NewReader(io.NewSectionReader(f.file, 0, size)))
	if err != nil {
		return err
	}
	dataBytes := size - header.dataOffset
	if header.dataBytes < dataBytes {
		unwrapped := header.dataBytes + (dataBytes-header.dataBytes)/wavSizeWrap*wavSizeWrap
		room := dataBytes - unwrapped
		next := make([]byte, min(room, chunkHeaderBytes))
		if _, err := f.file.ReadAt(next, size-room); err != nil {
			return err
		}
		if chunkFollows(next, room-chunkHeaderBytes) {
			dataBytes = unwrapped
			header.readTrailingChunks(bufio.NewReader(io.NewSectionReader(f.file, size-room, min(room, maxWAVHeaderBytes))))
		}
	}
	f.options.warnOfWAVSize(header.dataBytes, dataBytes)
	return f.mapSingle(header.metadata.or(named), header.channels, header.dataOffset, dataBytes)
}

// readTrailingChunks looks for the frequency after the samples. Damage there costs no sample.
func (h *wavHeader) readTrailingChunks(r io.Reader) {
	trailer := wavHeader{metadata: h.metadata}
	for {
		id, size, err := readChunkHeader(r)
		if err != nil || trailer.readChunk(r, id, size) != nil {
			return
		}
		h.metadata.Frequency = trailer.metadata.Frequency
	}
}

// wavStream is the samples of a WAV file that comes through a pipe.
type wavStream struct {
	source   *bufio.Reader
	options  ReadOptions
	declared int64
	done     int64
	end      int64 // the next place where the samples may end
}

func newWAVStream(source *bufio.Reader, header wavHeader, options ReadOptions) *wavStream {
	stream := &wavStream{source: source, options: options, declared: header.dataBytes, end: header.dataBytes}
	if isPlaceholder(header.dataBytes) {
		stream.end = math.MaxInt64
	}
	return stream
}

func (s *wavStream) Read(buffer []byte) (int, error) {
	if s.done == s.end {
		next, err := s.source.Peek(chunkHeaderBytes)
		if err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		if chunkFollows(next, maxWAVHeaderBytes) {
			return 0, io.EOF
		}
		s.end += wavSizeWrap
	}
	n, err := s.source.Read(buffer[:min(int64(len(buffer)), s.end-s.done)])
	if s.done += int64(n); errors.Is(err, io.EOF) && n == 0 {
		s.options.warnOfWAVSize(s.declared, s.done)
	}
	return n, err
}
