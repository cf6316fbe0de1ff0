package testkit

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const modulePrefix = "github.com/zcradio/zcradio/"

// layers is the order of the folders, from the top. A package may import its own folder and
// the layers below it. A package belongs to the longest folder that holds it.
var layers = [][]string{
	{"cmd", "tools", "bench", "internal/testkit"},
	{"internal/live", "internal/benchmark"},
	{"internal/node"},
	{"sim"},
	{"internal/experiment"},
	{"internal/sim"},
	{"internal/stream"},
	{"internal/cli"},
	{"station"},
	{"internal/wlan"},
	{"zcmac", "energy", "dsss"},
	{"sdr/hackrf", "sdr/iqfile", "sdr/loopback", "sdr/soapy"},
	{"internal/parse"},
	{"internal/driver"},
	{"sdr"},
	{"internal/dsp", "examples"},
}

// upwardImports are the exceptions. loopback has a released signature with a type of dsss in it.
var upwardImports = map[string]string{"sdr/loopback/modulator.go": "dsss"}

var drivers = []string{"sdr/hackrf", "sdr/soapy"}

func within(name, folder string) bool { return strings.HasPrefix(name+"/", folder+"/") }

func placeOf(name string) (folder string, depth int) {
	for i, layer := range layers {
		for _, candidate := range layer {
			if within(name, candidate) && len(candidate) > len(folder) {
				folder, depth = candidate, i
			}
		}
	}
	return folder, depth
}

// importFault says why a file may not import a package, or returns "".
func importFault(file, imported string) string {
	from, fromDepth := placeOf(file)
	to, toDepth := placeOf(imported)
	switch {
	case from == "" || to == "":
		return "one of them is in no layer"
	case slices.Contains(drivers, to) && (from == "internal/live" || from == "internal/node") && !within(file, "internal/node/doctor"):
		return "a node knows its radio only as a driver.Radio"
	case from != to && toDepth <= fromDepth && upwardImports[file] != imported:
		return "imports must point down"
	}
	return ""
}

func TestImportsPointDown(t *testing.T) {
	root, imports := moduleRoot(t), 0
	err := fs.WalkDir(os.DirFS(root), ".", func(file string, _ fs.DirEntry, err error) error {
		if err != nil || path.Ext(file) != ".go" || strings.HasSuffix(file, "_test.go") {
			return err
		}
		source, err := parser.ParseFile(token.NewFileSet(), filepath.Join(root, file), nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range source.Imports {
			if imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), modulePrefix); ours {
				imports++
				if fault := importFault(file, imported); fault != "" {
					t.Errorf("%s imports %s: %s", file, imported, fault)
				}
			}
		}
		return nil
	})
	if err != nil || imports == 0 {
		t.Fatalf("%d imports read: %v", imports, err)
	}
}

func TestWrongImportsAreFound(t *testing.T) {
	for file, imported := range map[string]string{
		"sdr/loopback/network.go": "dsss",
		"sdr/units.go":            "sdr/iqfile",
		"energy/counter.go":       "dsss",
		"internal/node/node.go":   "sdr/hackrf",
		"station/station.go":      "internal/testkit",
		"internal/new/new.go":     "sdr",
	} {
		if importFault(file, imported) == "" {
			t.Errorf("%s may import %s", file, imported)
		}
	}
}
