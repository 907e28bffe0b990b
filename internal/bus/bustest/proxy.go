package bustest

import (
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Proxy stands between a test's server and a client, or another server.
type Proxy struct {
	// URL is where clients connect.
	URL string

	target      string
	dropReplies atomic.Bool
	// flow is held for writing while the proxy stalls.
	flow      sync.RWMutex
	copies    sync.WaitGroup
	mutex     sync.Mutex
	open      []net.Conn
	downUntil time.Time
}

// NewProxy starts a proxy that ends with the test.
func NewProxy(t testing.TB, url string) *Proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	p := &Proxy{URL: "nats://" + listener.Addr().String(), target: strings.TrimPrefix(url, "nats://")}
	p.copies.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			p.join(client)
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		p.CutFor(Patience)
		p.copies.Wait()
	})
	return p
}

func (p *Proxy) join(client net.Conn) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if time.Now().Before(p.downUntil) {
		_ = client.Close()
		return
	}
	server, err := net.Dial("tcp", p.target)
	if err != nil {
		_ = client.Close()
		return
	}
	p.open = append(p.open, client, server)
	forward := func(to io.Writer, from io.Reader) {
		_, _ = io.Copy(stallable{to, &p.flow}, from)
		_, _ = client.Close(), server.Close()
	}
	p.copies.Go(func() { forward(server, client) })
	p.copies.Go(func() { forward(replies{client, &p.dropReplies}, server) })
}

// DropReplies discards all that the server sends, until the next cut.
func (p *Proxy) DropReplies() { p.dropReplies.Store(true) }

// Stall holds back all that either side sends, and delivers it when resume is called.
func (p *Proxy) Stall() (resume func()) {
	p.flow.Lock()
	return p.flow.Unlock
}

// Cut closes every connection.
func (p *Proxy) Cut() { p.CutFor(0) }

// CutFor closes every connection, and turns new ones away for a time.
func (p *Proxy) CutFor(outage time.Duration) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for _, conn := range p.open {
		_ = conn.Close()
	}
	p.open, p.downUntil = nil, time.Now().Add(outage)
	p.dropReplies.Store(false)
}

type replies struct {
	client io.Writer
	drop   *atomic.Bool
}

func (r replies) Write(data []byte) (int, error) {
	if r.drop.Load() {
		return len(data), nil
	}
	return r.client.Write(data)
}

type stallable struct {
	to   io.Writer
	flow *sync.RWMutex
}

func (s stallable) Write(data []byte) (int, error) {
	s.flow.RLock()
	to := s.to
	s.flow.RUnlock()
	return to.Write(data)
}
