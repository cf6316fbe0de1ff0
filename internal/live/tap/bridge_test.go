package tap

import (
	"bytes"
	"context"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"go.uber.org/goleak"

	"github.com/zcradio/zcradio/station"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// withBridge runs a test against a bridge whose host is the far end of a pipe,
// and returns the reasons for all that the bridge dropped.
func withBridge(t *testing.T, queueFrames int, test func(t *testing.T, bridge *Bridge, send func([]byte), host net.Conn)) (drops []DropReason) {
	synctest.Test(t, func(t *testing.T) {
		device, host := net.Pipe()
		bridge := NewBridge(device, here, queueFrames)
		bridge.OnDrop = func(reason DropReason) { drops = append(drops, reason) }
		ctx, stop := context.WithCancel(t.Context())
		done := make(chan error)
		go func() { done <- bridge.Run(ctx) }()
		test(t, bridge, func(frame []byte) {
			if _, err := host.Write(frame); err != nil {
				t.Error(err)
			}
			synctest.Wait()
		}, host)
		stop()
		if err := <-done; err != nil {
			t.Errorf("Run: %v", err)
		}
		if counted := bridge.DroppedOutbound() + bridge.DroppedInbound(); counted != int64(len(drops)) {
			t.Errorf("counted %d drops and reported %d", counted, len(drops))
		}
	})
	return drops
}

func TestAFullQueueDropsTheNewestAndCountsThem(t *testing.T) {
	drops := withBridge(t, 3, func(t *testing.T, bridge *Bridge, send func([]byte), _ net.Conn) {
		if bridge.NextArrival(7) <= 7 {
			t.Error("an empty queue asks to be served now")
		}
		for i := range byte(5) {
			send(ethernet(there, here, 0x0800, []byte{i}))
		}
		var numbers []byte
		for bridge.NextArrival(7) == 7 {
			packet, _ := bridge.Take(7)
			numbers = append(numbers, packet.Payload[snapBytes])
		}
		if !bytes.Equal(numbers, []byte{0, 1, 2}) {
			t.Errorf("sent frames %v", numbers)
		}
	})
	if !slices.Equal(drops, []DropReason{QueueFull, QueueFull}) {
		t.Errorf("drops: %v", drops)
	}
}

func TestEachDropHasItsReason(t *testing.T) {
	drops := withBridge(t, 3, func(t *testing.T, bridge *Bridge, send func([]byte), _ net.Conn) {
		send(ethernet(there, here, 0x0800, make([]byte, MaxMTU+1)))
		send(ethernet(here, there, 0x0800, nil))
		bridge.Deliver(0, station.Packet{To: here, From: there})
		if _, ok := bridge.Take(0); ok {
			t.Error("a dropped frame was queued")
		}
	})
	if !slices.Equal(drops, []DropReason{TooLong, ForeignSource, Malformed}) {
		t.Errorf("drops: %v", drops)
	}
}

func TestDeliveryReachesTheHostAndNeverWaitsForIt(t *testing.T) {
	withBridge(t, 3, func(t *testing.T, bridge *Bridge, _ func([]byte), host net.Conn) {
		want := ethernet(here, there, 0x86dd, []byte("hello"))
		packet, _ := encapsulate(want)
		bridge.Deliver(0, packet)
		synctest.Wait()
		for range toHostFrames + 2 {
			bridge.Deliver(0, packet)
		}
		if bridge.DroppedInbound() != 2 {
			t.Errorf("dropped %d frames, want 2", bridge.DroppedInbound())
		}
		got := make([]byte, readBytes)
		for range toHostFrames + 1 {
			if n, err := host.Read(got); err != nil || !bytes.Equal(got[:n], want) {
				t.Fatalf("host read %x: %v", got[:n], err)
			}
		}
	})
}

func TestRunFailsWhenTheDeviceGoes(t *testing.T) {
	device, host := net.Pipe()
	_ = host.Close()
	if err := NewBridge(device, here, 1).Run(t.Context()); err == nil || !strings.Contains(err.Error(), "removed") {
		t.Errorf("got %v", err)
	}
}

func TestNamesThatLinuxWouldMisreadAreRefused(t *testing.T) {
	for _, name := range []string{"", "..", "a/b", "zc%d", "zc 0", "zc0:1", "sixteen-letters-"} {
		if CheckInterfaceName(name) == nil {
			t.Errorf("interface %q was accepted", name)
		}
	}
	for _, name := range []string{"", ".", "../x", "a\x1b"} {
		if CheckNamespaceName(name) == nil {
			t.Errorf("namespace %q was accepted", name)
		}
	}
	if CheckInterfaceName("zc0") != nil || CheckNamespaceName("lab-1.a") != nil {
		t.Error("a good name was refused")
	}
}
