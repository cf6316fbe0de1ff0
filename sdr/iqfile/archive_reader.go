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

func (f *File) mapArchive(size int64, named Metadata) error {
	members, err := f.listMembers(size)
	if err != nil {
		return err
	}
	var all, chosen []*sigmfRecording
	for _, m := range members {
		// macOS adds a file "._x" beside each x.
		if !strings.EqualFold(path.Ext(m.name), extensionMeta) || strings.HasPrefix(path.Base(m.name), "._") {
			continue
		}
		recording := &sigmfRecording{name: strings.TrimSuffix(m.name, path.Ext(m.name))}
		all = append(all, recording)
		if wanted := f.options.Recording; wanted != "" && wanted != recording.name && wanted != path.Base(recording.name) {
			continue
		}
		if err := f.readMember(recording, m, members); err != nil {
			return fmt.Errorf("%.200s: %w", m.name, err)
		}
		chosen = append(chosen, recording)
		if countCaptures(chosen) > maxCaptures {
			return fmt.Errorf("the archive passes the limit of %d captures", maxCaptures)
		}
	}
	switch {
	case len(all) == 0:
		return errors.New("the archive holds no .sigmf-meta file, or is cut short before it")
	case len(chosen) == 0:
		return fmt.Errorf("the archive has no recording %q, only: %s", f.options.Recording, listNames(all))
	case len(chosen) > 1:
		f.options.warnf("the archive holds %d recordings, which are read in turn: %s", len(chosen), listNames(chosen))
	}
	return f.mapSigMF(chosen, named)
}

// listMembers reads an archive's headers and seeks over all else.
func (f *File) listMembers(size int64) ([]member, error) {
	section := io.NewSectionReader(f.file, 0, size)
	archive := tar.NewReader(section)
	var members []member
	for range maxArchiveMembers + 1 {
		header, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF):
			return members, nil
		case err == nil, errors.Is(err, tar.ErrInsecurePath):
		case len(members) == 0:
			return nil, errors.New("not a SigMF archive: it is not an uncompressed tar file")
		default:
			f.options.warnf("the archive is damaged or cut short at %.200s: reading up to there", members[len(members)-1].name)
			return members, nil
		}
		offset, _ := section.Seek(0, io.SeekCurrent) // This seek cannot fail.
		members = append(members, member{
			name: path.Clean(header.Name), offset: offset, size: min(header.Size, size-offset), plain: isPlainFile(header),
		})
	}
	return nil, fmt.Errorf("the archive passes the limit of %d files", maxArchiveMembers)
}

func isPlainFile(header *tar.Header) bool {
	for key := range header.PAXRecords {
		if strings.HasPrefix(key, "GNU.sparse.") {
			return false
		}
	}
	return header.Typeflag == tar.TypeReg
}

// readMember reads a recording's metadata and finds its dataset.
func (f *File) readMember(recording *sigmfRecording, meta member, members []member) (err error) {
	if !meta.plain {
		return errors.New("it is a link or a sparse file, which an archive may not use")
	}
	if recording.sigmfMeta, err = parseSigMFMeta(io.NewSectionReader(f.file, meta.offset, meta.size), meta.size); err != nil {
		return err
	}
	recording.dataPath = recording.name + extensionData
	if dataset := recording.global.Dataset; dataset != "" {
		recording.dataPath = path.Join(path.Dir(meta.name), dataset)
	}
	i := slices.IndexFunc(members, func(m member) bool { return m.name == recording.dataPath })
	if i < 0 {
		i = slices.IndexFunc(members, func(m member) bool { return strings.EqualFold(m.name, recording.dataPath) })
	}
	switch {
	case i < 0:
		return recording.missingData()
	case !members[i].plain:
		return errors.New("its samples are a link or a sparse file, which an archive may not use")
	}
	recording.dataOffset, recording.dataBytes = members[i].offset, members[i].size
	return nil
}

func countCaptures(recordings []*sigmfRecording) (count int) {
	for _, recording := range recordings {
		count += len(recording.captures)
	}
	return count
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
