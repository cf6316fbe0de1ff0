// Package dsss is the 802.11b physical layer: frames to samples, and samples to frames, at
// 1, 2, 5.5 and 11 Mb/s with the long and the short preamble.
//
// Each block has a file of its name. A [Transmitter] is
//
//	plcp → scrambler → symbol (barker, cck) → pulseshaper
//
// and a [Receiver], which is coherent and is told nothing of the sender or the channel, is
//
//	frontend, excision, tuner → search → sync, sfd → training → symbolshape → channelestimate, whitener
//	  → matchedfilter → equaliser → demodulator (barker, cck, tracker, timing, adaptation, monitor)
//	  → refiner → scrambler → plcp, fcs → canceller
//
// [Decode] runs a receiver over a whole stream.
package dsss
