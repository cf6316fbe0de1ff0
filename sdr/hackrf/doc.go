// Package hackrf drives a HackRF: a half-duplex radio with 8-bit samples at up to 20 Msps.
//
// [Open] gives a [Radio], which does one thing at a time: [Radio.Receive], [Radio.Transmit],
// or [Radio.Drive], which switches between the two for an [sdr.Node]. [DrivePair] gives a node
// two radios, one for each direction.
//
// libhackrf is loaded when first needed, so a program builds without it and without cgo.
// The environment variable ZCRADIO_LIBHACKRF names its file where the system does not find it.
// The build tag gohackrf links github.com/samuel/go-hackrf instead, which reaches only the
// first radio and has no flush, no shortfall counters and no control of trigger mode.
//
// The radio drops received samples, or sends zeros, when its host is late, and leaves no mark
// in the stream. This package counts both in [Stats] and marks the blocks concerned.
// No call waits more than a few seconds for a radio that has hung or been unplugged.
//
// The package is tested with libhackrf over a simulated USB device, not on a physical radio.
package hackrf
