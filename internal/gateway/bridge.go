package gateway

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/eclipse/paho.golang/paho"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/publish"
)

const (
	// linger is how long a reading waits for others to join its batch.
	linger = 100 * time.Millisecond
	// Some brokers send no more than 20 messages ahead of their acknowledgements.
	// So once manyWaiting have come, the batch leaves at the next lull.
	manyWaiting, lull = 16, 2 * time.Millisecond
	// fullReceipts bounds the messages that are stored but not acknowledged, which a kill makes the broker send again.
	fullReceipts = 256
	// farewell is how long a bridge that is told to stop tries to store what it holds.
	farewell = 5 * time.Second
)

// BridgeOptions configures a [Bridge].
type BridgeOptions struct {
	Network string
	Broker  Broker
	// Topics are the filters to subscribe to. The first that matches names a message's channels.
	Topics []string
	// Only and Ignore are patterns of the channels to take and to leave out. Default: all but housekeeping.
	Only, Ignore []string
	// TimeKey names the time in JSON. With ArrivalTime, the payloads' times do not count.
	TimeKey     string
	ArrivalTime bool
	MaxChannels int
	// AlarmTopic is where [Bridge.Announce] publishes.
	AlarmTopic string
}

// Bridge turns the messages of an MQTT broker into one network's samples.
type Bridge struct {
	options BridgeOptions
	report  *Reporter
	link    *link
	arrived chan struct{}

	mutex   sync.Mutex
	decoder *payloadDecoder
	// pending ends with the delivery that is being filled.
	pending   []delivery
	explained map[[2]string]bool
}

// delivery is a run of messages: their readings, and the receipts to send once those are stored.
type delivery struct {
	readings []reading
	receipts []receipt
}

func (d *delivery) full() bool {
	return len(d.receipts) >= fullReceipts || len(d.readings) >= largeBatchCells
}

// NewBridge checks the options. It does not connect yet.
func NewBridge(report *Reporter, o BridgeOptions) (*Bridge, error) {
	if err := publish.CheckNetwork(o.Network); err != nil {
		return nil, fmt.Errorf("--network: %w", err)
	}
	if strings.ContainsAny(o.AlarmTopic, "+#\x00") {
		return nil, fmt.Errorf("--alarm-topic %q must be one topic, without + or #", o.AlarmTopic)
	}
	decoder, err := newPayloadDecoder(o)
	if err != nil {
		return nil, err
	}
	if o.Broker.ClientID == "" {
		// The same after a restart, and different for two bridges that feed one network.
		digest := sha256.Sum256([]byte(strings.Join(slices.Sorted(slices.Values(o.Topics)), "\x00")))
		o.Broker.ClientID = fmt.Sprintf("topowatch-%s-%x", o.Network, digest[:4])
	}
	b := &Bridge{options: o, report: report, decoder: decoder, arrived: make(chan struct{}, 1), explained: make(map[[2]string]bool)}
	b.link, err = newLink(o.Broker, o.Topics, b.receive, report.log)
	return b, err
}

// Session names the bridge to the broker, from one start to the next.
func (b *Bridge) Session() string { return b.options.Broker.ClientID }

// Connected reports whether the bridge is subscribed.
func (b *Bridge) Connected() bool { return b.link.client.Load() != nil }

// Run returns when ctx ends, or if it never gets to subscribe. It outlasts any later outage of the broker or the publisher.
func (b *Bridge) Run(ctx context.Context, publisher Publisher) error {
	// The link stays up a little longer, for the last acknowledgements.
	linked, unlink := context.WithCancel(context.WithoutCancel(ctx))
	defer unlink()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(ctx, func() { time.AfterFunc(farewell, unlink) })

	var storing sync.WaitGroup
	storing.Go(func() {
		defer unlink()
		for last := false; !last; {
			last = !b.awaitBatch(ctx)
			b.storePending(linked, publisher)
		}
	})
	err := b.link.run(linked)
	stop()
	storing.Wait()
	return err
}

func (b *Bridge) receive(packet *paho.Publish, r receipt) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if len(b.pending) == 0 || b.pending[len(b.pending)-1].full() {
		b.pending = append(b.pending, delivery{})
	}
	d := &b.pending[len(b.pending)-1]
	if packet.QoS > 0 {
		d.receipts = append(d.receipts, r)
	}
	// The broker flags only what it kept from before the subscription, at any age.
	if packet.Retain {
		b.passOver(outcomeRetained, packet.Topic, "ignored a retained message, since its age is not known")
	} else {
		b.decode(d, message{packet.Topic, packet.Payload, packet.QoS > 0, time.Now()})
	}
	select {
	case b.arrived <- struct{}{}:
	default:
	}
}

func (b *Bridge) decode(d *delivery, m message) {
	readings, channels := len(d.readings), len(b.decoder.channels.names)
	var err error
	if m.topic != b.options.AlarmTopic {
		d.readings, err = b.decoder.decode(d.readings, m)
	}
	for _, name := range b.decoder.channels.names[channels:] {
		b.report.log.Info("new channel", "channel", name, "topic", m.topic)
	}
	switch {
	case err != nil:
		b.report.refused("mqtt", m.topic, err)
	case len(d.readings) > readings:
		b.report.count("mqtt", outcomeAccepted)
	default:
		b.passOver(outcomeNoReadings, m.topic, "ignored a message: it is housekeeping, is left out, or is neither a number nor JSON with one")
	}
}

// passOver counts a message that is of no use, as many are, and explains that once for each of the first topics.
func (b *Bridge) passOver(outcome, topic, explanation string) {
	const mostTopics, longestTopic = 256, 200
	b.report.count("mqtt", outcome)
	if key := [2]string{outcome, topic[:min(len(topic), longestTopic)]}; !b.explained[key] && len(b.explained) < mostTopics {
		b.explained[key] = true
		b.report.log.Info(explanation, "topic", key[1])
	}
}

// awaitBatch returns once messages have arrived and others have had time to join them, or false if ctx ends.
func (b *Bridge) awaitBatch(ctx context.Context) bool {
	select {
	case <-b.arrived:
	case <-ctx.Done():
		return false
	}
	before := 0
	for deadline := time.Now().Add(linger); sleep(ctx, lull); {
		var first delivery
		b.mutex.Lock()
		if len(b.pending) > 0 {
			first = b.pending[0]
		}
		b.mutex.Unlock()
		waiting := len(first.receipts)
		if first.full() || waiting >= manyWaiting && waiting == before || time.Now().After(deadline) {
			return true
		}
		before = waiting
	}
	return false
}

// storePending tries until all that has arrived is stored, or ctx ends. Meanwhile only so much more is read from the broker.
func (b *Bridge) storePending(ctx context.Context, publisher Publisher) {
	b.link.valve.narrow()
	defer b.link.valve.open()
	b.mutex.Lock()
	deliveries, names := b.pending, b.decoder.channels.names
	b.pending = nil
	b.mutex.Unlock()
	for _, d := range deliveries {
		for batch := range batches(d.readings, names) {
			if !b.store(ctx, publisher, batch) {
				return
			}
		}
		for _, r := range d.receipts {
			r.send()
		}
	}
}

func (b *Bridge) store(ctx context.Context, publisher Publisher, batch *ingest.Batch) (stored bool) {
	for {
		err := publisher.PublishBatch(ctx, b.options.Network, batch)
		if err == nil {
			b.report.stored("mqtt", countValues(batch))
			return true
		}
		b.report.warn("readings wait to be stored", "error", err)
		if !sleep(ctx, time.Second) {
			return false
		}
	}
}

// Announce publishes an alarm's JSON to the alarm topic, and returns nil once the broker has it.
func (b *Bridge) Announce(ctx context.Context, alarm []byte) error {
	return b.link.publish(ctx, b.options.AlarmTopic, alarm)
}

// sleep reports false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
