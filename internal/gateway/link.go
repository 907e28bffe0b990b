package gateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"
	"github.com/eclipse/paho.golang/paho/session/state"
)

const (
	// receiveMaximum is how many messages the broker may send ahead of their acknowledgements.
	// It is large, so that readings keep their true time of arrival far into an outage of NATS.
	receiveMaximum = 1 << 15
	// maxPacket makes the broker drop what is too large even to read and refuse.
	maxPacket     = 16 * maxPayload
	keepAlive     = 30 * time.Second
	sessionExpiry = 7 * 24 * time.Hour
	// brokerPatience is how long a bridge waits for a broker that starts beside it.
	brokerPatience = 10 * time.Second
	reconnectWait  = time.Second
)

// link keeps a session with an MQTT 5 broker, across any number of connections.
type link struct {
	broker  Broker
	dialer  dialer
	topics  []string
	receive func(*paho.Publish, receipt)
	log     *slog.Logger
	valve   valve
	// client is set while the link is subscribed.
	client atomic.Pointer[paho.Client]
}

// withoutAcks keeps the client from acknowledging. Its own manual mode holds on
// to every payload, and searches all of them for each message.
type withoutAcks struct{ *state.State }

func (withoutAcks) Ack(*packets.Publish) error { return nil }

// receipt acknowledges a message, on the connection that it came by. MQTT wants that done in order.
type receipt struct {
	session *state.State
	id      uint16
	qos     byte
}

func (r receipt) send() {
	_ = r.session.Ack(&packets.Publish{PacketID: r.id, QoS: r.qos}) // If the connection is lost, the broker sends the message again.
}

func newLink(broker Broker, topics []string, receive func(*paho.Publish, receipt), log *slog.Logger) (*link, error) {
	dialer, err := broker.dialer()
	return &link{broker: broker, dialer: dialer, topics: topics, receive: receive, log: log}, err
}

func (l *link) run(ctx context.Context) error {
	deadline, everSubscribed := time.Now().Add(brokerPatience), false
	for lastFailure := ""; ; {
		subscribed, err := l.converse(ctx)
		everSubscribed = everSubscribed || subscribed
		failure, isNetwork := errors.AsType[*net.OpError](err)
		switch unreachable := isNetwork && failure.Op == "dial"; {
		case ctx.Err() != nil:
			return nil
		case !everSubscribed && unreachable && time.Now().After(deadline):
			return fmt.Errorf("MQTT at %s does not answer (%w); start the broker, or correct --mqtt", l.dialer.address, err)
		case !everSubscribed && !unreachable:
			return fmt.Errorf("MQTT at %s: %w", l.dialer.address, err)
		case subscribed || err.Error() != lastFailure:
			l.log.Warn("no connection to the MQTT broker; trying again", "error", err)
		}
		lastFailure = err.Error()
		if !sleep(ctx, reconnectWait) || !l.valve.await(ctx.Done()) {
			return nil
		}
	}
}

// converse lasts for one connection, and returns why it ended.
func (l *link) converse(ctx context.Context) (subscribed bool, err error) {
	conn, err := l.dialer.dial(ctx)
	if err != nil {
		return false, err
	}
	ctx, lost := context.WithCancelCause(ctx)
	defer lost(nil)
	session := state.NewInMemory()
	defer session.Close()
	client := paho.NewClient(paho.ClientConfig{
		Conn: newBrokerConn(conn, &l.valve), Session: withoutAcks{session},
		OnPublishReceived: []func(paho.PublishReceived) (bool, error){func(received paho.PublishReceived) (bool, error) {
			l.receive(received.Packet, receipt{session, received.Packet.PacketID, received.Packet.QoS})
			return true, nil
		}},
		OnClientError: func(err error) {
			if errors.Is(err, io.EOF) {
				err = fmt.Errorf("the broker hung up; if that repeats, another bridge may use --mqtt-client-id %s", l.broker.ClientID)
			}
			lost(err)
		},
		OnServerDisconnect: func(d *paho.Disconnect) { lost(errors.New(d.Packet().Reason())) },
	})
	resumed, err := l.logIn(ctx, client)
	if err != nil {
		return false, err
	}
	defer func() {
		_ = conn.SetDeadline(time.Now().Add(time.Second))
		_ = client.Disconnect(&paho.Disconnect{}) // The session stays either way.
	}()
	if err := l.subscribe(ctx, client); err != nil {
		// A session that is resumed has its subscriptions, and the answer may wait behind a long backlog.
		return resumed && errors.Is(err, context.DeadlineExceeded), err
	}
	l.client.Store(client)
	defer l.client.Store(nil)
	l.log.Info("subscribed", "mqtt", l.dialer.address, "topics", l.topics, "session", l.broker.ClientID, "resumed", resumed)
	<-ctx.Done()
	return true, context.Cause(ctx)
}

func (l *link) logIn(ctx context.Context, client *paho.Client) (resumed bool, err error) {
	user, password := l.dialer.user, l.dialer.password
	answer, err := client.Connect(ctx, &paho.Connect{
		ClientID: l.broker.ClientID, KeepAlive: uint16(keepAlive.Seconds()),
		Username: user, UsernameFlag: user != "", Password: []byte(password), PasswordFlag: password != "",
		Properties: &paho.ConnectProperties{
			SessionExpiryInterval: new(uint32(sessionExpiry.Seconds())), ReceiveMaximum: new(uint16(receiveMaximum)),
			MaximumPacketSize: new(uint32(maxPacket)), RequestProblemInfo: true,
		},
	})
	switch {
	case err == nil:
		return answer.SessionPresent, nil
	case answer != nil:
		return false, fmt.Errorf("the broker refuses the login (%s); check --mqtt-user, --mqtt-password and --mqtt-client-id",
			(&packets.Connack{ReasonCode: answer.ReasonCode}).Reason())
	}
	// The client cannot read the refusal of an older broker, so that looks like any other hang-up.
	return false, fmt.Errorf("no MQTT 5 answer to the login (%w); a broker that speaks only MQTT 3.1.1 needs a Mosquitto in between, "+
		"and one with TLS needs mqtts:// and perhaps --mqtt-cert", err)
}

func (l *link) subscribe(ctx context.Context, client *paho.Client) error {
	const retainedOnlyIfNew = 1
	for _, topic := range l.topics {
		answer, err := client.Subscribe(ctx, &paho.Subscribe{Subscriptions: []paho.SubscribeOptions{
			{Topic: topic, QoS: 1, NoLocal: true, RetainHandling: retainedOnlyIfNew},
		}})
		if err != nil && answer != nil {
			return fmt.Errorf("the broker refuses the subscription to %q (%s); check its access rules", topic, answer.Packet().Reason(0))
		} else if err != nil {
			return fmt.Errorf("subscribe to %q: %w", topic, err)
		}
	}
	return nil
}

func (l *link) publish(ctx context.Context, topic string, payload []byte) error {
	client := l.client.Load()
	if client == nil {
		return errors.New("no connection to the MQTT broker")
	}
	_, err := client.Publish(ctx, &paho.Publish{Topic: topic, QoS: 1, Payload: payload, Properties: &paho.PublishProperties{ContentType: "application/json"}})
	return err
}
