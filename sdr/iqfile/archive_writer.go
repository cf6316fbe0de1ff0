package iqfile

import (
	"archive/tar"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	tarBlockBytes = 512
	// archiveEndBytes is ample for all that follows the samples, without annotations.
	archiveEndBytes = 16 << 10
)

// startArchive writes the dataset's header with no size. Close fills that in, and then
// appends the metadata.
func (w *Writer) startArchive(file *os.File) error {
	if !isRegular(file) {
		return fmt.Errorf("%s: a SigMF archive must be a regular file", file.Name())
	}
	base := filepath.Base(file.Name())
	stem := cmp.Or(strings.Trim(strings.TrimSuffix(base, filepath.Ext(base)), "."), "recording")
	name := stem + "/" + stem
	header, err := tarHeader(name+extensionData, 0)
	if err != nil {
		return err
	}
	w.finish = append(w.finish, func() error {
		err := w.finishArchive(file, name, len(header))
		if err != nil {
			// If the disk is full, drop the last samples to fit the metadata, without which none can be read.
			w.annotations, w.dataBytes = nil, max(0, w.dataBytes-archiveEndBytes)&^(tarBlockBytes-1)
			if file.Truncate(int64(len(header))+w.dataBytes) == nil {
				_ = w.finishArchive(file, name, len(header)) // The first error is the one to report.
			}
		}
		return err
	})
	_, err = file.Write(header)
	return err
}

func (w *Writer) finishArchive(file *os.File, name string, headerBytes int) error {
	header, err := tarHeader(name+extensionData, w.dataBytes)
	if err != nil || len(header) != headerBytes {
		return cmp.Or(err, errors.New("the archive's name is too long for its size"))
	}
	if _, err := file.WriteAt(header, 0); err != nil {
		return err
	}
	var meta bytes.Buffer
	if err := w.writeMeta(&meta); err != nil {
		return err
	}
	if header, err = tarHeader(name+extensionMeta, int64(meta.Len())); err != nil {
		return err
	}
	padding := func(size int64) []byte { return make([]byte, -size&(tarBlockBytes-1)) }
	end := make([]byte, 2*tarBlockBytes)
	_, err = file.WriteAt(slices.Concat(padding(w.dataBytes), header, meta.Bytes(), padding(int64(meta.Len())), end), int64(headerBytes)+w.dataBytes)
	return err
}

// tarHeader returns a file's header. It always has extended records, so that the one for
// a size past 8 GiB does not make it longer.
func tarHeader(name string, size int64) ([]byte, error) {
	var header bytes.Buffer
	err := tar.NewWriter(&header).WriteHeader(&tar.Header{
		Name: name, Size: size, Mode: 0o644, ModTime: time.Now().Truncate(time.Second),
		Format: tar.FormatPAX, PAXRecords: map[string]string{"comment": "SigMF"},
	})
	return header.Bytes(), err
}
