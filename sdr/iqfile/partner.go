package iqfile

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// partner returns the file beside path with the same stem and another extension: one that
// exists in any letter case, or else the one in the case of path's own extension.
func partner(path, extension string) (name string, exists bool) {
	own := filepath.Ext(path)
	stem := strings.TrimSuffix(path, own)
	name = stem + extension
	if own == strings.ToUpper(own) && own != "" {
		name = stem + strings.ToUpper(extension)
	}
	for _, candidate := range []string{name, stem + extension, stem + strings.ToUpper(extension)} {
		if _, err := os.Stat(candidate); err == nil {
			return candidate, true
		}
	}
	entries, _ := os.ReadDir(filepath.Dir(path)) // A directory that cannot be listed counts as empty.
	for _, entry := range entries {
		if other := filepath.Ext(entry.Name()); strings.EqualFold(other, extension) && entry.Name() == filepath.Base(stem+other) {
			return stem + other, true
		}
	}
	return name, false
}

// orCompressed returns a path that exists, as it is or with a compressor's extension.
func orCompressed(path string) (name string, exists bool) {
	for _, extension := range []string{"", ".gz", ".zst", ".bz2"} {
		if _, err := os.Stat(path + extension); err == nil {
			return path + extension, true
		}
	}
	return path, false
}

// openRegular opens a regular file. It looks first, since opening a pipe can block.
func openRegular(path string) (*os.File, fs.FileInfo, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, nil, err
	case info.IsDir():
		return nil, nil, fmt.Errorf("%s is a directory", path)
	case !info.Mode().IsRegular():
		return nil, nil, fmt.Errorf("%s is not a regular file", path)
	}
	file, err := os.Open(path)
	return file, info, err
}
