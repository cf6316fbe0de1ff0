package capture

import (
	"iter"
	"time"

	"github.com/zcradio/zcradio/dsss"
)

// Packet is a frame from a file. Its bytes are valid until the next one is read.
type Packet struct {
	// Number counts lines in hex and packets in pcap, from 1.
	Number int
	Bytes  []byte
	FCS    FCSPresence
	// Mode is zero unless the file names one of 802.11b.
	Mode dsss.Mode
	// OtherRate is set when the file names a rate that 802.11b does not have.
	OtherRate bool
	// Time is when it was captured, or zero.
	Time time.Time
}

// FCSPresence is what a file says about the last four bytes of a packet.
type FCSPresence uint8

// What a file can say.
const (
	FCSUnstated FCSPresence = iota
	FCSIncluded
	FCSOmitted
)

// Packets is a file's packets in order. It ends after the first error.
type Packets = iter.Seq2[Packet, error]
