// Package station is one radio node: it joins a sample stream, the energy detector, the
// 802.11b baseband and a MAC.
//
// A [Station] is an sdr.Node, so the same code runs on the loopback channel and on a
// radio. Inside it a [Link] exchanges 802.11 data frames and ACKs, with sequence numbers,
// retries and duplicate removal. The link takes its packets from a [Host], such as a
// [Queue], and asks a [MAC] when it may send. [ZC] is one MAC; any other can take its place.
//
// All times are on the station's own clock, counted from its first sample. Nothing but a
// Queue is safe for use by two goroutines at once.
package station
