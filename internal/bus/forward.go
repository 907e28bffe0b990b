package bus

import (
	"context"
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/publish"
)

// forwarderMemory is how long the server keeps the place of a forwarder that has gone.
const forwarderMemory = 7 * 24 * time.Hour

// ForwardAlarms passes a network's alarms to send, as JSON and in order, until
// something fails. The server keeps its place under name, so the next call goes
// on with the first alarm that send has not taken. A new name begins with the next alarm.
func (b *Bus) ForwardAlarms(ctx context.Context, network, name string, send func(context.Context, []byte) error) error {
	request, cancel := context.WithTimeout(ctx, b.timeout)
	defer cancel()
	digest := sha256.Sum256([]byte(name))
	consumer, err := b.js.CreateOrUpdateConsumer(request, publish.AlarmsStream, jetstream.ConsumerConfig{
		Durable: fmt.Sprintf("forward-%s-%x", network, digest[:8]), FilterSubject: publish.AlarmsSubject + network,
		DeliverPolicy: jetstream.DeliverNewPolicy, MaxAckPending: 1, AckWait: 3 * b.timeout, InactiveThreshold: forwarderMemory,
	})
	if err != nil {
		return fmt.Errorf("cannot read %s (%w); check that topowatch serve has run against this server", publish.AlarmsStream, err)
	}
	alarms, err := consumer.Messages(jetstream.PullMaxMessages(1))
	if err != nil {
		return err
	}
	defer alarms.Stop()
	for {
		alarm, err := alarms.Next(jetstream.NextContext(ctx))
		if err != nil {
			return err
		}
		if alarm.Headers().Get(alarmHeader) != "" { // Otherwise no worker wrote it.
			if err := send(ctx, alarm.Data()); err != nil {
				_ = alarm.Nak() // It only hastens the next delivery.
				return err
			}
		}
		if err := alarm.Ack(); err != nil {
			return err
		}
	}
}
