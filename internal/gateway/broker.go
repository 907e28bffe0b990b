package gateway

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
)

// errBadURL does not repeat the address, which may hold a password.
var errBadURL = errors.New("--mqtt is not a URL like mqtt://host:1883, or mqtts://host:8883 for TLS; pass a password with --mqtt-password")

// Broker holds the flags that say where an MQTT broker is and how to log in.
type Broker struct {
	URL      string `name:"mqtt" default:"mqtt://127.0.0.1:1883" placeholder:"URL" group:"MQTT" help:"The broker; mqtts:// uses TLS (default: ${default})."`
	User     string `name:"mqtt-user" placeholder:"NAME" group:"MQTT" help:"User to log in as."`
	Password string `name:"mqtt-password" placeholder:"PASSWORD" group:"MQTT" help:"Password of that user."`
	CA       string `name:"mqtt-ca" placeholder:"FILE" group:"MQTT" help:"Use TLS, and trust the authorities in this PEM file."`
	Cert     string `name:"mqtt-cert" placeholder:"FILE" group:"MQTT" help:"Client certificate for mutual TLS."`
	Key      string `name:"mqtt-key" placeholder:"FILE" group:"MQTT" help:"Private key of the client certificate."`
	ClientID string `name:"mqtt-client-id" placeholder:"ID" group:"MQTT" help:"Name of the session that the broker keeps (default: made from the network and the topics)."`
}

type dialer struct {
	address, user, password string
	// tls is nil for a plain connection.
	tls *tls.Config
}

func (b Broker) dialer() (d dialer, err error) {
	if !strings.Contains(b.URL, "://") {
		b.URL = "mqtt://" + b.URL
	}
	parsed, err := url.Parse(b.URL)
	if err != nil || parsed.Hostname() == "" || strings.Trim(parsed.Path, "/")+parsed.RawQuery+parsed.Fragment != "" {
		return d, errBadURL
	}
	secure, known := map[string]bool{"mqtt": false, "tcp": false, "mqtts": true, "ssl": true, "tls": true}[parsed.Scheme]
	if !known {
		return d, errBadURL
	}
	port := "1883"
	if secure || b.CA+b.Cert+b.Key != "" {
		port = "8883"
		d.tls, err = b.tlsConfig()
	}
	password, _ := parsed.User.Password()
	d.user, d.password = cmp.Or(b.User, parsed.User.Username()), cmp.Or(b.Password, password)
	d.address = net.JoinHostPort(parsed.Hostname(), cmp.Or(parsed.Port(), port))
	return d, err
}

func (b Broker) tlsConfig() (*tls.Config, error) {
	config := new(tls.Config)
	if b.CA != "" {
		authorities, err := os.ReadFile(b.CA)
		if err != nil {
			return nil, fmt.Errorf("--mqtt-ca: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("--mqtt-ca: %s holds no certificate; give a PEM file", b.CA)
		}
	}
	if (b.Cert == "") != (b.Key == "") {
		return nil, errors.New("--mqtt-cert and --mqtt-key go together; give both")
	}
	if b.Cert != "" {
		certificate, err := tls.LoadX509KeyPair(b.Cert, b.Key)
		if err != nil {
			return nil, fmt.Errorf("--mqtt-cert and --mqtt-key: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return config, nil
}

func (d dialer) dial(ctx context.Context) (net.Conn, error) {
	plain := &net.Dialer{Timeout: brokerPatience}
	if d.tls == nil {
		return plain.DialContext(ctx, "tcp", d.address)
	}
	conn, err := (&tls.Dialer{NetDialer: plain, Config: d.tls}).DialContext(ctx, "tcp", d.address)
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		err = fmt.Errorf("%w; name the broker as its certificate does, and its authority with --mqtt-ca", err)
	}
	return conn, err
}
