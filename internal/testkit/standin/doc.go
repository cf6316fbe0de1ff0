// Package standin lets tests run the real libhackrf with no radio. It builds a stand-in
// for libusb from the C files in testdata, behind which simulated HackRFs share a channel
// across processes. A test can read each radio's state and output, and make it fail.
//
// It needs Linux, a C compiler and Debian's hackrf, libhackrf-dev and libusb-1.0-0-dev.
// Without them a test is skipped, or fails under CI=true.
package standin
