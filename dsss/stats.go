package dsss

import "errors"

// Stats are a receiver's running totals.
type Stats struct {
	// Preambles were followed to their SFD. Each then counts as one of the next three.
	Preambles int64
	// BadHeaders failed their CRC.
	BadHeaders int64
	// Unsupported headers were sound, but named PBCC, another rate or an impossible length.
	Unsupported int64
	// Frames came out, and GoodFrames of them had a valid FCS.
	Frames, GoodFrames int64
	// Recovered counts the good frames that only [ReceiverConfig.CancelInterference] made good.
	Recovered int64
	// SwappedIQ counts the bad headers and frames that would have been good with the other
	// setting of [ReceiverConfig.SwapIQ]. Frames of 1 Mb/s are good either way.
	SwappedIQ int64
}

// countHeader takes the result of decoding a header. A header that failed its CRC may be
// tried again from a later start, and then only the last try counts.
func (s *Stats) countHeader(err error, swapped, again bool) {
	if again {
		s.BadHeaders--
	} else {
		s.Preambles++
	}
	switch {
	case errors.Is(err, errHeaderCRC):
		s.BadHeaders++
	case err != nil:
		s.Unsupported++
	}
	if swapped {
		s.SwappedIQ++
	}
}

func (s *Stats) countFrame(frame Frame, swapped bool) {
	s.Frames++
	if frame.FCSOK {
		s.GoodFrames++
	}
	if swapped {
		s.SwappedIQ++
	}
}

// plus returns s + sign·other.
func (s Stats) plus(other Stats, sign int64) Stats {
	return Stats{
		Preambles:   s.Preambles + sign*other.Preambles,
		BadHeaders:  s.BadHeaders + sign*other.BadHeaders,
		Unsupported: s.Unsupported + sign*other.Unsupported,
		Frames:      s.Frames + sign*other.Frames,
		GoodFrames:  s.GoodFrames + sign*other.GoodFrames,
		Recovered:   s.Recovered + sign*other.Recovered,
		SwappedIQ:   s.SwappedIQ + sign*other.SwappedIQ,
	}
}
