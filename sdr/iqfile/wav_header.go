package iqfile

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/zcradio/zcradio/sdr"
)

const (
	riffHeaderBytes  = 12
	chunkHeaderBytes = 8
	// maxWAVHeaderBytes bounds all that may come before the samples.
	maxWAVHeaderBytes = 16 << 20

	wavInteger    = 1
	wavFloat      = 3
	wavExtensible = 0xfffe

	// Offsets into the chunks "fmt ", "ds64" and "auxi".
	fmtChannels   = 2
	fmtRate       = 4
	fmtBits       = 14
	fmtBytes      = 16
	fmtSubformat  = 24
	ds64DataBytes = 8
	auxiFrequency = 32
	// chunkPrefixBytes covers each of those fields.
	chunkPrefixBytes = 40
)

// wavSample is a kind of sample as the chunk "fmt " names it.
type wavSample struct{ tag, bits uint16 }

var wavFormats = map[wavSample]Format{
	{wavInteger, 8}: CU8, {wavInteger, 16}: CS16, {wavInteger, 24}: "cs24", {wavInteger, 32}: CS32,
	{wavFloat, 32}: CF32, {wavFloat, 64}: "cf64",
}

// wavHeader is what comes before a WAV file's samples.
type wavHeader struct {
	metadata   Metadata
	channels   int // pairs of I and Q
	dataOffset int64
	// dataBytes is as declared. It may have wrapped at 32 bits, or never have been filled in.
	dataBytes int64
	// fault is one in the format chunk, which leaves the samples in their place.
	fault error
}

func isWAV(start []byte) bool {
	if len(start) < riffHeaderBytes || string(start[8:12]) != "WAVE" {
		return false
	}
	form := string(start[:4])
	return form == "RIFF" || form == "RF64" || form == "BW64"
}

// readWAVHeader walks the chunks from the start of a file up to its first sample. If the options
// get past a fault that ends the walk, the samples are taken to start there.
func (o ReadOptions) readWAVHeader(r *bufio.Reader) (wavHeader, error) {
	header := wavHeader{metadata: Metadata{Container: WAV}, dataOffset: riffHeaderBytes}
	_, err := r.Discard(riffHeaderBytes)
	for err == nil {
		var id string
		var size int64
		if id, size, err = readChunkHeader(r); err != nil {
			break
		}
		header.dataOffset += chunkHeaderBytes
		switch end := header.dataOffset + size + size%2; {
		case id == "data":
			if header.metadata.Format == "" {
				header.fault = cmp.Or(header.fault, errors.New("the WAV file has no format chunk before its samples"))
			}
			header.dataBytes = cmp.Or(header.dataBytes, size) // RF64 gives it beforehand.
			return header, o.getPast(header.fault)
		case end > maxWAVHeaderBytes:
			return header, o.getPast(fmt.Errorf("the WAV chunk %q of %d bytes passes the limit of %d MiB before the samples", id, size, maxWAVHeaderBytes>>20))
		case !isChunkID(id) && o.Override.Format != "" && (size > 0 || header.metadata.Format != ""):
			return header, o.getPast(fmt.Errorf("the WAV header is damaged at byte %d", header.dataOffset-chunkHeaderBytes))
		default:
			header.dataOffset, err = end, header.readChunk(r, id, size)
		}
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = cmp.Or(header.fault, errors.New("the WAV file ends before its samples start"))
	}
	return header, err
}

func readChunkHeader(r io.Reader) (id string, size int64, err error) {
	var header [chunkHeaderBytes]byte
	_, err = io.ReadFull(r, header[:])
	return string(header[:4]), int64(binary.LittleEndian.Uint32(header[4:])), err
}

// readChunk takes in a chunk's body and the byte that pads it to an even size.
func (h *wavHeader) readChunk(r io.Reader, id string, size int64) error {
	body := make([]byte, min(size, chunkPrefixBytes))
	if _, err := io.ReadFull(r, body); err != nil {
		return err
	}
	switch {
	case id == "fmt ":
		h.fault = h.parseFormat(body)
	case id == "ds64" && len(body) >= ds64DataBytes+8:
		h.dataBytes = int64(min(binary.LittleEndian.Uint64(body[ds64DataBytes:]), math.MaxInt64/2))
	case id == "auxi" && len(body) >= auxiFrequency+4 && body[0] != '<': // SDR Console keeps XML here.
		h.metadata.Frequency = sdr.Frequency(binary.LittleEndian.Uint32(body[auxiFrequency:]))
	}
	_, err := io.CopyN(io.Discard, r, size+size%2-int64(len(body)))
	return err
}

func (h *wavHeader) parseFormat(body []byte) error {
	if len(body) < fmtBytes {
		return fmt.Errorf("the WAV format chunk has %d bytes, not %d or more", len(body), fmtBytes)
	}
	h.metadata.SampleRate = sdr.SampleRate(binary.LittleEndian.Uint32(body[fmtRate:]))
	sample := wavSample{binary.LittleEndian.Uint16(body), binary.LittleEndian.Uint16(body[fmtBits:])}
	if sample.tag == wavExtensible && len(body) >= fmtSubformat+2 {
		sample.tag = binary.LittleEndian.Uint16(body[fmtSubformat:])
	}
	// Samples of 12 bits, say, are stored in the top of 16.
	format, known := wavFormats[wavSample{sample.tag, (sample.bits + 7) &^ 7}]
	channels := int(binary.LittleEndian.Uint16(body[fmtChannels:]))
	switch {
	case channels == 1:
		return errors.New("the WAV file has one channel, so it is real-valued: I/Q takes two")
	case channels == 0 || channels%2 != 0:
		return fmt.Errorf("the WAV file has %d channels: I/Q takes them in pairs", channels)
	case !known:
		return fmt.Errorf("the WAV file holds format %#x with %d bits, which is neither plain integers nor floats", sample.tag, sample.bits)
	}
	h.metadata.Format, h.channels = format, channels/2
	return nil
}
