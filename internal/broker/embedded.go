package broker

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// ErrInUse reports a data directory that another process has open.
var ErrInUse = errors.New("another topowatch is using it")

// Embedded holds the flags of the server that runs inside the process.
type Embedded struct {
	Listen  string `default:"127.0.0.1:4222" placeholder:"HOST:PORT" group:"Embedded NATS server" help:"Address to listen on; port 0 picks a free one (default: ${default})."`
	DataDir string `default:"topowatch-data" placeholder:"DIR" group:"Embedded NATS server" help:"Where samples and updates are stored (default: ${default})."`
	Cert    string `name:"listen-cert" placeholder:"FILE" group:"Embedded NATS server" help:"Demand TLS, with this certificate."`
	Key     string `name:"listen-key" placeholder:"FILE" group:"Embedded NATS server" help:"Private key of that certificate."`
	Fsync   bool   `group:"Embedded NATS server" help:"Flush each message to disk before acknowledging it, to survive a power cut."`
}

// Server is a running embedded server with JetStream on a file store.
type Server struct {
	nats  *server.Server
	login Client
	lock  *os.File
}

// Start runs a server that demands login's token, or its user and password.
func (e Embedded) Start(login Client, log *slog.Logger) (*Server, error) {
	options, err := e.options(login)
	if err != nil {
		return nil, err
	}
	inner, err := server.NewServer(options)
	if err != nil {
		return nil, fmt.Errorf("embedded NATS server: %w", err)
	}
	lock, err := lockDirectory(e.DataDir)
	if err != nil {
		return nil, fmt.Errorf("data directory %s: %w; choose another with --data-dir", e.DataDir, err)
	}
	s := &Server{nats: inner, login: login, lock: lock}
	logger := serverLog{log: log.With("component", "nats-server"), fatal: make(chan string, 1)}
	inner.SetLogger(logger, false, false)
	// Start returns once the server listens or has logged why it cannot.
	inner.Start()
	select {
	case cause := <-logger.fatal:
		s.Close()
		return nil, fmt.Errorf("embedded NATS server: %s; change --listen or --data-dir, or join a running server with --nats", cause)
	default:
		return s, nil
	}
}

func (e Embedded) options(login Client) (*server.Options, error) {
	if err := login.validate(); err != nil {
		return nil, err
	}
	if login.Creds != "" || login.CA != "" || login.Cert != "" || login.Domain != "" {
		return nil, errors.New("--nats-creds, --nats-ca, --nats-cert and --nats-domain are for an external server; name it with --nats")
	}
	host, portText, splitErr := net.SplitHostPort(e.Listen)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if splitErr != nil || portErr != nil {
		return nil, errors.New("--listen needs HOST:PORT, such as 127.0.0.1:4222")
	}
	options := &server.Options{
		Host: host, Port: int(port), NoSigs: true,
		JetStream: true, StoreDir: e.DataDir, SyncAlways: e.Fsync,
		Authorization: login.Token, Username: login.User, Password: login.Password,
	}
	if port == 0 {
		options.Port = server.RANDOM_PORT
	}
	if e.Cert != "" || e.Key != "" {
		config, err := server.GenTLSConfig(&server.TLSConfigOpts{CertFile: e.Cert, KeyFile: e.Key})
		if err != nil {
			return nil, fmt.Errorf("--listen-cert and --listen-key: %w", err)
		}
		options.TLSConfig = config
	}
	return options, nil
}

// lockDirectory keeps two servers from corrupting one store. The lock ends
// with the process, however that ends.
func lockDirectory(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(filepath.Join(filepath.Clean(dir), "lock"), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if err := lockFile(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// URL is the address at which other processes reach the server.
func (s *Server) URL() string { return s.nats.ClientURL() }

// Connect opens a connection that does not leave the process.
func (s *Server) Connect(log *slog.Logger) (*nats.Conn, error) {
	options, err := s.login.options(log)
	if err != nil {
		return nil, err
	}
	return nats.Connect("", append(options, nats.InProcessServer(s.nats), nats.Timeout(time.Minute))...)
}

// Close stops the server and frees its data directory.
func (s *Server) Close() {
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
	_ = s.lock.Close() // Nothing was written to it.
}

// IsExposed reports whether other machines may reach a HOST:PORT address.
// Names other than localhost are not resolved, and count as exposed.
func IsExposed(address string) bool {
	host, _, err := net.SplitHostPort(address)
	return err == nil && host != "localhost" && !net.ParseIP(host).IsLoopback()
}

// serverLog passes on the server's warnings, and keeps its first fatal error.
type serverLog struct {
	log   *slog.Logger
	fatal chan string
}

func (l serverLog) Noticef(string, ...any) {}
func (l serverLog) Debugf(string, ...any)  {}
func (l serverLog) Tracef(string, ...any)  {}

func (l serverLog) Warnf(format string, v ...any)  { l.log.Warn(fmt.Sprintf(format, v...)) }
func (l serverLog) Errorf(format string, v ...any) { l.log.Error(fmt.Sprintf(format, v...)) }

func (l serverLog) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Sprintf(format, v...):
	default:
	}
}
