package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/live/tap"
)

// newNamespaces makes network namespaces that last as long as the test.
func newNamespaces(t *testing.T, count int) (names []string) {
	unable := t.Skipf
	if os.Getenv("CI") == "true" {
		unable = t.Fatalf
	}
	for _, program := range []string{"ip", "ping", "iperf3", "setpriv"} {
		if _, err := exec.LookPath(program); err != nil || os.Geteuid() != 0 {
			unable("needs root, and the Debian packages iproute2, iputils-ping, iperf3 and util-linux")
		}
	}
	if _, err := os.Stat("/dev/net/tun"); err != nil {
		unable("needs TAP interfaces: %v", err)
	}
	for i := range count {
		name := fmt.Sprintf("zcradio-%d-%s-%d", os.Getpid(), t.Name(), i)
		if output, err := exec.Command("ip", "netns", "add", name).CombinedOutput(); err != nil {
			unable("needs network namespaces: %s", output)
		}
		t.Cleanup(func() { mustRun(t, "ip", "netns", "delete", name) })
		names = append(names, name)
	}
	return names
}

func mustRun(t *testing.T, args ...string) string {
	t.Helper()
	output, err := exec.Command(args[0], args[1:]...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", strings.Join(args, " "), err, output)
	}
	return string(output)
}

// succeedsIn runs a command in a namespace until it succeeds. On a loaded
// machine the network is slow, and even ARP may give up a few times.
func succeedsIn(t *testing.T, namespace string, args ...string) {
	t.Helper()
	eventually(t, strings.Join(args, " "), func() bool {
		return exec.CommandContext(t.Context(), "ip", append([]string{"netns", "exec", namespace, "timeout", "60"}, args...)...).Run() == nil
	})
}

func hasInterface(t *testing.T, namespace string) bool {
	return strings.Contains(mustRun(t, "ip", "-n", namespace, "link"), "zc0")
}

func startNet(t *testing.T, namespaces []string, flags ...string) *server {
	s := startServer(t, nil, append([]string{"net", "--netns", strings.Join(namespaces, ","), "--sample-rate", "11M", "--queue", "16"}, flags...)...)
	for i, namespace := range namespaces {
		mustRun(t, "ip", "-n", namespace, "address", "add", fmt.Sprintf("192.0.2.%d/24", i+1), "dev", "zc0")
		mustRun(t, "ip", "-n", namespace, "address", "add", fmt.Sprintf("2001:db8::%d/64", i+1), "dev", "zc0", "nodad")
	}
	return s
}

// in opens a socket inside a namespace.
func in[T io.Closer](t *testing.T, namespace string, open func() (T, error)) (socket T) {
	t.Helper()
	if err := tap.InNamespace(namespace, func() (err error) {
		socket, err = open()
		return err
	}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = socket.Close() }) // It may be closed already.
	return socket
}

func TestNetCarriesIP(t *testing.T) {
	names := newNamespaces(t, 3)
	s := startNet(t, names)
	succeedsIn(t, names[0], "ping", "-c", "1", "192.0.2.2")
	succeedsIn(t, names[2], "ping", "-c", "1", "2001:db8::1")
	checkBroadcast(t, names)
	if !testing.Short() {
		checkTransfer(t, names[0], names[1])
		checkIperf(t, names[2], names[1])
		checkDrops(t, s, names[0])
	}

	if err := s.stop(syscall.SIGTERM); err != nil || !strings.Contains(s.stdout.String(), "offered  delivered  dropped") {
		t.Errorf("ended with %v, and printed %q", err, s.stdout.String())
	}
	for _, name := range names {
		if hasInterface(t, name) {
			t.Errorf("zc0 is still in %s", name)
		}
	}
}

func checkBroadcast(t *testing.T, names []string) {
	sender := in(t, names[0], func() (net.Conn, error) { return net.Dial("udp4", "192.0.2.255:7000") })
	for _, name := range names[1:] {
		listener := in(t, name, func() (net.PacketConn, error) { return net.ListenPacket("udp4", ":7000") })
		eventually(t, "a broadcast reaches "+name, func() bool {
			_, _ = sender.Write([]byte("to all")) // The read shows whether it went.
			_ = listener.SetReadDeadline(time.Now().Add(time.Second))
			got := make([]byte, 100)
			n, _, _ := listener.ReadFrom(got)
			return string(got[:n]) == "to all"
		})
	}
}

func checkTransfer(t *testing.T, from, to string) {
	file := make([]byte, 200<<10)
	_, _ = rand.NewChaCha8([32]byte{}).Read(file) // It never fails.
	listener := in(t, to, func() (net.Listener, error) { return net.Listen("tcp4", "192.0.2.2:7001") })
	sender := in(t, from, func() (net.Conn, error) { return net.Dial("tcp4", "192.0.2.2:7001") })
	go func() {
		_, _ = io.Copy(sender, bytes.NewReader(file)) // The hash shows whether it went.
		_ = sender.Close()
	}()
	receiver := in(t, to, listener.Accept)
	if got, err := io.ReadAll(receiver); err != nil || sha256.Sum256(got) != sha256.Sum256(file) {
		t.Errorf("%d of %d bytes arrived, with another hash: %v", len(got), len(file), err)
	}
}

func checkIperf(t *testing.T, from, to string) {
	iperf := exec.Command("ip", "netns", "exec", to, "iperf3", "--server")
	if err := iperf.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() {
		_ = iperf.Process.Kill() // It has no other end.
		_ = iperf.Wait()
	}()
	succeedsIn(t, from, "iperf3", "--client", "192.0.2.2", "--bytes", "200K", "--length", "4K")
}

func checkDrops(t *testing.T, s *server, from string) {
	mustRun(t, "ip", "-n", from, "link", "set", "zc0", "mtu", "3000")
	sender := in(t, from, func() (net.Conn, error) { return net.Dial("udp4", "192.0.2.255:7002") })
	for reason, size := range map[string]int{"queue_full": 1000, "too_long": 2500} {
		series := `zcradio_frames_dropped_total{reason="` + reason + `"}`
		before := s.metric(series)
		eventually(t, series+" grows", func() bool {
			for range 50 {
				_, _ = sender.Write(make([]byte, size)) // The metric shows whether it went.
			}
			return s.metric(series) > before
		})
	}
	if depth := s.metric("zcradio_queue_depth_frames"); depth > 3*16 {
		t.Errorf("%v frames wait in three queues of 16", depth)
	}
	s.awaitStderr(`set its MTU to 2296 or less`)
}

func TestNetSaysWhenItFallsBehindAndLeavesNothingWhenKilled(t *testing.T) {
	names := newNamespaces(t, 2)
	s := startNet(t, names)
	s.awaitMetric("zcradio_stream_time_seconds", 0)
	_ = s.process.Process.Signal(syscall.SIGSTOP) // The warning shows whether these arrived.
	time.Sleep(time.Second)
	_ = s.process.Process.Signal(syscall.SIGCONT)
	s.awaitStderr("cannot keep up")
	_ = s.stop(syscall.SIGKILL) // Its error is the signal.
	eventually(t, "the interfaces go", func() bool { return !hasInterface(t, names[0]) && !hasInterface(t, names[1]) })
}

func TestNetNamesWhatItLacks(t *testing.T) {
	names := newNamespaces(t, 3)
	mustRun(t, "ip", "-n", names[2], "tuntap", "add", "zc0", "mode", "tap")
	for _, c := range []struct{ capabilities, other, want string }{
		{"-all", names[1], "needs root, or CAP_SYS_ADMIN and CAP_NET_ADMIN"},
		{"-net_admin", names[1], "needs root or CAP_NET_ADMIN"},
		{"-chown", names[1] + "x", "ip netns add " + names[1] + "x"},
		{"-chown", names[2], "zc0 exists already"},
	} {
		process := exec.Command("setpriv", "--bounding-set", c.capabilities, "--inh-caps", "-all", "zcradio", "net", "--duration", "1ms", "--netns", names[0]+","+c.other)
		output, _ := process.CombinedOutput()
		if process.ProcessState.ExitCode() != 1 || !strings.Contains(string(output), c.want) || bytes.Count(output, []byte("\n")) != 1 || hasInterface(t, names[0]) {
			t.Errorf("want %q, got %v: %s", c.want, process.ProcessState, output)
		}
	}
	if !hasInterface(t, names[2]) {
		t.Error("an interface that was not ours has gone")
	}
}

func TestNetNamesFlagsWithoutEffect(t *testing.T) {
	names := strings.Join(newNamespaces(t, 2), ",")
	for flags, want := range map[string]string{
		"--mac dcf --slots 4": "ignores --slots", "--interferer-duty 0.1": "there is no --interferer", "--slots 1": "give --slots 2",
	} {
		if got := execute(t, nil, "net --duration 1ms "+flags, "--netns", names); !strings.Contains(got.stderr, want) {
			t.Errorf("%s gives %+v", flags, got)
		}
	}
}

func TestNetCarriesIPOnPipelinedZC(t *testing.T) {
	names := newNamespaces(t, 2)
	s := startNet(t, names, "--radio", "duplex", "--rate", "2", "--mtu", "1300")
	succeedsIn(t, names[0], "ping", "-c", "1", "-s", "2000", "192.0.2.2") // in fragments of one MTU
	mustRun(t, "ip", "-n", names[0], "link", "set", "zc0", "mtu", "1301")
	_, _ = in(t, names[0], func() (net.Conn, error) { return net.Dial("udp4", "192.0.2.255:7000") }).Write(make([]byte, 1301-28)) // The warning shows that it went.
	s.awaitStderr("set its MTU to 1300 or less")
}

func TestNetRefusesWhatARadioCannotDo(t *testing.T) {
	for flags, want := range map[string]string{
		"--radio duplex --rate 1":             "give --mtu ",
		"--radio hackrf-pair --air-share 0.1": "does not fit",
		"--radio hackrf-pair --mac dcf":       "runs pipelined ZC, not dcf",
		"--air-share 0.5":                     "give --radio hackrf-pair or duplex",
	} {
		if got := execute(t, nil, "net --netns a,b "+flags); !strings.Contains(got.stderr, want) {
			t.Errorf("%s gives %+v", flags, got)
		}
	}
}
