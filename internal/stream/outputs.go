package stream

import (
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// CheckOutputs refuses, before anything is created, outputs that would land on an input or
// on each other. Names that are empty are skipped, and a SigMF name stands for its pair.
func CheckOutputs(console cli.Console, inputs []fileio.Place, names ...string) error {
	outputs := []fileio.Place{fileio.AtFile("standard output", terminal.File(console.Out))}
	streams := 0
	for _, name := range names {
		switch name {
		case "":
		case cli.StandardStream:
			streams++
		default:
			for _, path := range iqfile.CreatedPaths(name, "") {
				outputs = append(outputs, fileio.AtPath(path))
			}
		}
	}
	if streams > 1 {
		return cli.Usagef("only one output can go to standard output")
	}
	return cli.AsUsage(fileio.CheckDistinct(inputs, outputs))
}
