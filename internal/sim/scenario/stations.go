package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/zcmac"
)

const (
	// broadcast stands for all stations at once in "to".
	broadcast   = "broadcast"
	longestName = 32
	// maxFlows bounds the queues and sources that a few short lines can ask for.
	maxFlows    = 1 << 14
	maxClockPPM = 1000
)

var roles = map[string]sim.Role{"peer": sim.Peer, "sink": sim.Sink, "access-point": sim.AccessPoint, "power-saver": sim.PowerSaver}

// stationList is the stations of a scenario. A name stands for one station or for a whole group.
type stationList struct {
	specs  []sim.StationSpec
	tables []*table
	ids    map[string][]sim.ID
	flows  int
}

func readStations(root *table, config *sim.Config, usual sim.StationSpec) *stationList {
	r := &stationList{ids: map[string][]sim.ID{}}
	for _, t := range root.tables("station") {
		if root.mistake == nil {
			r.add(t, readStation(t, usual))
		}
	}
	if len(r.specs) == 0 {
		root.fail("station", "a scenario needs at least one [[station]]")
	}
	for id := range sim.ID(len(r.specs)) {
		if root.mistake == nil {
			r.checkRole(id)
			checkProtocol(r.tables[id], r.specs[id], config)
			r.connect(id)
		}
	}
	return r
}

func readStation(t *table, usual sim.StationSpec) sim.StationSpec {
	t.allowOnly("a station", "name", "count", "role", "traffic", "to", "bytes", "rate", "short-preamble", "slots", "clock-ppm", "join", "leave")
	spec, role := sim.StationSpec{Bytes: usual.Bytes, Mode: usual.Mode}, "peer"
	t.read("name", flagvalue.NewFlag(&spec.Name, "", parseName))
	t.read("role", flagvalue.Choice(&role, "peer", "sink", "access-point", "power-saver"))
	if spec.Role = roles[role]; spec.Role == sim.Peer || spec.Role == sim.PowerSaver || t.has("to") {
		spec.Traffic = usual.Traffic
	}
	t.read("traffic", &spec.Traffic)
	t.read("bytes", flagvalue.Count(&spec.Bytes, sim.MinBytes, dsss.MaxPSDUBytes))
	t.read("slots", flagvalue.Count(&spec.Slots, 1, zcmac.MaxSlots))
	t.read("join", flagvalue.Duration(&spec.Join))
	t.read("leave", flagvalue.Duration(&spec.Leave))
	if t.has("clock-ppm") {
		spec.Clock = new(sdr.PPM)
		t.read("clock-ppm", flagvalue.Number(spec.Clock, "ppm", -maxClockPPM, maxClockPPM))
	}
	readMode(t, &spec.Mode)

	switch {
	case !t.has("name"):
		t.fail("name", "this station needs a name")
	case t.has("leave") && spec.Leave <= spec.Join:
		t.fail("leave", "%s cannot leave at %v, as it joins at %v", spec.Name, spec.Leave, spec.Join)
	case spec.Role == sim.Sink && len(spec.Traffic) > 0:
		t.fail("traffic", "a sink sends nothing: make %s a peer", spec.Name)
	}
	return spec
}

func readMode(t *table, mode *dsss.Mode) {
	mode.Rate = cmp.Or(mode.Rate, dsss.Rate11)
	t.read("rate", flagvalue.Rate(&mode.Rate))
	blamed := "rate"
	if t.has("short-preamble") {
		blamed, mode.Preamble = "short-preamble", dsss.LongPreamble
	}
	if t.flag("short-preamble") {
		mode.Preamble = dsss.ShortPreamble
	}
	if err := mode.Validate(); err != nil {
		t.fail(blamed, "%v", err)
	}
}

func parseName(name string) (string, error) {
	switch {
	case name == "" || utf8.RuneCountInString(name) > longestName:
		return "", fmt.Errorf("it must have 1 to %d characters", longestName)
	case name != strings.TrimSpace(name) || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) && !unicode.Is(unicode.Join_Control, r) }):
		return "", fmt.Errorf("%q has an invisible character", name)
	case name == broadcast:
		return "", errors.New(`"broadcast" is kept for traffic to all stations`)
	}
	return norm.NFC.String(name), nil
}

// add adds a station, or with "count" a group whose members are numbered from 1.
func (r *stationList) add(t *table, spec sim.StationSpec) {
	count, group := 1, spec.Name
	t.read("count", flagvalue.Count(&count, 1, sim.MaxStations))
	if len(r.specs)+count > sim.MaxStations+1 {
		t.fail("count", "a scenario has at most %d stations", sim.MaxStations+1)
		return
	}
	r.claim(t, group)
	for number := 1; number <= count; number++ {
		id := sim.ID(len(r.specs))
		if t.has("count") {
			spec.Name = fmt.Sprintf("%s-%d", group, number)
			r.claim(t, spec.Name)
			r.ids[spec.Name] = []sim.ID{id}
		}
		r.specs, r.tables, r.ids[group] = append(r.specs, spec), append(r.tables, t), append(r.ids[group], id)
	}
}

func (r *stationList) claim(t *table, name string) {
	if taken := r.ids[name]; taken != nil {
		t.fail("name", "the name %q is taken, on line %d", name, r.tables[taken[0]].line("name"))
	}
}

func (r *stationList) lookUp(t *table, key, name string) []sim.ID {
	if r.ids[name] == nil && t.mistake == nil {
		t.fail(key, "there is no station %q: use %s", name, strings.Join(slices.Sorted(maps.Keys(r.ids)), ", "))
	}
	return r.ids[name]
}

func (r *stationList) first(role sim.Role) (id sim.ID, found bool) {
	index := slices.IndexFunc(r.specs, func(s sim.StationSpec) bool { return s.Role == role })
	return sim.ID(index), index >= 0
}

func (r *stationList) checkRole(id sim.ID) {
	switch accessPoint, found := r.first(sim.AccessPoint); {
	case r.specs[id].Role == sim.AccessPoint && id != accessPoint:
		r.tables[id].fail("role", "a network has one access point, and that is %s", r.specs[accessPoint].Name)
	case r.specs[id].Role == sim.PowerSaver && !found:
		r.tables[id].fail("role", "a power saver needs an access point, whose beacons wake it")
	}
}

// checkProtocol refuses a station that the network's MAC has no place for.
func checkProtocol(t *table, spec sim.StationSpec, config *sim.Config) {
	if config.MAC != sim.ZC {
		if spec.Role == sim.PowerSaver {
			t.fail("role", "power saving needs beacons, which only zc sends, not %s", config.MAC)
		}
		return
	}
	zc := config.ZC
	if zc.Share = spec.Slots; zc.Validate() != nil {
		t.fail("slots", "%v", zc.Validate())
	}
	if zc.Role = zcmac.AccessPoint; spec.Role == sim.AccessPoint && zc.Validate() != nil {
		t.fail("role", "%v", zc.Validate())
	}
}

// connect finds where a station's traffic goes.
func (r *stationList) connect(id sim.ID) {
	spec, t := &r.specs[id], r.tables[id]
	spec.To = r.destinations(id)
	if len(spec.Traffic) == 0 {
		return
	}
	if r.flows += len(spec.To) * len(spec.Traffic); r.flows > maxFlows {
		t.fail("to", "a scenario has at most %d flows of traffic", maxFlows)
	}
	if len(spec.To) == 0 {
		t.fail("to", `%s has %v traffic and nobody to send it to: give it to = "NAME" or traffic = "none", or add a sink`, spec.Name, spec.Traffic)
	}
	if spec.Traffic.TwoWay() && slices.ContainsFunc(spec.To, func(to sim.ID) bool { return to == sim.Everyone || r.specs[to].Role == sim.Sink }) {
		t.fail("traffic", "%v traffic needs a far end that sends too, not a sink or a broadcast", spec.Traffic)
	}
}

// destinations are by default the access point or else the first sink. A station
// is never its own destination, so that a group can send to itself.
func (r *stationList) destinations(id sim.ID) (to []sim.ID) {
	t := r.tables[id]
	if !t.has("to") {
		for _, role := range []sim.Role{sim.AccessPoint, sim.Sink} {
			if hub, found := r.first(role); found && hub != id {
				return []sim.ID{hub}
			}
		}
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(t.names("to")))) {
		if name == broadcast {
			to = append(to, sim.Everyone)
		} else {
			to = append(to, r.lookUp(t, "to", name)...)
		}
	}
	slices.Sort(to)
	return slices.DeleteFunc(slices.Compact(to), func(other sim.ID) bool { return other == id })
}
