package scenario

import (
	"bytes"
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/sdr"
)

type loaded struct {
	mac      sim.Protocol
	settings []string
	stations []sim.StationSpec
	links    []sim.Link
}

func load(text []byte) (l loaded, err error) {
	s, err := Read(bytes.NewReader(text))
	if err != nil {
		return l, err
	}
	config := sim.Defaults()
	err = s.Settings(func(name, value string) error {
		switch name {
		case "unknown":
			return errors.New("no such setting")
		case "frame-loss":
			config.FrameLoss = 0.1
		case "engine":
			config.Engine = sim.SlotEngine
		case "mac":
			config.MAC = sim.DCF
		case "adaptive":
			config.ZC.Adaptive = true
		}
		l.settings = append(l.settings, name+"="+value)
		return nil
	}, config.Validate)
	if err != nil {
		return l, err
	}
	config, err = s.Network(config, sim.StationSpec{Traffic: sim.Saturated(), Bytes: 1500})
	l.mac, l.stations, l.links = config.MAC, config.Stations, config.Links
	return l, err
}

func fixture(t testing.TB) []byte {
	text, err := os.ReadFile("testdata/version-1.toml")
	if err != nil {
		t.Fatal(err)
	}
	return bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
}

func versionOne() loaded {
	usual := dsss.Mode{Rate: dsss.Rate11}
	cafe := func(name string) sim.StationSpec {
		return sim.StationSpec{
			Name: name, Traffic: sim.Saturated(), To: []sim.ID{0}, Bytes: 500, Mode: dsss.Mode{Rate: dsss.Rate5p5, Preamble: dsss.ShortPreamble},
			Clock: new(sdr.PPM(-12.5)), Join: 250 * time.Millisecond, Leave: 1500 * time.Millisecond,
		}
	}
	return loaded{
		mac:      sim.ZC,
		settings: []string{"slots=8", "snr=12.5", "duration=2s", "lzc=true"},
		stations: []sim.StationSpec{
			{
				Name: "ap", Role: sim.AccessPoint, Slots: 3, Bytes: 1500, Mode: usual, To: []sim.ID{sim.Everyone, 1, 2},
				Traffic: traffic.Spec{{Pattern: traffic.Poisson, Interval: 50 * time.Millisecond}},
			},
			cafe("café-1"), cafe("café-2"),
			{Name: "sensor", Role: sim.PowerSaver, Bytes: 1500, Mode: usual, To: []sim.ID{4}, Traffic: traffic.Spec{{Pattern: traffic.Periodic, Interval: time.Second}}},
			{Name: "log", Role: sim.Sink, Bytes: 1500, Mode: usual, To: []sim.ID{0}},
		},
		links: []sim.Link{
			{From: 0, To: 2, Gain: -6.5, Delay: 200}, {From: 2, To: 0, Gain: -6.5, Delay: 200},
			{From: 1, To: 4, Blocked: true}, {From: 2, To: 4, Blocked: true},
		},
	}
}

// savedForms returns text as editors and shells save it.
func savedForms(t *testing.T, text []byte) map[string][]byte {
	crlf := bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(crlf)
	if err != nil {
		t.Fatal(err)
	}
	return map[string][]byte{
		"plain": text, "no final newline": bytes.TrimRight(text, "\n"), "CR": bytes.ReplaceAll(text, []byte("\n"), []byte("\r")),
		"BOM and CRLF": append([]byte("\ufeff"), crlf...), "UTF-16": utf16,
		"one accent apart": bytes.Replace(text, []byte("é"), []byte("e\u0301"), 1),
	}
}

func TestVersionOneReadsTheSameHoweverItWasSaved(t *testing.T) {
	for form, text := range savedForms(t, fixture(t)) {
		if got, err := load(text); err != nil || !reflect.DeepEqual(got, versionOne()) {
			t.Errorf("%s: %v\n got %+v\nwant %+v", form, err, got, versionOne())
		}
	}
}

// In each of the mistakes, a semicolon stands for a new line and ! marks the line to blame.
const pair = `version = 1;[[station]];name = "s";role = "sink";[[station]];name = "a";`

var mistakes = map[string]string{
	`!`:                                                   "starts with the line version = 1",
	`# new;!version = 2;[future]`:                         "of version 2, and this zcradio reads up to 1",
	`!version = "one"`:                                    "whole number",
	`!version = 1`:                                        "at least one [[station]]",
	`version = 1;!slots = 4`:                              `has no key "slots": use version, sim`,
	`version = 1;![[stations]]`:                           `has no key "stations"`,
	`version = 1;![station];name = "a"`:                   "write [[station]]",
	`version = 1;![[sim]]`:                                "write [sim]",
	`version = 1;[sim];snr = 1;!unknown = 2`:              "unknown: no such setting",
	`version = 1;[sim];!snr = [1]`:                        "one number or one quoted word",
	`version = 1;![[station]];name = "a"`:                 "nobody to send it to",
	`version = 1;station = [;{name = "a"},;!{nme=1};]`:    `no key "nme"`,
	pair + `![[station]]`:                                 "needs a name",
	pair + `!name = "b"`:                                  "not valid TOML",
	pair + `!join = 2s`:                                   `need quotes, as in "2s"`,
	pair + `!role = “peer”`:                               "straight quotes",
	pair + `!rate = 5,5`:                                  "decimals with a point",
	pair + `!short-preamble = True`:                       "write true",
	pair + `!traffic = "voice`:                            "not valid TOML",
	pair + `!colour = "red"`:                              `a station has no key "colour"`,
	pair + `![station.radio]`:                             `a station has no key "radio"`,
	pair + `!role = "boss"`:                               "one of peer, sink",
	pair + `!role = "power-saver"`:                        "needs an access point",
	pair + `!traffic = "heavy"`:                           "unknown traffic",
	pair + `!traffic = "voice"`:                           "far end that sends too",
	pair + `!to = "b"`:                                    `no station "b": use a, s`,
	pair + `!to = 0`:                                      "names in quotes",
	pair + `!to = "a"`:                                    "nobody to send it to",
	pair + `!slots = 17`:                                  "all 16 slots",
	pair + `[sim];a = 1;!frame-loss = 0.1;b = 1`:          "needs the slot engine",
	pair + `!role = "access-point";[sim];adaptive = true`: "cannot adapt",
	pair + `role = "access-point";[[station]];name = "b";!role = "power-saver";[sim];mac = "dcf"`: "only zc sends",
	pair + `!bytes = 5000`:                                                   "to 4095",
	pair + `!rate = 54`:                                                      "no rate",
	pair + `rate = 1;!short-preamble = true`:                                 "no short preamble at 1 Mb/s",
	pair + `!short-preamble = "yes"`:                                         "true or false",
	pair + `!clock-ppm = nan`:                                                "clock-ppm",
	pair + `!join = 2`:                                                       "join",
	pair + `join = "2s";!leave = "1s"`:                                       "cannot leave at 1s",
	pair + `!count = 1025`:                                                   "from 1 to 1024",
	pair + `count = 1000;[[station]];name = "b";!count = 99`:                 "at most 1025 stations",
	pair + `count = 200;!to = "a"`:                                           "flows of traffic",
	pair + `count = 2;[[station]];!name = "a-2"`:                             `"a-2" is taken, on line 6`,
	pair + `[[station]];!name = "b\u001b[2J"`:                                "invisible character",
	pair + `[[station]];name = "b";role = "sink";!traffic = "web"`:           "a sink sends nothing",
	pair + `count = 2;!role = "access-point"`:                                "one access point",
	pair + `![[link]];gain-db = 3`:                                           "either between",
	pair + `[[link]];!between = ["a", "a"]`:                                  "two different stations",
	pair + `[[link]];from = "a";!to = "z"`:                                   `no station "z"`,
	pair + `[[link]];between = ["a", "s"];!delay = "1s"`:                     "at most",
	pair + `[[link]];between = ["a", "s"];[[link]];!gain-db = -inf;from="a"`: "gain-db",
}

func expand(mistake string) (text []byte, line int) {
	before, after, _ := strings.Cut(strings.ReplaceAll(mistake, ";", "\n"), "!")
	return []byte(before + after), 1 + strings.Count(before, "\n")
}

func TestEachMistakeIsReportedWithItsLine(t *testing.T) {
	for mistake, want := range mistakes {
		plain, line := expand(mistake)
		for form, text := range savedForms(t, plain) {
			_, err := load(text)
			if got, ok := errors.AsType[*Error](err); !ok || got.Line != line || !strings.Contains(got.Message, want) {
				t.Errorf("%s (%s):\n got %v\nwant line %d: %s", mistake, form, err, line, want)
				break
			}
		}
	}
}

func TestALaterSettingMayMendAnEarlier(t *testing.T) {
	text, _ := expand(pair + `[sim];frame-loss = 0.1;engine = "slot"`)
	if _, err := load(text); err != nil {
		t.Error(err)
	}
}

func TestALegacyCodePageIsNamed(t *testing.T) {
	_, err := load([]byte("version = 1\n# caf\xe9\n"))
	if err == nil || err.Error() != "line 2: this is not UTF-8 text: save the file as UTF-8" {
		t.Errorf("got %v", err)
	}
}

type endless struct{}

func (endless) Read(dst []byte) (int, error) {
	return copy(dst, bytes.Repeat([]byte("#"), len(dst))), nil
}

func TestAnEndlessOrBottomlessFileIsRefused(t *testing.T) {
	if _, err := Read(endless{}); err == nil || !strings.Contains(err.Error(), "at most 1024 KiB") {
		t.Errorf("endless: %v", err)
	}
	if _, err := load([]byte("version = " + strings.Repeat("[", MaxBytes/2))); err == nil {
		t.Error("half a million open brackets were accepted")
	}
}

func TestAGroupMaySendToItselfAndBeLinkedWithin(t *testing.T) {
	text, _ := expand(`version = 1;[[station]];name = "g";count = 3;to = "g";[[link]];between = ["g", "g"];gain-db = -3`)
	got, err := load(text)
	if err != nil || !reflect.DeepEqual(got.stations[1].To, []sim.ID{0, 2}) || len(got.links) != 6 {
		t.Errorf("got %+v, %v", got, err)
	}
}
