// Package loopback is a radio channel inside the process. It adds up waveforms, so collisions
// and capture come from the samples and not from a rule.
//
// A [Network] joins any number of [sdr.Node] values, each through a [Radio] with its own
// clock, noise and impairments. Time is virtual, and one seed gives one result on any number of
// cores. A [Wire] is one receiver of the same kind, for testing a physical layer alone.
//
//	burst ─> sender's faults ─> multipath ─> delay, clock ─> carrier, gain ─┐
//	                                            other bursts, interference ─┤
//	block <─ 8 bits <─ DC <─ I/Q faults <─ AGC <─ filter <─ noise, tones <──┘
package loopback
