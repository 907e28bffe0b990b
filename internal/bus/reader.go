package bus

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// errInterrupted reports an exchange that must be started again.
var errInterrupted = errors.New("interrupted")

// errSilent is all that a client learns of a pull that it has no permission for.
var errSilent = fmt.Errorf("%w: the server does not answer a pull; check that it is up, and that this user may publish to $JS.API.CONSUMER.MSG.NEXT.>", errInterrupted)

// ErrRewound reports a stream that was created anew while it was being read.
var ErrRewound = errors.New("the stream was created anew")

const (
	// A pull ends after this many messages, or a size that grows to fit the largest.
	pullMessages   = 512
	firstPullBytes = 1 << 20
	// A pull also ends after this many heartbeats' time, which bounds the inbox.
	pullHeartbeats = 16
	// idleConsumer is when the server drops the consumer of a reader that died.
	idleConsumer = 20 * time.Second
)

// Message is a stored message.
type Message struct {
	Subject  string
	Header   nats.Header
	Data     []byte
	Sequence uint64
	Stored   time.Time
	// Pending is the number of the reader's messages that follow this one.
	Pending uint64
	// AfterLoss is set if retention may have dropped messages just before this one.
	AfterLoss bool
}

// Reader delivers some subjects of a stream in order, each message once.
//
// It speaks the pull protocol itself, since the client's ordered consumer
// reconnects slowly and silently, and bounds its buffer by count or by size but
// not both. One pull is open at a time, and it is renewed only by Next, so a
// slow caller leaves its backlog on the server.
type Reader struct {
	bus    *Bus
	stream string
	config jetstream.ConsumerConfig
	// next is the first stream sequence that the server has not looked at.
	next      uint64
	heartbeat time.Duration

	sub     *nats.Subscription
	inbox   chan *nats.Msg
	silence *time.Timer
	// delivered counts the current consumer's messages, to notice one lost on the way.
	delivered uint64
	// pulled is when the open pull was sent, and messagesLeft and bytesLeft are its rest.
	pulled                  time.Time
	messagesLeft, bytesLeft int
	// pullMessages and pullBytes are the size of a pull.
	pullMessages, pullBytes int
	// pending is the number of messages that were still to come at the last word from the server.
	pending uint64
}

func (b *Bus) newReader(stream string, from uint64, filters ...string) *Reader {
	config := jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, AckPolicy: jetstream.AckNonePolicy,
		Replicas: 1, MemoryStorage: true, InactiveThreshold: idleConsumer, FilterSubjects: filters,
	}
	return &Reader{bus: b, stream: stream, config: config, next: max(from, 1), heartbeat: b.timeout / 3, pullBytes: firstPullBytes}
}

// Next waits for a message. It rides out short outages, and may be called
// again after it has reported a long one.
func (r *Reader) Next(ctx context.Context) (*Message, error) {
	for failures := 0; ctx.Err() == nil; {
		if err := r.connect(ctx); err != nil {
			return nil, err
		}
		msg, err := r.receive(ctx)
		switch {
		case msg != nil:
			return msg, nil
		case err == nil:
			failures = 0
			continue
		}
		r.Close()
		if failures++; ctx.Err() == nil && (!Transient(err) || failures == patienceInTimeouts) {
			return nil, fmt.Errorf("read %s: %w", r.stream, err)
		}
		_ = Sleep(ctx, retryPause) // The loop's condition reports an ended context.
	}
	return nil, ctx.Err()
}

// hasBacklog reports whether a stored message is known to wait.
func (r *Reader) hasBacklog(ctx context.Context) bool {
	return r.connect(ctx) == nil && r.pending > 0
}

// connect gives the reader a consumer, unless it has one.
func (r *Reader) connect(ctx context.Context) error {
	if r.sub != nil {
		return nil
	}
	if err := r.bus.retry(ctx, func() error { return r.open(ctx) }); err != nil {
		return fmt.Errorf("read %s: %w", r.stream, explainLimit(err))
	}
	return nil
}

func (r *Reader) open(ctx context.Context) error {
	stream, err := r.bus.open(ctx, r.stream)
	if err != nil {
		return err
	}
	if r.next > stream.CachedInfo().State.LastSeq+1 {
		r.next = 1
		return ErrRewound
	}
	return r.create(ctx, stream)
}

// create starts a consumer at the reader's place.
func (r *Reader) create(ctx context.Context, stream jetstream.Stream) error {
	if limit := stream.CachedInfo().Config.ConsumerLimits.InactiveThreshold; limit > 0 {
		r.config.InactiveThreshold = min(idleConsumer, limit)
	}
	ctx, cancel := context.WithTimeout(ctx, r.bus.timeout)
	defer cancel()
	r.config.Name, r.config.OptStartSeq = "topowatch-"+rand.Text(), r.next
	consumer, err := stream.CreateConsumer(ctx, r.config)
	if err != nil {
		return err
	}
	r.pending = consumer.CachedInfo().NumPending
	// The server gives each consumer its own max_request_batch.
	r.pullMessages = min(pullMessages, cmp.Or(consumer.CachedInfo().Config.MaxRequestBatch, pullMessages))
	r.inbox = make(chan *nats.Msg, r.pullMessages+2*pullHeartbeats)
	r.delivered, r.messagesLeft = 0, 0
	r.sub, err = r.bus.conn.ChanSubscribe(r.bus.conn.NewInbox(), r.inbox)
	return err
}

// receive returns the consumer's next message, or nil for other word from the
// server. After an error the consumer is of no more use.
func (r *Reader) receive(ctx context.Context) (*Message, error) {
	if r.messagesLeft <= 0 || r.bytesLeft <= 0 {
		if err := r.pull(); err != nil {
			return nil, err
		}
	}
	if r.silence == nil {
		r.silence = time.NewTimer(r.bus.timeout)
	}
	r.silence.Reset(r.bus.timeout)
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-r.silence.C:
		return nil, errSilent
	case msg := <-r.inbox:
		// Only deliveries have a reply subject; a producer could forge the status header.
		if msg.Reply != "" {
			return r.deliver(msg)
		}
		return nil, r.heed(msg.Header)
	}
}

func (r *Reader) pull() error {
	r.pulled, r.messagesLeft, r.bytesLeft = time.Now(), r.pullMessages, r.pullBytes
	request := fmt.Appendf(nil, `{"batch":%d,"max_bytes":%d,"idle_heartbeat":%d,"expires":%d}`,
		r.messagesLeft, r.bytesLeft, r.heartbeat, pullHeartbeats*r.heartbeat)
	return r.bus.conn.PublishRequest(r.api("MSG.NEXT"), r.sub.Subject, request)
}

func (r *Reader) deliver(msg *nats.Msg) (*Message, error) {
	meta, err := msg.Metadata()
	if err != nil || meta.Sequence.Consumer != r.delivered+1 {
		return nil, errInterrupted
	}
	r.delivered++
	r.messagesLeft--
	r.bytesLeft -= msg.Size()
	// A consumer on a replica that lags may begin too early.
	if meta.Sequence.Stream < r.next {
		return nil, nil
	}
	r.next, r.pending = meta.Sequence.Stream+1, meta.NumPending
	return &Message{
		Subject: msg.Subject, Header: msg.Header, Data: msg.Data,
		Sequence: meta.Sequence.Stream, Stored: meta.Timestamp, Pending: meta.NumPending,
	}, nil
}

// heed acts on a status message of the pull protocol.
func (r *Reader) heed(status nats.Header) error {
	const heartbeat, badRequest, expired = "100", "400", "408"
	code, description := status.Get("Status"), status.Get("Description")
	switch {
	case code == heartbeat:
		if status.Get("Nats-Last-Consumer") != strconv.FormatUint(r.delivered, 10) {
			return errInterrupted
		}
		if scanned, err := strconv.ParseUint(status.Get("Nats-Last-Stream"), 10, 64); err == nil {
			r.next = max(r.next, scanned+1)
		}
	case strings.Contains(description, "Exceeds MaxBytes"):
		if r.messagesLeft == r.pullMessages {
			r.pullBytes += r.pullBytes / 2
		}
		r.messagesLeft = 0
	case code == expired:
		r.messagesLeft = 0
	case strings.HasPrefix(description, "Exceeded"), code == badRequest:
		return fmt.Errorf("the server refuses to deliver: %s %s; check its JetStream limits", code, description)
	case description != "Batch Completed":
		return errInterrupted
	}
	return nil
}

func (r *Reader) api(verb string) string {
	return r.bus.api + "CONSUMER." + verb + "." + r.stream + "." + r.config.Name
}

// Close drops the consumer without waiting for the server, which would drop it
// by itself in time.
func (r *Reader) Close() {
	if r.sub == nil {
		return
	}
	_ = r.sub.Unsubscribe()
	_ = r.bus.conn.PublishRequest(r.api("DELETE"), r.sub.Subject, nil)
	r.sub = nil
}
