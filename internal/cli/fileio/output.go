package fileio

import (
	"cmp"
	"os"
	"path/filepath"
)

// CheckWritable reports why a file could not be written, and leaves it as it was, or absent.
// A pipe or a device passes, since only opening it can tell, and its other end would notice.
func CheckWritable(path string) error {
	if IsPipe(path) {
		return nil
	}
	_, absent := os.Stat(path)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return WithoutOperation(err)
	}
	if err := file.Close(); err != nil || absent == nil {
		return err
	}
	return removeTarget(path)
}

// removeTarget removes the file that a path leads to, and leaves any symbolic link on the way.
func removeTarget(path string) error {
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	return os.Remove(target)
}

// IsPipe reports whether a path leads to a named pipe or a device, which stores nothing.
func IsPipe(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// HasContent reports whether a path leads to a regular file that is not empty.
func HasContent(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && info.Size() > 0
}

// Overwrite gives a regular file new content, in place, so that its links, owner and mode stay.
// It first writes the part that makes the file longer, so a full disk leaves the old content.
func Overwrite(path string, content []byte) error {
	old, absent := os.Stat(path)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	var shared int64
	if absent == nil {
		shared = min(old.Size(), int64(len(content)))
	}
	if _, err = file.WriteAt(content[shared:], shared); err != nil {
		// The failed write is the error to report.
		_, _ = file.Truncate(shared), file.Close()
		if absent != nil {
			_ = removeTarget(path)
		}
		return err
	}
	if _, err = file.WriteAt(content[:shared], 0); err == nil {
		err = file.Truncate(int64(len(content)))
	}
	return cmp.Or(err, file.Close())
}
