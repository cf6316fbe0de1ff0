// Package iqfile reads and writes recordings of I/Q samples: raw files, WAV and SigMF.
// It also reads NumPy, SDRangel and GNU Radio's file meta sink, and any of them compressed.
//
// [Open] reads a file and [NewReader] a pipe. They learn the sample format, the sample rate
// and the frequency from the caller, the recording's own metadata, a side file and the
// file's name, in that order, and never guess in silence. [Create] and [NewWriter] write.
//
// Samples are streamed, so memory does not grow with a recording's length, and an archive
// is read where it lies, never unpacked.
package iqfile
