package main

import (
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
)

// manual is what goes into each archive beside the program.
var manual = []string{"LICENSE", "README.md", "docs", "examples"}

// relativeLink finds the file of a Markdown link that is not a URL.
var relativeLink = regexp.MustCompile(`\]\(([^):#\s]+)(?:#[^)]*)?\)`)

// readManual returns the manual with every file that its pages link to, such as the Examples, so
// that no link needs a clone. A link that leads nowhere is an error.
func readManual(checkout fs.FS) (documents []entry, err error) {
	var names []string
	for _, root := range manual {
		err := fs.WalkDir(checkout, root, func(name string, found fs.DirEntry, err error) error {
			if err == nil && !found.IsDir() && path.Ext(name) != ".go" {
				names = append(names, name)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	for i := 0; i < len(names); i++ {
		contents, err := fs.ReadFile(checkout, names[i])
		if err != nil {
			return nil, err
		}
		if documents = append(documents, entry{names[i], 0o644, contents}); path.Ext(names[i]) != ".md" {
			continue
		}
		for _, link := range relativeLink.FindAllSubmatch(contents, -1) {
			target := path.Join(path.Dir(names[i]), string(link[1]))
			if info, err := fs.Stat(checkout, target); err != nil || info.IsDir() {
				return nil, fmt.Errorf("%s links to %s, which is not a file", names[i], link[1])
			}
			if !slices.Contains(names, target) {
				names = append(names, target)
			}
		}
	}
	return documents, nil
}
