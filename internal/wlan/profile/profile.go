// Package profile names the timings that a network can run on. All its nodes need the same.
package profile

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/zcradio/zcradio/energy"
)

// Profile is a timing with the length of burst that suits it.
type Profile struct {
	Name   string
	Timing energy.Timing
	// Burst is the air time of a turn's frames, or zero for one frame a turn.
	Burst time.Duration
	// Lead and Period take the place of both under pipelined ZC: how far ahead a radio may need
	// its bursts, and the length of a round.
	Lead, Period time.Duration

	// number stands for the profile on the air. A profile whose values or frames change needs a
	// new one: 1 and 2 were the stretched timings without markers.
	number byte
}

// Standard is 802.11b's own timing.
func Standard() Profile { return Profile{Name: "standard", Timing: energy.StandardTiming()} }

// HackRF is for a radio that takes up to 34 ms to answer.
func HackRF() Profile { return stretched("hackrf", 3, 34*time.Millisecond, 3*time.Millisecond) }

// SlowHackRF is for a slow or busy host, which takes up to 100 ms.
func SlowHackRF() Profile {
	return stretched("hackrf-slow", 4, 100*time.Millisecond, 10*time.Millisecond)
}

// Stretched returns the profiles for real radios, quickest first.
func Stretched() []Profile { return []Profile{HackRF(), SlowHackRF()} }

// All returns every profile.
func All() []Profile { return slices.Concat([]Profile{Standard()}, Stretched(), Pipelined()) }

// stretched derives a timing from a radio's turnaround, which is its latency and its switch
// time together, and from how far a burst can miss its start.
func stretched(name string, number byte, turnaround, jitter time.Duration) Profile {
	// The margin covers the reply's own air time and the slip of a clock across a switch.
	const margin = 2 * time.Millisecond
	// Both the burst that a station times from and the one that it waits for can be off.
	uncertainty := 2*jitter + margin
	sifs := turnaround + margin
	return Profile{
		Name: name, number: number,
		Burst: 125 * time.Millisecond, // 64 of the longest frames at 11 Mb/s
		Timing: energy.Timing{
			Turnaround: turnaround,
			Jitter:     jitter,
			SIFS:       sifs,
			// A station hears a slot's owner begin, and still has time not to send in the next.
			Slot: uncertainty + turnaround,
			// It hears whether a reply comes, and still has time to send in the next slot.
			Gap: sifs + uncertainty + turnaround,
			// The carrier leaks from before a reply until the end of its transfer.
			ShortestAck: energy.StandardTiming().ShortestAck,
			LongestAck:  15 * time.Millisecond,
		},
	}
}

// Parse returns the profile of a name.
func Parse(name string) (Profile, error) {
	var names []string
	for _, p := range All() {
		if strings.EqualFold(name, p.Name) {
			return p, nil
		}
		names = append(names, p.Name)
	}
	return Profile{}, fmt.Errorf("there is no timing %q: use %s", name, strings.Join(names, ", "))
}

// String returns the profile's name.
func (p Profile) String() string { return p.Name }

// Describe returns the profile's main values in a line.
func (p Profile) Describe() string {
	if p.IsPipelined() {
		return fmt.Sprintf("pipelined, with mini-slots of 20µs in rounds of %v", p.Period)
	}
	return fmt.Sprintf("slot %v, ACK wait %v, gap %v", p.Timing.Slot, p.Timing.SIFS, p.Timing.Gap)
}

// Network is what the nodes of one network must agree on.
type Network struct {
	Profile Profile
	Slots   int
}

// bssidPrefix is a local one that no address of a simulated station or a test beacon has.
var bssidPrefix = [3]byte{0x06, 'Z', 'C'}

// BSSID returns a network name that spells out n, so that every data frame tells of it at no cost.
func (n Network) BSSID() [6]byte {
	bssid := append(bssidPrefix[:], n.Profile.number)
	return [6]byte(binary.BigEndian.AppendUint16(bssid, uint16(n.Slots)))
}

// ParseBSSID returns the network that a BSSID spells out, if it is one of ours.
func ParseBSSID(bssid [6]byte) (Network, bool) {
	name := fmt.Sprint("unknown-", bssid[3])
	if bssid[3] == 1 || bssid[3] == 2 {
		name = Stretched()[bssid[3]-1].Name + " (of an older zcradio)"
	}
	network := Network{Profile{Name: name, number: bssid[3]}, int(binary.BigEndian.Uint16(bssid[4:]))}
	for _, p := range All() {
		if p.number == bssid[3] {
			network.Profile = p
		}
	}
	return network, [3]byte(bssid[:]) == bssidPrefix && network.Slots > 0
}

// String returns the flags that put a node on the network.
func (n Network) String() string { return fmt.Sprintf("--timing %v --slots %d", n.Profile, n.Slots) }
