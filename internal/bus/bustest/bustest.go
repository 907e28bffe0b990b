// Package bustest gives tests real NATS servers on loopback, and connections
// that they can break.
package bustest

import (
	"cmp"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/topowatch/topowatch/internal/broker"
)

const (
	// Patience is how long a test waits before it fails. It is no measure of speed.
	Patience = 2 * time.Minute
	// StoreBytes is the room that a test server has.
	StoreBytes = 1 << 30
)

// Server starts a server that ends with the test, and returns its URL. A
// maxPayload of 0 is the server's default.
func Server(t testing.TB, maxPayload int32) string {
	t.Helper()
	return Start(t, &server.Options{MaxPayload: maxPayload})
}

// Start is Server with any options; it sets those for the address and JetStream.
func Start(t testing.TB, options *server.Options) string {
	t.Helper()
	options.Host, options.Port = "127.0.0.1", server.RANDOM_PORT
	options.JetStream, options.StoreDir, options.JetStreamMaxStore = true, t.TempDir(), StoreBytes
	return run(t, options).ClientURL()
}

func run(t testing.TB, options *server.Options) *server.Server {
	t.Helper()
	options.NoSigs = true
	s, err := server.NewServer(options)
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	if !s.ReadyForConnections(Patience) {
		t.Fatal("the server did not start")
	}
	return s
}

// Connect opens a connection that ends with the test.
func Connect(t testing.TB, url string) *nats.Conn {
	t.Helper()
	conn, err := broker.Client{URL: url}.Connect(t.Context(), Patience, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return conn
}

// Eventually polls until done reports true, and fails the test if it never does.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// Configured starts a server from the text of a configuration file. STORE in it stands for a new directory.
func Configured(t testing.TB, text string) *server.Server {
	t.Helper()
	options := new(server.Options)
	if err := options.ProcessConfigString("listen: 127.0.0.1:-1\n" + strings.ReplaceAll(text, "STORE", strconv.Quote(t.TempDir()))); err != nil {
		t.Fatal(err)
	}
	return run(t, options)
}

// Limited starts a server whose one account has these JetStream limits, and returns its URL.
func Limited(t testing.TB, account, serverLimits string) string {
	t.Helper()
	return Configured(t, fmt.Sprintf(`jetstream {store_dir: STORE, max_file_store: %d, limits {%s}}
		no_auth_user: plant
		accounts {site {jetstream {%s}, users: [{user: plant}]}}`, StoreBytes, serverLimits, cmp.Or(account, "max_streams: -1"))).ClientURL()
}
