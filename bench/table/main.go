// Command table measures zcradio's headline speeds beside baselines from the same run, and
// prints them as Markdown. Run it from the checkout, on a quiet machine:
//
//	go run ./bench/table
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"runtime"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

func main() {
	log.SetFlags(0)
	large := flag.Bool("large", false, "also decode files of 1 and 10 GB, which needs that much room in the temporary directory")
	flag.Parse()
	if err := run(*large); err != nil {
		log.Fatal("table: ", err)
	}
}

func run(large bool) (err error) {
	if err := kernel.VariableError(); err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "zcradio-table")
	if err != nil {
		return err
	}
	defer func() {
		if removeErr := os.RemoveAll(dir); err == nil {
			err = removeErr
		}
	}()
	program, err := buildProgram(dir)
	if err != nil {
		return err
	}

	fmt.Printf("%s %s/%s, %v kernels, %d cores. Medians of %d runs; × is times real time at 20 Msps.\n",
		runtime.Version(), runtime.GOOS, runtime.GOARCH, kernel.Active(), runtime.GOMAXPROCS(0), runs)
	sections := []func() error{program.speedTable, program.coresTable, latencyTable}
	if large {
		sections = append(sections, program.largeTable)
	}
	for _, section := range sections {
		if err := section(); err != nil {
			return err
		}
	}
	return nil
}
