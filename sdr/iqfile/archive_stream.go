// This file reads one recording from a tar file that comes through a pipe.

package iqfile

import (
	"archive/tar"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
)

// archiveStream goes through an archive's members in the order in which they come.
type archiveStream struct {
	archive *tar.Reader
	options ReadOptions
	members int
	// described is the first wanted recording whose metadata has come.
	described *sigmfRecording
}

// next moves to the next plain file, and returns nil at the end.
func (s *archiveStream) next() (*member, error) {
	for ; s.members < maxArchiveMembers; s.members++ {
		header, err := s.archive.Next()
		switch {
		case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, tar.ErrHeader):
			return nil, nil
		case err != nil && !errors.Is(err, tar.ErrInsecurePath):
			return nil, err
		case isPlainFile(header):
			s.members++
			return new(newMember(header, 0)), nil
		}
	}
	return nil, fmt.Errorf("the archive passes the limit of %d files", maxArchiveMembers)
}

func (r *Reader) startArchive(source io.Reader, named Metadata) error {
	s := &archiveStream{archive: tar.NewReader(source), options: r.options}
	contents := &untilCut{Reader: s.archive, options: r.options, what: "archive"}
	// held is a dataset that came before its metadata.
	var held []byte
	var heldName string
	for {
		m, err := s.next()
		switch {
		case err != nil:
			return err
		case m == nil && held != nil:
			return r.startUndescribed(bytes.NewReader(held), heldName, named, "the archive has no metadata for its samples")
		case m == nil:
			return r.options.nothingToRead()
		case s.described != nil:
			if strings.EqualFold(m.name, s.described.dataPath) {
				return r.startDataset(s, contents, m.size, named)
			}
		case m.isMetadata() && r.options.wants(m.name) && (held == nil || strings.EqualFold(stemOf(m.name), stemOf(heldName))):
			if s.described, err = r.options.readMemberMeta(s.archive, *m); err != nil {
				return err
			}
			if held != nil {
				return r.startDataset(s, bytes.NewReader(held), int64(len(held)), named)
			}
		case held != nil || !r.options.wants(m.name) || !m.holdsSamples(r.options.Override.or(named)):
		case !strings.EqualFold(path.Ext(m.name), extensionData):
			return r.startMember(s.thenWarnOfOthers(contents), m.name, named)
		case m.size > maxHeldBytes:
			return r.startUndescribed(s.thenWarnOfOthers(contents), m.name, named,
				fmt.Sprintf("the archive's metadata comes after its samples, and a pipe holds back only %d MiB of them", maxHeldBytes>>20))
		default:
			held, heldName = make([]byte, m.size), m.name
			n, err := io.ReadFull(contents, held)
			if held = held[:n]; err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
				return err
			}
		}
	}
}

// startUndescribed reads a dataset as a raw file.
func (r *Reader) startUndescribed(samples io.Reader, name string, named Metadata, why string) error {
	if given := r.options.Override.or(r.options.Assume); given.Format == "" {
		return r.options.getPast(errors.New(why))
	}
	r.options.warnf("%s: reading without it", why)
	return r.startRaw(samples, named.or(r.readName(name)), 0)
}

// startMember reads a member that is a recording by itself.
func (r *Reader) startMember(contents io.Reader, name string, named Metadata) error {
	buffered, start, err := peekStart(contents)
	if err != nil {
		return err
	}
	if named, err = r.identifyMember(start, name, named); err != nil {
		return err
	}
	err = r.startContainer(buffered, named)
	r.metadata.Container = SigMFArchive
	return err
}

// startDataset maps a dataset as for a file, and then reads its parts in order.
func (r *Reader) startDataset(s *archiveStream, dataset io.Reader, size int64, named Metadata) error {
	mapped := &File{Reader: *r, layout: new(layout)}
	s.described.dataBytes = size
	if err := mapped.mapSigMF([]*sigmfRecording{s.described}, named); err != nil {
		return err
	}
	*r = mapped.Reader
	r.stored = s.thenWarnOfOthers(&extentStream{source: dataset, extents: mapped.layout.extents})
	return nil
}

// thenWarnOfOthers returns samples at whose end the rest of the archive is looked through.
func (s *archiveStream) thenWarnOfOthers(samples io.Reader) io.Reader {
	return io.MultiReader(samples, otherRecordings{s})
}

// otherRecordings has no bytes, and warns when it is read.
type otherRecordings struct{ *archiveStream }

func (s otherRecordings) Read([]byte) (int, error) {
	for s.options.Recording == "" {
		m, err := s.next()
		if m == nil {
			return 0, cmp.Or(err, io.EOF)
		}
		if m.holdsSamples(Metadata{}) {
			s.options.warnf("a pipe gives only one recording of an archive, so %.80s and any after it are left out", stemOf(m.name))
			break
		}
	}
	return 0, io.EOF
}

// extentStream is the parts of a stream that hold samples.
type extentStream struct {
	source  io.Reader
	extents []extent
	offset  int64
}

func (s *extentStream) Read(buffer []byte) (int, error) {
	for ; len(s.extents) > 0; s.extents = s.extents[1:] {
		e := s.extents[0]
		skipped, err := io.CopyN(io.Discard, s.source, max(0, e.fileOffset-s.offset))
		if s.offset += skipped; err != nil {
			return 0, err
		}
		if left := e.fileOffset + e.end - e.start - s.offset; left > 0 {
			n, err := s.source.Read(buffer[:min(int64(len(buffer)), left)])
			s.offset += int64(n)
			return n, err
		}
	}
	return 0, io.EOF
}
