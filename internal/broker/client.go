// Package broker connects to a NATS server, or runs one inside the process.
package broker

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// ErrBadURL reports a server address that cannot be parsed. It does not repeat
// the address, which may hold a password.
var ErrBadURL = errors.New("--nats is not a list of URLs like nats://host:4222; " +
	"percent-encode a password in it, or pass that with --nats-password")

const reconnectWait = 250 * time.Millisecond

// Client holds the flags that say where a NATS server is and how to log in.
type Client struct {
	URL      string `name:"nats" placeholder:"URL" group:"NATS" help:"NATS server, or several separated by commas. Without it serve runs its own, and other commands use nats://127.0.0.1:4222."`
	Domain   string `name:"nats-domain" placeholder:"NAME" group:"NATS" help:"JetStream domain that holds the streams, if it is not that of the server, as from a leaf node."`
	Creds    string `name:"nats-creds" placeholder:"FILE" group:"NATS" help:"Credentials file (JWT and seed)."`
	Token    string `name:"nats-token" placeholder:"TOKEN" group:"NATS" help:"Token to log in with; an embedded server demands it of its clients."`
	User     string `name:"nats-user" placeholder:"NAME" group:"NATS" help:"User to log in as; an embedded server demands it of its clients."`
	Password string `name:"nats-password" placeholder:"PASSWORD" group:"NATS" help:"Password of that user."`
	CA       string `name:"nats-ca" placeholder:"FILE" group:"NATS" help:"Use TLS, and trust the authorities in this PEM file."`
	Cert     string `name:"nats-cert" placeholder:"FILE" group:"NATS" help:"Client certificate for mutual TLS."`
	Key      string `name:"nats-key" placeholder:"FILE" group:"NATS" help:"Private key of the client certificate."`
}

// Connect logs in. It waits as long as patience for a server that is still
// starting; once made, the connection reconnects forever.
func (c Client) Connect(ctx context.Context, patience time.Duration, log *slog.Logger) (*nats.Conn, error) {
	if c.URL == "" {
		c.URL = nats.DefaultURL
	}
	hosts, err := hostsOf(c.URL)
	if err != nil {
		return nil, err
	}
	options, err := c.options(log)
	if err != nil {
		return nil, err
	}
	deadline := time.Now().Add(patience)
	for {
		conn, err := nats.Connect(c.URL, options...)
		switch {
		case err == nil:
			return conn, nil
		case !unreachable(err):
			return nil, fmt.Errorf("NATS at %s: %w; check --nats-creds, --nats-token, --nats-user and --nats-ca", hosts, err)
		case time.Now().After(deadline):
			return nil, fmt.Errorf("NATS at %s does not answer (%w); start topowatch serve, or name a server with --nats", hosts, err)
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(reconnectWait):
		}
	}
}

// unreachable includes a proxy that hangs up because its server is not up yet.
func unreachable(err error) bool {
	var failure *net.OpError
	return errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF) || errors.As(err, &failure) && failure.Op != "remote error"
}

// hostsOf checks a list of URLs and returns their hosts, which are safe to show.
func hostsOf(list string) (string, error) {
	var hosts []string
	for address := range strings.SplitSeq(list, ",") {
		address = strings.TrimSpace(address)
		if !strings.Contains(address, "://") {
			if len(hosts) > 0 && strings.Contains(address, "@") {
				return "", ErrBadURL // Likely the rest of a secret with a comma in it.
			}
			address = "nats://" + address
		}
		parsed, err := url.Parse(address)
		if err != nil || parsed.Host == "" || strings.Contains(parsed.Path+parsed.RawQuery+parsed.Fragment, "@") {
			return "", ErrBadURL
		}
		hosts = append(hosts, parsed.Host)
	}
	return strings.Join(hosts, ","), nil
}

func (c Client) validate() error {
	switch {
	case (c.User == "") != (c.Password == ""):
		return errors.New("--nats-user and --nats-password go together; give both")
	case (c.Cert == "") != (c.Key == ""):
		return errors.New("--nats-cert and --nats-key go together; give both")
	case strings.ContainsAny(c.Domain, ".*> \t\r\n"):
		return errors.New("--nats-domain is one word, without dots or wildcards")
	case c.Token != "" && c.User != "":
		return errors.New("--nats-token and --nats-user exclude each other; give one")
	}
	return nil
}

func (c Client) options(log *slog.Logger) ([]nats.Option, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	options := []nats.Option{
		nats.Name("topowatch"),
		nats.Token(c.Token),
		nats.UserInfo(c.User, c.Password),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(reconnectWait),
		// A message held back during an outage would arrive after its sender's lease.
		nats.ReconnectBufSize(-1),
		nats.PingInterval(5 * time.Second),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { log.Warn("lost the connection to NATS", "error", err) }),
		nats.ReconnectHandler(func(conn *nats.Conn) { log.Info("reconnected to NATS", "server", conn.ConnectedAddr()) }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS reports an error", "error", err) }),
	}
	if c.Creds != "" {
		options = append(options, nats.UserCredentials(c.Creds))
	}
	if c.CA != "" {
		options = append(options, nats.RootCAs(c.CA))
	}
	if c.Cert != "" {
		options = append(options, nats.ClientCert(c.Cert, c.Key))
	}
	return options, nil
}
