// Package bench runs the cases of "zcradio bench" as Go benchmarks, with their allocations, and
// some that take too long or too much memory for that command.
//
//	go test ./bench -bench . -count 10 > new.txt && benchstat new.txt
//
// The command in bench/table times the whole program, and that in bench/armestimate counts its ARM instructions.
package bench
