package gateway

import (
	"io"
	"net"
	"sync/atomic"
	"testing"
	"testing/synctest"
)

func TestANarrowValveStopsTheBrokerUntilItOpens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const piece, pieces = 1 << 20, 3 * narrowBytes >> 20
		broker, bridge := net.Pipe()
		var v valve
		v.narrow()
		conn := newBrokerConn(bridge, &v)
		defer conn.Close()
		go func() { _, _ = io.Copy(io.Discard, conn) }()
		var sent atomic.Int64
		go func() {
			for range pieces {
				n, _ := broker.Write(make([]byte, piece))
				sent.Add(int64(n))
			}
		}()
		if synctest.Wait(); sent.Load() != narrowBytes {
			t.Errorf("%d bytes passed the narrow valve, want %d", sent.Load(), narrowBytes)
		}
		v.open()
		if synctest.Wait(); sent.Load() != piece*pieces {
			t.Errorf("%d bytes passed the open valve, want all", sent.Load())
		}
	})
}
