package iqfile

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
)

const (
	maxArchiveMembers = 10_000
	tarMagicOffset    = 257
)

func isTar(start []byte) bool {
	magic := string(start[min(tarMagicOffset, len(start)):])
	return strings.HasPrefix(magic, "ustar\x0000") || strings.HasPrefix(magic, "ustar  \x00")
}

// member is a file inside an archive. Its name is a key, and never reaches the file system.
type member struct {
	name         string
	offset, size int64
	plain        bool // stored whole, unlike a link or a sparse file
}

func newMember(header *tar.Header, offset int64) member {
	return member{name: clip(path.Clean(header.Name), maxNameBytes), offset: offset, size: header.Size, plain: isPlainFile(header)}
}

func stemOf(name string) string { return strings.TrimSuffix(name, path.Ext(name)) }

// isHidden is for the file "._x" that macOS adds beside each x.
func (m member) isHidden() bool { return strings.HasPrefix(path.Base(m.name), "._") }

func (m member) isMetadata() bool {
	return strings.EqualFold(path.Ext(m.name), extensionMeta) && !m.isHidden()
}

// holdsSamples reports whether a member is a recording by its name, or can be one in a format that is known.
func (m member) holdsSamples(known Metadata) bool {
	if !m.plain || m.size == 0 || m.isHidden() || m.isMetadata() {
		return false
	}
	named := parseMemberName(m.name)
	isText := slices.Contains([]string{".txt", ".md", ".json", ".hdr"}, strings.ToLower(path.Ext(m.name))) || strings.EqualFold(path.Base(m.name), "readme")
	return named.Format != "" || named.Container != Raw || known.Format != "" && !isText
}

// parseMemberName also knows Universal Radio Hacker's archives, which hold cf32 under a temporary name.
func parseMemberName(name string) Metadata {
	named := ParseName(name)
	if base := path.Base(name); strings.HasPrefix(base, "tmp") && path.Ext(base) == "" {
		return Metadata{Container: Raw, Format: CF32}
	}
	return named
}

// wants reports whether a member belongs to a recording that is asked for.
func (o ReadOptions) wants(name string) bool {
	return slices.Contains([]string{"", stemOf(name), path.Base(stemOf(name)), name, path.Base(name)}, o.Recording)
}

func (o ReadOptions) nothingToRead() error {
	if o.Recording != "" {
		return fmt.Errorf("the archive has no recording %q", o.Recording)
	}
	return errors.New("the archive holds no .sigmf-meta file with its samples, nor another recording, or is cut short before it")
}

func (f *File) mapArchive(size int64, named Metadata) error {
	members, all, err := f.listMembers(size)
	if err != nil {
		return err
	}
	if len(all) == 0 {
		return f.mapMember(members, named)
	}
	chosen := slices.DeleteFunc(slices.Clone(all), func(r *sigmfRecording) bool { return r.dataPath == "" })
	for _, recording := range chosen {
		if err := recording.findMember(members); err != nil {
			return fmt.Errorf("%.200s%s: %w", recording.name, extensionMeta, err)
		}
	}
	switch {
	case len(chosen) == 0:
		return fmt.Errorf("%w, only: %s", f.options.nothingToRead(), listNames(all))
	case len(chosen) > 1:
		f.options.warnf("the archive holds %d recordings, which are read in turn: %s", len(chosen), listNames(chosen))
	}
	return f.mapSigMF(chosen, named)
}

// mapMember maps the first recording in an archive that has no SigMF metadata.
func (f *File) mapMember(members []member, named Metadata) error {
	known := f.options.Override.or(named)
	members = slices.DeleteFunc(members, func(m member) bool { return !f.options.wants(m.name) || !m.holdsSamples(known) })
	if len(members) == 0 {
		return f.options.nothingToRead()
	}
	m := members[0]
	if len(members) > 1 {
		f.options.warnf("the archive holds %d recordings without SigMF metadata: reading only %.80s", len(members), m.name)
	}
	f.file = struct {
		io.ReaderAt
		io.Closer
	}{io.NewSectionReader(f.file, m.offset, m.size), f.file}
	f.layout.file = f.file
	named, err := f.identifyMember((&fileCursor{file: f.file}).peek(signatureBytes), m.name, named)
	if err != nil {
		return err
	}
	err = f.mapContainer("", m.size, named)
	f.metadata.Container = SigMFArchive
	return err
}

// identifyMember returns the container of a member without SigMF metadata, with what its name and then the archive's say.
func (r *Reader) identifyMember(start []byte, name string, archive Metadata) (named Metadata, err error) {
	r.readName(name)
	named = parseMemberName(name).or(archive)
	switch named.Container, err = r.options.identify(start, named.Container); {
	case err != nil:
	case named.Container == SigMFArchive:
		err = errors.New("an archive within an archive is not read")
	case named.Container == SigMF:
		err = r.options.getPast(errors.New("the archive holds no .sigmf-meta file, or is cut short before it"))
	}
	return named, err
}

// listMembers reads an archive's headers and the wanted metadata, and seeks over all else. So a
// compressed one is expanded only once for this. A recording that is not wanted has no dataPath.
func (f *File) listMembers(size int64) (members []member, recordings []*sigmfRecording, err error) {
	section := io.NewSectionReader(f.file, 0, size)
	archive := tar.NewReader(section)
	for captures := 0; len(members) <= maxArchiveMembers; {
		header, err := archive.Next()
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return members, recordings, f.endListing(members, size, err)
		}
		offset, _ := section.Seek(0, io.SeekCurrent) // This seek cannot fail.
		m := newMember(header, offset)
		if members = append(members, m); !m.isMetadata() {
			continue
		}
		recording := &sigmfRecording{name: stemOf(m.name)}
		if f.options.wants(m.name) {
			if recording, err = f.options.readMemberMeta(archive, m); err != nil {
				return nil, nil, err
			}
		}
		recordings = append(recordings, recording)
		if captures += len(recording.captures); captures > maxCaptures {
			return nil, nil, fmt.Errorf("the archive passes the limit of %d captures", maxCaptures)
		}
	}
	return nil, nil, fmt.Errorf("the archive passes the limit of %d files", maxArchiveMembers)
}

// endListing judges the error that ended a listing, and cuts the last member to what is there of it.
func (f *File) endListing(members []member, size int64, end error) error {
	if expanded, ok := f.file.(*expandedFile); ok {
		size = expanded.size(f.options)
	}
	if len(members) == 0 {
		return errors.New("the archive's first header is damaged or cut short")
	}
	last := &members[len(members)-1]
	if last.size = max(0, min(last.size, size-last.offset)); !errors.Is(end, io.EOF) {
		f.options.warnf("the archive is damaged or cut short at %.200s: reading up to there", last.name)
	}
	return nil
}

func isPlainFile(header *tar.Header) bool {
	for key := range header.PAXRecords {
		if strings.HasPrefix(key, "GNU.sparse.") {
			return false
		}
	}
	return header.Typeflag == tar.TypeReg
}

// readMemberMeta reads a recording's metadata, and names its dataset.
func (o ReadOptions) readMemberMeta(contents io.Reader, m member) (*sigmfRecording, error) {
	if !m.plain {
		return nil, fmt.Errorf("%.200s: it is a link or a sparse file, which an archive may not use", m.name)
	}
	meta, err := o.readSigMFMeta(contents, m.size)
	if err != nil {
		return nil, fmt.Errorf("%.200s: %w", m.name, err)
	}
	recording := &sigmfRecording{sigmfMeta: meta, name: stemOf(m.name), dataPath: stemOf(m.name) + extensionData}
	if dataset := meta.global.Dataset; dataset != "" {
		recording.dataPath = path.Join(path.Dir(m.name), dataset)
	}
	return recording, nil
}

// findMember finds a recording's dataset.
func (r *sigmfRecording) findMember(members []member) error {
	i := slices.IndexFunc(members, func(m member) bool { return m.name == r.dataPath })
	if i < 0 {
		i = slices.IndexFunc(members, func(m member) bool { return strings.EqualFold(m.name, r.dataPath) })
	}
	switch {
	case i < 0:
		return r.missingData()
	case !members[i].plain:
		return errors.New("its samples are a link or a sparse file, which an archive may not use")
	}
	r.dataOffset, r.dataBytes = members[i].offset, members[i].size
	return nil
}

func listNames(recordings []*sigmfRecording) string {
	const shown = 8
	var names []string
	for _, recording := range recordings[:min(len(recordings), shown)] {
		names = append(names, fmt.Sprintf("%.80s", recording.name))
	}
	if len(recordings) > shown {
		names = append(names, "...")
	}
	return strings.Join(names, ", ")
}
