package fileio

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Place is where a command reads or writes, known by the file and not by its name.
type Place struct {
	name string
	// info describes the file. If that does not exist yet, info describes its directory and
	// base is its name there.
	info fs.FileInfo
	base string
}

// AtPath returns the place that a path leads to, through any links.
func AtPath(path string) Place {
	if info, err := os.Stat(path); err == nil {
		return Place{name: path, info: info}
	}
	const maxLinks = 40
	target := path
	for range maxLinks {
		next, err := os.Readlink(target)
		if err != nil {
			break
		}
		if directory, _ := filepath.Split(target); !filepath.IsAbs(next) {
			next = directory + next
		}
		target = next
	}
	directory, base := filepath.Split(target)
	info, _ := os.Stat(directory + ".") // Without a directory nothing can be written there.
	return Place{name: path, info: info, base: base}
}

// AtFile returns the place behind an open file, such as standard input. The file may be nil.
func AtFile(name string, file *os.File) Place {
	info, _ := file.Stat() // A file that cannot be examined matches no other.
	return Place{name: name, info: info}
}

// same reports whether p and q are one stored file. Devices and pipes hold nothing to lose.
func (p Place) same(q Place) bool {
	return p.info != nil && q.info != nil && (p.base != "" || p.info.Mode().IsRegular()) &&
		p.base == q.base && os.SameFile(p.info, q.info)
}

// CheckDistinct refuses an output that is one of the inputs or another of the outputs.
func CheckDistinct(inputs, outputs []Place) error {
	for i, output := range outputs {
		for _, input := range inputs {
			if output.same(input) {
				return fmt.Errorf("writing %s would overwrite the input %s", output.name, input.name)
			}
		}
		for _, other := range outputs[:i] {
			if output.same(other) {
				return fmt.Errorf("the outputs %s and %s are the same file", other.name, output.name)
			}
		}
	}
	return nil
}
