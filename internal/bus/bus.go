// Package bus is what topowatch keeps in JetStream and how: the streams, an
// ordered reader, fenced updates with their checkpoints, rejects and leases.
package bus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/publish"
)

// Errors that callers tell apart.
var (
	ErrOldServer   = errors.New("the NATS server is too old")
	ErrNewerFormat = errors.New("written by a newer topowatch; upgrade this one")
	ErrFenced      = errors.New("another writer has published for this network")
)

// DefaultTimeout is how long a healthy server may take to answer.
const DefaultTimeout = 4 * time.Second

const (
	retryPause = 100 * time.Millisecond
	// patienceInTimeouts bounds retries; it outlasts the election of a stream's leader.
	patienceInTimeouts = 8
)

// NetworkOf returns the name in a samples subject, valid or not.
func NetworkOf(subject string) string {
	name, _, _ := strings.Cut(strings.TrimPrefix(subject, publish.SamplesSubject), ".")
	return name
}

// Bus is a connection to JetStream. It is safe for concurrent use.
type Bus struct {
	conn *nats.Conn
	js   jetstream.JetStream
	// api begins the subjects of requests to JetStream.
	api     string
	timeout time.Duration
	// Provision sets the rest; producers and watchers do without.
	storage Storage
	streams map[string]jetstream.Stream
	log     *slog.Logger
	// recovering bounds the ledgers that are read at once. A server drops all requests when too many wait.
	recovering chan struct{}
	repairing  sync.Mutex
	span       cachedSpan
}

// New wraps a connection, which stays the caller's to close. Every request
// gives up after timeout.
func New(conn *nats.Conn, timeout time.Duration) (*Bus, error) { return NewInDomain(conn, "", timeout) }

// NewInDomain is New for the streams of a JetStream domain, such as a hub's
// from a leaf node. The empty domain is that of the server connected to.
func NewInDomain(conn *nats.Conn, domain string, timeout time.Duration) (*Bus, error) {
	if err := checkVersion(conn.ConnectedServerVersion()); err != nil {
		return nil, err
	}
	api := jetstream.DefaultAPIPrefix
	if domain != "" {
		api = "$JS." + domain + ".API."
	}
	js, err := jetstream.NewWithAPIPrefix(conn, api)
	if err != nil {
		return nil, err
	}
	return &Bus{conn: conn, js: js, api: api, timeout: timeout, recovering: make(chan struct{}, 32)}, nil
}

// checkVersion refuses servers that lack consumers with two filters, or whose
// fence is not known to hold on a replicated stream.
func checkVersion(version string) error {
	var major, minor, patch int
	_, err := fmt.Sscanf(version, "%d.%d.%d", &major, &minor, &patch)
	if err == nil && slices.Compare([]int{major, minor, patch}, []int{2, 10, 29}) < 0 {
		return fmt.Errorf("%w: it is %s; upgrade it to 2.10.29 or later", ErrOldServer, version)
	}
	return nil
}

// Connected reports whether a server is within reach.
func (b *Bus) Connected() bool { return b.conn.IsConnected() }

// retry repeats attempt until it succeeds, fails for good or runs out of patience.
func (b *Bus) retry(ctx context.Context, attempt func() error) error {
	deadline := time.Now().Add(patienceInTimeouts * b.timeout)
	for pause := retryPause; ; pause = min(2*pause, time.Second) {
		err := attempt()
		if err == nil || !Transient(err) || time.Now().After(deadline) {
			return err
		}
		if err := Sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// Transient reports whether waiting may cure err: an outage, an election or a race.
func Transient(err error) bool {
	const unavailable, noPeers, writeInFlight, wrongSequence, duplicateInFlight, tooManyRequests = 10008, 10005, 10164, 10071, 10158, 10167
	if hasCode(err, unavailable, noPeers, writeInFlight, wrongSequence, duplicateInFlight, tooManyRequests) || describes(err, "offline") {
		return true
	}
	return slices.ContainsFunc([]error{
		context.DeadlineExceeded, nats.ErrTimeout, nats.ErrNoResponders, nats.ErrReconnectBufExceeded,
		nats.ErrDisconnected, jetstream.ErrNoStreamResponse, errInterrupted,
	}, func(known error) bool { return errors.Is(err, known) })
}

// Sleep waits for d, or until ctx ends.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// store publishes once and returns the message's stream sequence.
func (b *Bus) store(ctx context.Context, msg *nats.Msg, options ...jetstream.PublishOpt) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, b.timeout)
	defer cancel()
	ack, err := b.js.PublishMsg(ctx, msg, append(options, jetstream.WithRetryAttempts(0))...)
	if err != nil {
		return 0, explainLimit(err)
	}
	return ack.Sequence, nil
}

// last returns a subject's newest message; its Sequence is 0 if there is none.
func (b *Bus) last(ctx context.Context, stream, subject string) (*jetstream.RawStreamMsg, error) {
	ctx, cancel := context.WithTimeout(ctx, b.timeout)
	defer cancel()
	return orEmpty(b.streams[stream].GetLastMsgForSubject(ctx, subject))
}

// get returns one message; its Sequence is 0 if there is none.
func (b *Bus) get(ctx context.Context, stream string, sequence uint64, options ...jetstream.GetMsgOpt) (*jetstream.RawStreamMsg, error) {
	ctx, cancel := context.WithTimeout(ctx, b.timeout)
	defer cancel()
	return orEmpty(b.streams[stream].GetMsg(ctx, sequence, options...))
}

func orEmpty(msg *jetstream.RawStreamMsg, err error) (*jetstream.RawStreamMsg, error) {
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return &jetstream.RawStreamMsg{}, nil
	}
	return msg, err
}

// open fetches a fresh handle, whose cached description no other caller overwrites.
func (b *Bus) open(ctx context.Context, stream string) (jetstream.Stream, error) {
	ctx, cancel := context.WithTimeout(ctx, b.timeout)
	defer cancel()
	return b.js.Stream(ctx, stream)
}

// await is open for clients, which may be started together with the first worker.
func (b *Bus) await(ctx context.Context, stream string) (jetstream.Stream, error) {
	for deadline := time.Now().Add(b.timeout); ; {
		handle, err := b.open(ctx, stream)
		if !errors.Is(err, jetstream.ErrStreamNotFound) || time.Now().After(deadline) || Sleep(ctx, retryPause) != nil {
			return handle, err
		}
	}
}

// list returns, in order, what follows prefix in a stream's stored subjects.
func (b *Bus) list(ctx context.Context, stream, prefix string) ([]string, *jetstream.StreamInfo, error) {
	handle, err := b.open(ctx, stream)
	if err != nil {
		return nil, nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, b.timeout)
	defer cancel()
	info, err := handle.Info(ctx, jetstream.WithSubjectFilter(prefix+">"))
	if err != nil {
		return nil, nil, err
	}
	names := slices.Sorted(maps.Keys(info.State.Subjects))
	for i, subject := range names {
		names[i] = strings.TrimPrefix(subject, prefix)
	}
	return names, info, nil
}

func (b *Bus) purge(ctx context.Context, stream, subject string, options ...jetstream.StreamPurgeOpt) error {
	ctx, cancel := context.WithTimeout(ctx, b.timeout)
	defer cancel()
	return b.streams[stream].Purge(ctx, append(options, jetstream.WithPurgeSubject(subject))...)
}

// headerRoom is kept free in each message for the small headers.
const headerRoom = 512

// maxStored is the most that a message may carry if workers read it back. The
// reply holds it in base64, and a link to a leaf node breaks under a reply above the payload limit.
func (b *Bus) maxStored() int { return (b.maxPayload() - headerRoom) * 3 / 4 }

// maxPayload is the most that one message can carry beside its small headers.
func (b *Bus) maxPayload() int { return int(b.conn.MaxPayload()) - headerRoom }
