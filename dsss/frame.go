package dsss

import "github.com/zcradio/zcradio/sdr"

// Frame is a received frame whose header was valid, with what was measured on it.
type Frame struct {
	// Start and End are the positions of the preamble's first chip and just after
	// the last chip received, along the strongest path. If the preamble began before the
	// stream's first sample, Start is that sample.
	Start, End sdr.SampleCount
	Mode       Mode

	// PSDU includes the FCS. It belongs to the receiver: copy it to keep it.
	PSDU []byte
	// FCSOK reports that the PSDU is whole and ends in its own CRC-32.
	FCSOK bool
	// Truncated reports that the signal ended, or a stronger frame took over, before
	// the length in the header. PSDU then holds what came first.
	Truncated bool

	// SNR is Ec/N0 over the preamble. Distortion and interference count as noise, as far as the
	// receiver does not filter them out.
	SNR sdr.Decibels
	// Level is the frame's power without noise and DC, relative to full scale.
	Level sdr.Decibels
	// CarrierOffset and ClockOffset are the sender's, relative to this receiver's.
	CarrierOffset sdr.Frequency
	ClockOffset   sdr.PPM
	// ChannelOffset is how far the frame's channel lies above the one tuned. It is zero except
	// for a frame from a neighbouring channel, whose CarrierOffset is from that channel's centre.
	ChannelOffset sdr.Frequency
	// EVM is the RMS error of the PSDU's decision points over their RMS size: despread
	// symbols at 1 and 2 Mb/s, equalised chips at 5.5 and 11.
	EVM float64
	// Clipped is the share of the preamble's last samples with a component at full scale.
	Clipped float64

	// CSI is set if [ReceiverConfig.CSI] is. It is the caller's to keep.
	CSI *ImpulseResponse

	// Collisions are the other frames that overlapped this one in time, in order and without
	// their own Collisions, if [ReceiverConfig.CancelInterference] is set. They are the caller's.
	Collisions []Frame
	// Recovered reports that the frame was decoded after another was subtracted. Its measurements
	// are then of the samples that were left.
	Recovered bool
}
