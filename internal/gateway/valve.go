package gateway

import (
	"bufio"
	"net"
	"sync"
)

// narrowBytes is how much is read from the broker while what came before is being stored.
const narrowBytes = 16 << 20

// valve bounds the bridge's memory while NATS is away. It stops the reading of
// the socket, since the client holds whatever it has read, of any size and QoS.
type valve struct {
	mutex sync.Mutex
	// opened is nil while the valve is open. Otherwise left more bytes may pass.
	opened chan struct{}
	left   int
}

func (v *valve) narrow() {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	v.opened, v.left = make(chan struct{}), narrowBytes
}

func (v *valve) open() {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	close(v.opened)
	v.opened = nil
}

func (v *valve) pass(bytes int) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	v.left -= bytes
}

// await returns once bytes may pass, or false if done comes first.
func (v *valve) await(done <-chan struct{}) bool {
	v.mutex.Lock()
	opened, left := v.opened, v.left
	v.mutex.Unlock()
	if opened == nil || left > 0 {
		return true
	}
	select {
	case <-opened:
		return true
	case <-done:
		return false
	}
}

// brokerConn reads through a valve. It buffers both ways, since the client
// reads and writes a packet in several pieces, and locks it around the writes.
type brokerConn struct {
	net.Conn
	sync.Mutex
	valve      *valve
	in         *bufio.Reader
	out        *bufio.Writer
	closed     chan struct{}
	markClosed func()
}

func newBrokerConn(conn net.Conn, v *valve) *brokerConn {
	closed := make(chan struct{})
	return &brokerConn{
		Conn: conn, valve: v, in: bufio.NewReaderSize(conn, 64<<10), out: bufio.NewWriter(conn),
		closed: closed, markClosed: sync.OnceFunc(func() { close(closed) }),
	}
}

func (c *brokerConn) Read(p []byte) (int, error) {
	if !c.valve.await(c.closed) {
		return 0, net.ErrClosed
	}
	n, err := c.in.Read(p)
	c.valve.pass(n)
	return n, err
}

func (c *brokerConn) Write(p []byte) (int, error) { return c.out.Write(p) }

// Unlock sends the packet. A failure shows in the next read.
func (c *brokerConn) Unlock() {
	defer c.Mutex.Unlock()
	if c.out.Flush() != nil {
		_ = c.Close()
	}
}

func (c *brokerConn) Close() error {
	c.markClosed()
	return c.Conn.Close()
}
