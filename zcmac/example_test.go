package zcmac_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/zcradio/zcradio/zcmac"
)

// Five stations share a round of six slots. Each line is a round: a dot is an idle slot,
// a letter a station that was acknowledged, and # a collision.
func Example() {
	const slots = 6
	stations := make([]*zcmac.Machine, 5)
	for i := range stations {
		var err error
		if stations[i], err = zcmac.New(zcmac.Config{Slots: slots}, rand.New(rand.NewPCG(7, uint64(i)))); err != nil {
			log.Fatal(err)
		}
	}
	for slot := range 6 * slots {
		var senders []int
		for i, station := range stations {
			if station.Decide(zcmac.Demand{Packets: 1}) == zcmac.SendData {
				senders = append(senders, i)
			}
		}
		kind, result, mark := zcmac.Idle, zcmac.Failure, '.'
		if len(senders) == 1 {
			kind, result, mark = zcmac.Acked, zcmac.Success, 'A'+rune(senders[0])
		} else if len(senders) > 1 {
			kind, mark = zcmac.Unacked, '#'
		}
		for _, i := range senders {
			stations[i].Report(result)
		}
		for _, station := range stations {
			station.Observe(kind, 1)
		}
		if fmt.Printf("%c", mark); slot%slots == slots-1 {
			fmt.Println()
		}
	}
	// Output:
	// ......
	// .A.##.
	// EA..B#
	// EAC.BD
	// EAC.BD
	// EAC.BD
}
