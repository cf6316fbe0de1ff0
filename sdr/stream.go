package sdr

// Reader is a stream of samples, shaped like io.Reader.
type Reader interface {
	// Read fills the start of dst and returns how many samples it wrote.
	// It returns io.EOF at the end of the stream.
	Read(dst []complex64) (int, error)
	SampleRate() SampleRate
}

// ReaderAt is a recording that several goroutines can read at once, shaped like io.ReaderAt.
type ReaderAt interface {
	// ReadAt fills dst from the given position on. When it writes fewer than
	// len(dst) samples it says why: io.EOF at the end of the recording.
	ReadAt(dst []complex64, position SampleCount) (int, error)
	SampleRate() SampleRate
}

// Writer takes a stream of samples. It does not keep the slice.
type Writer interface {
	Write(samples []complex64) error
}
