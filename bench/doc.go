// Package bench measures zcradio's sample path: each kernel at each level, and each whole
// pipeline. Benchmarks report Msps, and pipelines also their multiple of real time at 20 Msps.
//
//	go test ./bench -bench . -count 10 > new.txt && benchstat new.txt
//
// The command in bench/table prints the headline figures beside their baselines.
package bench
