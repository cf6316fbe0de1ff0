//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/zcradio/zcradio/internal/testkit/standin"
)

// newNodeNamespace returns the words that run a program in a network namespace of the test's own.
func newNodeNamespace(t *testing.T, index int) string {
	name := fmt.Sprintf("zcradio-node-%d-%d", os.Getpid(), index)
	_, err := exec.LookPath("ping")
	if err == nil {
		err = exec.Command("ip", "netns", "add", name).Run()
	}
	if err != nil {
		if os.Getenv("CI") != "true" {
			t.Skipf("this test needs root, iproute2 and iputils-ping: %v", err)
		}
		t.Fatalf("CI must be able to make network namespaces and ping: %v", err)
	}
	t.Cleanup(func() { _ = exec.Command("ip", "netns", "delete", name).Run() })
	return "ip netns exec " + name + " "
}

func TestPingCrossesTwoNodesWithTAPInterfaces(t *testing.T) {
	expectPing(t, newNodeBench(t), 0, "zcradio node hackrf:a001 ", "zcradio node hackrf:a002 ")
}

func TestPingCrossesTwoPairs(t *testing.T) {
	t.Parallel()
	expectPing(t, newPairBench(t, 4), 2, firstPair, secondPair)
}

func expectPing(t *testing.T, bench *standin.Bench, firstNamespace int, lines ...string) {
	var inside [2]string
	var nodes [2]*process
	for i := range nodes {
		inside[i] = newNodeNamespace(t, firstNamespace+i)
		nodes[i] = startOnBench(t, bench, inside[i]+lines[i]+"--tap zc0 --json")
		nodes[i].waitToSay("transmitting at")
		startOnBench(t, bench, fmt.Sprintf("%sip address add 192.0.2.%d/24 dev zc0", inside[i], i+1)).exits(exitDone)
	}
	// The kernel's patience for ARP is on the wall's clock, so the first tries may run out.
	nodes[0].waitFor("a ping was answered", func() bool {
		return bench.Command(t, "sh", "-c", inside[0]+"ping -c 1 -w 20 -s 1400 192.0.2.2").Run() == nil
	})
	for i, node := range nodes {
		if last := lastReport(node.signal(syscall.SIGINT).exits(exitDone)); last.Delivered == 0 {
			t.Errorf("node %d delivered nothing: %+v", i, last)
		}
		startOnBench(t, bench, inside[i]+"ip link show zc0").exits(1, "does not exist")
	}
}
