// Package shard runs a list of independent jobs on all cores, or a part of the list on
// each of many machines, and keeps every result in a journal as soon as it exists.
//
// A run skips what the journals in its directory already hold. So the same command
// resumes an interrupted run, and merges parts whose journals have been put together.
package shard

import (
	"fmt"
	"strconv"
	"strings"
)

// Part is every Count-th job, starting with the Index-th, counted from 1. The zero Part
// is the whole list. A *Part is a command-line flag.
type Part struct {
	Index, Count int
}

// Set reads a part as in "2/8".
func (p *Part) Set(text string) error {
	first, second, _ := strings.Cut(text, "/")
	index, indexErr := strconv.Atoi(strings.TrimSpace(first))
	count, countErr := strconv.Atoi(strings.TrimSpace(second))
	if indexErr != nil || countErr != nil || index < 1 || index > count {
		return fmt.Errorf("a shard is i/n with i from 1 to n, as in 2/8, not %q", text)
	}
	*p = Part{index, count}
	return nil
}

// String returns the part as Set reads it.
func (p Part) String() string { return fmt.Sprintf("%d/%d", max(p.Index, 1), max(p.Count, 1)) }

// Type names the flag's value in help.
func (*Part) Type() string { return "i/n" }

func (p Part) holds(job int) bool { return p.Count == 0 || job%p.Count == p.Index-1 }
