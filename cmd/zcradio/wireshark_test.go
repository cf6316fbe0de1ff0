//go:build linux

package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
)

// runTshark runs tshark with a home folder of its own, and returns what it prints.
func runTshark(t *testing.T, home string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath("tshark"); err != nil && os.Getenv("CI") != "true" {
		t.Skip("tshark is not installed")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	tshark := exec.CommandContext(ctx, "tshark", append([]string{"-n", "-o", "wlan.check_checksum:TRUE"}, args...)...)
	var stderr bytes.Buffer
	tshark.Env, tshark.Stderr = append(os.Environ(), "HOME="+home, "XDG_CONFIG_HOME=", "TMPDIR="+home), &stderr
	printed, err := tshark.Output()
	if err != nil && strings.Contains(stderr.String(), "dumpcap") && os.Getenv("CI") != "true" {
		t.Skipf("this user may not capture: %s", &stderr)
	}
	if err != nil {
		t.Fatalf("tshark: %v: %s", err, &stderr)
	}
	// Newer versions print flags as words.
	return strings.NewReplacer("True", "1", "False", "0").Replace(string(printed))
}

func tsharkFields(names ...string) []string {
	args := []string{"-T", "fields", "-E", "separator=,"}
	for _, name := range names {
		args = append(args, "-e", name)
	}
	return args
}

func TestTsharkReadsEveryModeAndFindsNothingMalformed(t *testing.T) {
	var samples, want []byte
	for _, mode := range dsss.Modes() {
		samples = append(samples, succeed(t, []byte(sampleHex()), "tx - --hex - "+modeFlags(mode)).stdout...)
		samples = append(samples, succeed(t, nil, "tx - --beacon café "+modeFlags(mode)).stdout...)
		want = append(want, strings.Repeat(fmt.Sprintf("%g,%d,11,1,0,1,\n", mode.Rate.Mbps(), mode.Preamble), 4)...)
	}
	damaged := strings.Replace(strings.SplitAfter(sampleHex(), "\n")[2], "0a000002", "0a000003", 1)
	samples = append(samples, succeed(t, []byte(damaged), "tx - --hex - --fcs keep").stdout...)
	cutOff := succeed(t, nil, "tx - --rate 1 --beacon", strings.Repeat("x", 32)).stdout
	samples = append(samples, cutOff[:len(cutOff)*3/4]...)

	home := t.TempDir()
	recording, pcap := filepath.Join(home, "gqrx_20240102_030405_2462000000_20000000_fc.cs8"), filepath.Join(home, "x.pcap")
	if err := os.WriteFile(recording, samples, 0o644); err != nil {
		t.Fatal(err)
	}
	succeed(t, nil, "rx", recording, "--pcap", pcap)
	table := runTshark(t, home, append(tsharkFields("frame.time_epoch", "radiotap.mactime", "radiotap.dbm_antsignal", "radiotap.datarate",
		"radiotap.flags.preamble", "wlan_radio.channel", "radiotap.flags.fcs", "radiotap.flags.badfcs", "wlan.fcs.status", "_ws.malformed"), "-r", pcap)...)

	if !strings.HasPrefix(table, "1704164645.000050000,242,-4,") {
		t.Errorf("the first frame's time and level are wrong: %.50s", table)
	}
	var got string
	for line := range strings.Lines(table) {
		got += strings.SplitN(line, ",", 4)[3]
	}
	// Wireshark itself calls a wrong checksum malformed.
	if bad, good := strings.CutPrefix(got, string(want)); !good || !strings.HasPrefix(bad, "11,0,11,1,1,0,") || !strings.HasSuffix(bad, "\n1,0,11,1,1,,\n") {
		t.Errorf("tshark reads\n%s", got)
	}
}

func TestTsharkCapturesThroughTheInstalledExtcap(t *testing.T) {
	home := t.TempDir()
	install := exec.Command("zcradio", "extcap", "install")
	install.Env = append(os.Environ(), "HOME="+home, "XDG_CONFIG_HOME=")
	if printed, err := install.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, printed)
	}
	recording, saved := filepath.Join(home, "no rate.bin"), filepath.Join(home, "saved.pcapng")
	succeed(t, []byte(sampleHex()), "tx --hex - --format cs16 --sample-rate 22M --rate 2", recording)

	args := []string{"-i", "zcradio-file", "-w", saved, "-P"}
	for _, option := range []string{"file:" + recording, "format:cs16", "samplerate:22M", "channel:3"} {
		args = append(args, "-o", "extcap.zcradio_file."+option)
	}
	got := runTshark(t, home, slices.Concat(args, tsharkFields("wlan_radio.channel", "wlan.fcs.status", "_ws.col.Protocol"))...)
	if got != "3,1,802.11\n3,1,802.11\n3,1,ARP\n" {
		t.Errorf("tshark captured\n%s", got)
	}
	// What Wireshark saved can be sent again as it came.
	if again := succeed(t, nil, "tx - --format cs16 --sample-rate 22M --pcap", saved); again.stdout != string(fileBytes(t, recording)) || again.stderr != "" {
		t.Errorf("its pcapng gives another signal: %s", again.stderr)
	}
}

func TestTsharkFindsTheChannelInBeaconsAndReadsMarkers(t *testing.T) {
	home := t.TempDir()
	pcap := filepath.Join(home, "x.pcap")
	var samples []byte
	for _, tuning := range []string{"--channel 11", "", "--frequency 915M"} {
		samples = append(samples, succeed(t, nil, "tx - --beacon x --gap 100us "+tuning).stdout...)
	}
	succeed(t, samples, "rx - --format cs8 --sample-rate 20M --pcap", pcap)
	fields := append(tsharkFields("wlan.fc.type_subtype", "wlan.ds.current_channel", "_ws.malformed"), "-r", pcap)
	if got := runTshark(t, home, fields...); got != "0x0008,11,\n0x0008,6,\n0x0008,,\n" {
		t.Errorf("tx's beacons:\n%s", got)
	}
	succeed(t, nil, "sim --engine slot --timing hackrf --ap --stations 1 --slots 4 --duration 500ms --pcap", pcap)
	if got := runTshark(t, home, fields...); !strings.HasPrefix(got, "0x0008,6,\n"+strings.Repeat("0x000e,,\n", 10)) {
		t.Errorf("an access point's beacon and markers:\n%.300s", got)
	}
}
