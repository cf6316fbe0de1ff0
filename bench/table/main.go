// Command table times the whole program on files, and prints Markdown. Run it from the checkout:
//
//	go run ./bench/table -against OTHER    # one core, as ratios to another build of zcradio
//	go run ./bench/table -large            # all cores, on files of 1 and 10 GB
package main

import (
	"cmp"
	"flag"
	"fmt"
	"log"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

func main() {
	log.SetFlags(0)
	binary := flag.String("zcradio", "", "the `program` to measure (default: a plain build of this checkout)")
	against := flag.String("against", "", "another build's `program`, to run in turn with it")
	only := flag.String("rows", "", "measure only the rows whose names hold this `text`")
	large := flag.Bool("large", false, "decode files of 1 and 10 GB instead, which needs that much room in the temporary directory")
	flag.Parse()
	if err := run(*binary, *against, *only, *large); err != nil {
		log.Fatal("table: ", err)
	}
}

func run(binary, against, only string, large bool) (err error) {
	if err := kernel.VariableError(); err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "zcradio-table")
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, os.RemoveAll(dir)) }()
	if binary == "" {
		if binary, err = build(dir); err != nil {
			return err
		}
	}
	fmt.Printf("%s %s/%s, %v kernels, %d cores. × is times real time at 20 Msps.\n",
		runtime.Version(), runtime.GOOS, runtime.GOARCH, kernel.Active(), runtime.NumCPU())
	if large {
		return printLargeFiles(dir, binary)
	}
	if against == "" {
		return printOneCore(dir, only, binary)
	}
	return printOneCore(dir, only, binary, against)
}

func printHeader(columns ...string) {
	fmt.Println()
	printRow(columns...)
	printRow(slices.Repeat([]string{"---"}, len(columns))...)
}

func printRow(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }
