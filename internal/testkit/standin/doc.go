// Package standin lets tests run the real libhackrf with no radio. It builds a stand-in
// for libusb from the C files in testdata, behind which simulated HackRFs share a channel
// across processes. A test can read each radio's state and output, and make it fail.
//
// [New] makes a bench for programs that the test starts, and [Run] puts the test itself on one.
// Any process may open any of the radios by its [Serial]. Set a [Radio]'s fields before it starts a stream.
//
// It needs Linux, a C compiler and Debian's hackrf, libhackrf-dev and libusb-1.0-0-dev.
// Without them a test is skipped, or fails under CI=true.
package standin
