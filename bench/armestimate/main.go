// Command armestimate counts the ARM instructions that each pipeline executes for a sample, under
// qemu-aarch64, and estimates its speed on some ARM cores from that. It measures no time.
// Run it from the checkout, on Linux with qemu-user and a C compiler:
//
//	go run ./bench/armestimate [-top N] [NAME...]    # names as "zcradio bench" takes them
package main

import (
	"cmp"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/internal/benchmark"
)

var usualCases = []string{"rx/idle", "rx/1Mbps", "rx/2Mbps", "rx/5.5Mbps", "rx/11Mbps", "rx/11Mbps-multipath", "slots/acked", "tx/11Mbps"}

func main() {
	log.SetFlags(0)
	top := flag.Int("top", 0, "also list this many functions that execute the most instructions with NEON")
	guest := flag.Bool("guest", false, "run the cases: this is the part under emulation")
	flag.Parse()
	names := flag.Args()
	if len(names) == 0 {
		names = usualCases
	}
	cases, err := benchmark.Select(benchmark.Cases(recordingLength), names)
	if err == nil && *guest {
		err = runGuest(cases)
	} else if err == nil {
		err = printEstimates(cases, names, *top)
	}
	if err != nil {
		log.Fatal("armestimate: ", err)
	}
}

func printEstimates(cases []benchmark.Case, names []string, top int) (err error) {
	dir, err := os.MkdirTemp("", "zcradio-arm")
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, os.RemoveAll(dir)) }()
	runs, err := emulate(dir, names)
	if err != nil {
		return err
	}
	if len(runs) != len(levels)*len(cases) {
		return fmt.Errorf("the guest made %d runs for %d cases", len(runs), len(cases))
	}

	printTable(cases, runs)
	for i := 0; top > 0 && i < len(cases); i++ {
		runs[len(levels)*i].printTop(cases[i].Name, top)
	}
	return nil
}

func printTable(cases []benchmark.Case, runs []run) {
	heading := []string{"", "NEON", "Plain Go"}
	for _, core := range cores {
		heading = append(heading, core.name)
	}
	rows := [][]string{heading, slices.Repeat([]string{"---"}, len(heading))}
	for i, c := range cases {
		own, row := runs[len(levels)*i:][:len(levels)], []string{"`" + c.Name + "`"}
		for _, r := range own {
			row = append(row, fmt.Sprintf("%.1f", r.perSample(r.instructions)))
		}
		for _, core := range cores {
			row = append(row, fmt.Sprintf("%.1f×", core.realTime(own[0])))
		}
		rows = append(rows, row)
	}
	fmt.Print("Instructions for a sample, counted under emulation, and ESTIMATES of × real time at 20 Msps on one core.\n\n")
	for _, row := range rows {
		fmt.Println("|", strings.Join(row, " | "), "|")
	}
}

func (r run) printTop(name string, top int) {
	fmt.Printf("\n%s with NEON:\n", name)
	functions := slices.SortedFunc(maps.Keys(r.byFunction), func(a, b string) int { return cmp.Compare(r.byFunction[b], r.byFunction[a]) })
	for _, function := range functions[:min(top, len(functions))] {
		fmt.Printf("%7.2f  %s\n", r.perSample(r.byFunction[function]), filepath.Base(function))
	}
}
