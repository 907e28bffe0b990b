package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/publish"
)

// Streams and subjects that only workers use.
const (
	leasesStream  = "TOPOWATCH_LEASES"
	leasesSubject = "topowatch.leases."
	stateStream   = "TOPOWATCH_STATE"
	stateSubject  = "topowatch.state."
	wakeSubject   = "topowatch.wake"
	askSubject    = "topowatch.ask."
)

// format versions the layout of the streams and of the checkpoint header.
const (
	format    = 1
	formatKey = "topowatch.format"
)

const (
	defaultSampleBytes = 8 << 30
	leastSampleBytes   = 32 << 20
	changeSetsKept     = 10_000
	alarmsKept         = 1000
	rejectsKept        = 1000
	allRejectsKept     = 100_000
	// maxConsumers lifts the server's default of 1,000: each network has one, and
	// those of a dead worker linger. Old servers cannot raise it later.
	maxConsumers = 1 << 20
)

// Storage holds the settings of the streams.
type Storage struct {
	// Replicas is the number of copies. Zero keeps that of an existing stream,
	// and otherwise means 3 on a cluster and 1 on a single server.
	Replicas int
	// Retention is the age at which samples are dropped; zero is never.
	Retention time.Duration
	// RetentionBytes caps the samples of all networks together. Zero keeps the
	// cap of an existing stream, and otherwise means 8 GiB or what the server has room for.
	RetentionBytes int64
	// History is the number of updates kept per network.
	History int64
	// Lease is how long a silent worker keeps its networks.
	Lease time.Duration
}

func (s Storage) configs() []jetstream.StreamConfig {
	stream := func(name, prefix string, perSubject int64) jetstream.StreamConfig {
		return jetstream.StreamConfig{Name: name, Subjects: []string{prefix + ">"}, MaxMsgsPerSubject: perSubject, MaxMsgs: -1}
	}
	samples := stream(publish.SamplesStream, publish.SamplesSubject, -1)
	samples.MaxAge, samples.MaxBytes, samples.MaxConsumers = s.Retention, s.RetentionBytes, maxConsumers
	rejects := stream(publish.RejectsStream, publish.RejectsSubject, rejectsKept)
	rejects.MaxMsgs = allRejectsKept
	leases := stream(leasesStream, leasesSubject, 1)
	leases.MaxAge = s.Lease
	return []jetstream.StreamConfig{
		// A subject's last alarm, update and change set are fences, so none may age out.
		stream(publish.AlarmsStream, publish.AlarmsSubject, alarmsKept),
		stream(publish.GraphsStream, publish.GraphsSubject, s.History),
		stream(publish.ChangesStream, publish.ChangesSubject, changeSetsKept),
		stream(stateStream, stateSubject, 1),
		rejects, leases, samples,
	}
}

// Provision creates the streams, or applies changed settings to them. A worker
// calls it once, before anything else.
func (b *Bus) Provision(ctx context.Context, storage Storage) error {
	b.storage, b.streams = storage, map[string]jetstream.Stream{}
	for _, config := range storage.configs() {
		err := b.retry(ctx, func() (err error) {
			b.streams[config.Name], err = b.provision(ctx, config)
			return err
		})
		switch {
		case err == nil:
		case errors.Is(err, ErrNewerFormat):
			return fmt.Errorf("stream %s: %w", config.Name, err)
		case errors.Is(err, nats.ErrNoResponders), errors.Is(err, jetstream.ErrJetStreamNotEnabled),
			errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
			return fmt.Errorf("JetStream is off (%w); start the server with -js and enable it for this account", err)
		default:
			return fmt.Errorf("stream %s: %w; check --replicas, --retention-size and the account's permissions", config.Name, err)
		}
	}
	return nil
}

// Repair creates the streams again if cause says that one was deleted.
func (b *Bus) Repair(ctx context.Context, cause error) error {
	if !errors.Is(cause, jetstream.ErrStreamNotFound) {
		return nil
	}
	for _, config := range b.storage.configs() {
		if _, err := b.provision(ctx, config); err != nil {
			return err
		}
	}
	return nil
}

func (b *Bus) provision(ctx context.Context, want jetstream.StreamConfig) (jetstream.Stream, error) {
	stream, err := b.open(ctx, want.Name)
	ctx, cancel := context.WithTimeout(ctx, 2*b.timeout)
	defer cancel()
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return b.create(ctx, want)
	}
	if err != nil {
		return nil, err
	}
	// What an operator has set besides, such as placement or compression, stays.
	config := stream.CachedInfo().Config
	if stored, _ := strconv.Atoi(config.Metadata[formatKey]); stored > format {
		return nil, ErrNewerFormat
	}
	config.Subjects, config.MaxMsgs, config.MaxMsgsPerSubject = want.Subjects, want.MaxMsgs, want.MaxMsgsPerSubject
	config.MaxAge, config.AllowDirect = want.MaxAge, false
	config.MaxBytes = cmp.Or(want.MaxBytes, config.MaxBytes)
	config.Replicas = cmp.Or(b.storage.Replicas, config.Replicas)
	if config.MaxAge > 0 {
		config.Duplicates = min(config.Duplicates, config.MaxAge)
	}
	if reflect.DeepEqual(config, stream.CachedInfo().Config) {
		return stream, nil
	}
	return b.js.UpdateStream(ctx, config)
}

func (b *Bus) create(ctx context.Context, config jetstream.StreamConfig) (jetstream.Stream, error) {
	config.Metadata = map[string]string{formatKey: strconv.Itoa(format)}
	config.Replicas = b.storage.Replicas
	if config.Replicas == 0 && b.conn.ConnectedClusterName() != "" {
		config.Replicas = 3
	}
	shrink := config.Name == publish.SamplesStream && config.MaxBytes == 0
	if shrink {
		config.MaxBytes = defaultSampleBytes
	}
	for {
		stream, err := b.js.CreateStream(ctx, config)
		if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
			return nil, fmt.Errorf("%w: %w", errInterrupted, err) // Another worker was faster.
		}
		if !shrink || !lacksRoom(err) || config.MaxBytes <= leastSampleBytes {
			return stream, err
		}
		config.MaxBytes /= 4
	}
}

func lacksRoom(err error) bool {
	const storageExceeded, streamTooLarge = 10047, 10122
	var refusal *jetstream.APIError
	return errors.As(err, &refusal) && (refusal.ErrorCode == storageExceeded || refusal.ErrorCode == streamTooLarge ||
		strings.Contains(refusal.Description, "insufficient storage"))
}
