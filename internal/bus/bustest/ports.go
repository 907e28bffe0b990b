package bustest

import (
	"math/rand/v2"
	"net"
	"strconv"
	"sync/atomic"
	"testing"
)

// These ports lie below those that the system hands out, so nobody takes that of a server while it is down.
const lowestPort, portCount = 20_000, 10_000

var (
	firstPort  = rand.Int32N(portCount)
	portsTried atomic.Int32
)

// FreePort returns a port for a server that the test will start, each time another.
func FreePort(t testing.TB) string {
	t.Helper()
	for range portCount {
		port := strconv.Itoa(int(lowestPort + (firstPort+portsTried.Add(1))%portCount))
		if listener, err := net.Listen("tcp", "127.0.0.1:"+port); err == nil && listener.Close() == nil {
			return port
		}
	}
	t.Fatal("no port is free")
	return ""
}

// FreeAddress is a FreePort on loopback.
func FreeAddress(t testing.TB) string { return "127.0.0.1:" + FreePort(t) }
