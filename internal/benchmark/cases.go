// Package benchmark measures the sample path on this machine. It is the work of "zcradio bench",
// and the benchmarks in bench/ run the same cases.
package benchmark

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/sim"
)

// Work is endless, and is done a step at a time.
type Work struct {
	// Step returns its number of samples.
	Step func() int
	// Finish frees what the work holds. It fails unless the steps did real work, so that a broken
	// pipeline cannot pass for a fast one.
	Finish func() error
}

// Case is one thing to measure. Its name is a group, a slash and a variant.
type Case struct {
	Name string
	// Start may be called again, and each time gives work of its own.
	Start func() (Work, error)
}

const readGroup, stageGroup = "read", "stage"

func (c Case) group() string {
	group, _, _ := strings.Cut(c.Name, "/")
	return group
}

// RecordingLength is the usual one. It has two dozen frames at 1 Mb/s, and more than a second-level cache holds.
const RecordingLength = 200 * time.Millisecond

// Cases returns the plain read, the pipelines and the stages. Those that take a recording go round one of some length.
func Cases(length time.Duration) []Case {
	// A workload is recorded when it is first needed.
	on := func(group string, workload Workload, pipeline func(Recording) (Work, error)) Case {
		record := sync.OnceValues(func() (Recording, error) { return workload.Record(length) })
		return Case{group + "/" + workload.Name, func() (Work, error) {
			recording, err := record()
			if err != nil {
				return Work{}, err
			}
			return pipeline(recording)
		}}
	}
	cases := []Case{on(readGroup, Idle, plainRead)}
	cases[0].Name = readGroup + "/cached-file"
	for _, workload := range ReceiverWorkloads() {
		cases = append(cases, on("rx", workload, receiver))
	}
	cases = append(cases, on("slots", Idle, SlotCounter), on("slots", Acked, SlotCounter))
	for _, rate := range []dsss.Rate{dsss.Rate1, dsss.Rate2, dsss.Rate5p5, dsss.Rate11} {
		cases = append(cases, Case{fmt.Sprintf("tx/%gMbps", rate.Mbps()), func() (Work, error) { return transmitter(rate) }})
	}
	return append(append(cases,
		Case{"channel/flat", func() (Work, error) { return channel(0) }},
		Case{"channel/multipath", func() (Work, error) { return channel(Multipath.delaySpread) }},
		Case{"sim/sample-engine-8", func() (Work, error) { return Simulation(sim.SampleEngine, sim.ZC, 8, 1) }},
		Case{"sim/slot-engine-64", func() (Work, error) { return Simulation(sim.SlotEngine, sim.ZC, 64, 1) }},
	), stages()...)
}

// Select returns the cases that have one of some names or are in a group of that name, or with no names all.
func Select(cases []Case, names []string) ([]Case, error) {
	for _, name := range names {
		if !slices.ContainsFunc(cases, func(c Case) bool { return c.Name == name || c.group() == name }) {
			return nil, fmt.Errorf("there is no benchmark %q: %s", name, suggest(cases, Case{Name: name}.group()))
		}
	}
	return slices.DeleteFunc(cases, func(c Case) bool {
		return len(names) > 0 && !slices.Contains(names, c.Name) && !slices.Contains(names, c.group())
	}), nil
}

// suggest lists a group's cases, or the groups if there is no such one.
func suggest(cases []Case, group string) string {
	var groups, members []string
	for _, c := range cases {
		if groups = append(groups, c.group()); c.group() == group {
			members = append(members, c.Name)
		}
	}
	if members == nil {
		members = slices.Compact(groups)
	}
	return "choose from " + strings.Join(members, ", ")
}
