package profile

import "time"

// HackRFPair is pipelined ZC for two HackRFs with libhackrf's default transfers. The lead is a
// received transfer (6.6 ms), its delay on a busy bus (7 ms) and the transmit queue (27 ms).
// The period holds ten of the longest frames beside 16 slots.
func HackRFPair() Profile {
	return Profile{Name: "hackrf-pair", number: 16, Lead: 41 * time.Millisecond, Period: 22200 * time.Microsecond}
}

// Duplex is pipelined ZC for a full-duplex radio with timestamps.
func Duplex() Profile {
	return Profile{Name: "duplex", number: 17, Lead: 3 * time.Millisecond, Period: 10 * time.Millisecond}
}

// Pipelined returns the profiles for radios that receive while they transmit, quickest first.
func Pipelined() []Profile { return []Profile{Duplex(), HackRFPair()} }

// IsPipelined reports whether p is for pipelined ZC.
func (p Profile) IsPipelined() bool { return p.Period > 0 }
