package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/zcradio/zcradio/internal/cli/fileio"
)

// OpenInput opens a file or standard input so that a wait for it ends with ctx.
func (c Console) OpenInput(ctx context.Context, name string) (io.ReadCloser, error) {
	if name == StandardStream {
		return fileio.NewPipe(ctx, c.In), nil
	}
	file, err := fileio.OpenFile(ctx, name, os.O_RDONLY)
	if err != nil {
		return nil, fileio.WithoutOperation(err)
	}
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return nil, cmp.Or(file.Close(), fmt.Errorf("%s is a directory", name))
	} else if err == nil && info.Mode().IsRegular() {
		return file, nil
	}
	return ownedPipe{fileio.NewPipe(ctx, file), file}, nil
}

type ownedPipe struct {
	*fileio.Pipe
	file *os.File
}

func (p ownedPipe) Close() error { return errors.Join(p.Pipe.Close(), p.file.Close()) }

// IsPipe reports whether a name is of something that cannot be read twice: standard input or
// output, a named pipe or a device.
func IsPipe(name string) bool {
	return name == StandardStream || fileio.IsPipe(name)
}

// InputLabel returns what messages call an input.
func InputLabel(name string) string {
	if name == StandardStream {
		return "standard input"
	}
	return name
}

// InputPlace returns the file that an input's name leads to.
func (c Console) InputPlace(name string) fileio.Place {
	if name != StandardStream {
		return fileio.AtPath(name)
	}
	file, _ := c.In.(*os.File)
	return fileio.AtFile("on standard input", file)
}
