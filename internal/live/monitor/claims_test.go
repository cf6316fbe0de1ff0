package monitor

import (
	"reflect"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

func TestClaimFieldsShowEachStateAndThoseMissed(t *testing.T) {
	const period = 10 * time.Millisecond
	m := New(Config{})
	m.SetPipeline(pipelined.Settings{Period: period, Slots: 3, Depth: 1})
	claim := station.RoundSlot{Kind: zcmac.Acked, TurnOffset: time.Millisecond, TurnLength: 2 * time.Millisecond}
	m.Round(station.Round{Start: period, Slots: []station.RoundSlot{{}, claim, {Kind: zcmac.Unacked}}}, []StationID{NoStation, 7, NoStation})
	m.Round(station.Round{Start: 2 * period, Slots: []station.RoundSlot{{Unreadable: true}, {}, {}}}, nil)
	m.Round(station.Round{Start: 5*period - time.Microsecond, Slots: []station.RoundSlot{claim, {}, {}}}, nil)

	page := m.Snapshot()
	var columns []string
	for _, run := range page.Runs {
		for range run.Count {
			columns = append(columns, run.Kinds)
		}
	}
	if want := []string{".AC", "?..", "???", "???", "A.."}; !reflect.DeepEqual(columns, want) || page.Runs[0].Senders[0][0] != 7 {
		t.Errorf("the fields are %+v, want %v", page.Runs, want)
	}
	want := []Layout{
		{1, false, []Turn{{1, 7, 1000, 2000}}}, {2, true, []Turn{}}, {3, true, []Turn{}}, {4, true, []Turn{}}, {5, false, []Turn{{0, NoStation, 1000, 2000}}},
	}
	if p := page.Pipeline; !reflect.DeepEqual(p.Layouts, want) || p.Fields != 5 || p.UnreadFields != 3 || page.Totals.CollidedSlots != 1 {
		t.Errorf("the pipeline is %+v, with totals %+v", p, page.Totals)
	}
}
