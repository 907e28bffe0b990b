package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/publish"
)

// Provision creates the streams, or applies changed settings to them, within
// the account's limits. A worker calls it once, before anything else.
func (b *Bus) Provision(ctx context.Context, storage Storage, log *slog.Logger) error {
	b.storage, b.log = storage, log
	err := b.retry(ctx, func() (err error) {
		b.streams, err = b.provision(ctx)
		return err
	})
	switch {
	case err == nil, errors.Is(err, ErrNewerFormat):
		return err
	case errors.Is(err, nats.ErrNoResponders), errors.Is(err, jetstream.ErrJetStreamNotEnabled),
		errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
		return fmt.Errorf("JetStream is off (%w); start the server with -js and enable it for this account, or name its domain with --nats-domain", err)
	}
	return fmt.Errorf("%w; check --replicas, --retention-size and the account's permissions", explainLimit(err))
}

// Repair creates the streams again if cause says that one was deleted.
func (b *Bus) Repair(ctx context.Context, cause error) error {
	if !errors.Is(cause, jetstream.ErrStreamNotFound) || !b.repairing.TryLock() {
		return nil
	}
	defer b.repairing.Unlock()
	_, err := b.provision(ctx)
	return err
}

// provisioning is one attempt at bringing all streams in line.
type provisioning struct {
	*Bus
	room     room
	replicas int
	existing map[string]*jetstream.StreamInfo
	done     map[string]jetstream.Stream
}

func (b *Bus) provision(ctx context.Context) (map[string]jetstream.Stream, error) {
	p := provisioning{Bus: b, replicas: b.storage.Replicas, existing: map[string]*jetstream.StreamInfo{}, done: map[string]jetstream.Stream{}}
	for _, config := range b.storage.configs() {
		stream, err := b.open(ctx, config.Name)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			continue
		}
		if err != nil {
			return nil, fmt.Errorf("stream %s: %w", config.Name, err)
		}
		info := stream.CachedInfo()
		if stored, _ := strconv.Atoi(info.Config.Metadata[formatKey]); stored > format {
			return nil, fmt.Errorf("stream %s: %w", config.Name, ErrNewerFormat)
		}
		p.existing[config.Name], p.done[config.Name], p.replicas = info, stream, cmp.Or(p.replicas, info.Config.Replicas)
	}
	if p.replicas == 0 {
		// Only trying tells: a leaf node has a cluster's name even if it stands alone.
		p.replicas = 3
		if err := p.applyAll(ctx); !hasCode(err, codeNotClustered, codeNoTier) {
			return p.done, err
		}
		p.replicas = 1
	}
	return p.done, p.applyAll(ctx)
}

func (p *provisioning) applyAll(ctx context.Context) (err error) {
	if p.room, err = p.measureRoom(ctx, p.replicas, p.existing); err != nil {
		return err
	}
	for _, want := range p.storage.configs() {
		if want.Name == publish.SamplesStream {
			err = p.applySamples(ctx, want)
		} else {
			err = p.applyOther(ctx, want)
		}
		if err != nil {
			return fmt.Errorf("stream %s: %w", want.Name, err)
		}
	}
	return nil
}

func (p *provisioning) applySamples(ctx context.Context, want jetstream.StreamConfig) error {
	asked, stored := p.storage.RetentionBytes, p.existing[want.Name]
	if stored != nil {
		asked = cmp.Or(asked, stored.Config.MaxBytes)
	}
	if want.MaxBytes = p.room.forSamples(asked); asked != 0 && want.MaxBytes != asked {
		p.log.Warn("keeping the samples to three quarters of the account's quota, to leave room for updates and leases", "bytes", want.MaxBytes)
	}
	switch {
	case stored != nil:
		return p.update(ctx, want)
	case asked != 0:
		return p.create(ctx, want)
	}
	// The server's own limit can only be found by trying. Asking for more shows that room is left.
	size := want.MaxBytes
	want.MaxBytes = p.room.withinStreamLimit(size / 2 * 3)
	if err := p.createWhatFits(ctx, want); err != nil {
		return err
	}
	if granted := p.sampleBytes(); granted < want.MaxBytes {
		size, p.room.free = min(size, granted/2), min(p.room.free, granted)
	}
	want.MaxBytes = size
	return p.update(ctx, want)
}

func (p *provisioning) sampleBytes() int64 {
	return p.done[publish.SamplesStream].CachedInfo().Config.MaxBytes
}

func (p *provisioning) applyOther(ctx context.Context, want jetstream.StreamConfig) error {
	want.MaxBytes = p.room.forOther(want.Name, p.sampleBytes())
	stored := p.existing[want.Name]
	if stored == nil {
		if !p.room.isTight() {
			want.MaxBytes = 0
		}
		err := p.createWhatFits(ctx, want)
		if !lacksRoom(err) {
			return err
		}
		// The samples have claimed all that the server has.
		samples := p.storage.configs()[0]
		samples.MaxBytes = p.sampleBytes() / 4 * 3
		p.log.Warn("keeping fewer samples, to leave room on the server for updates and leases", "bytes", samples.MaxBytes)
		if err := p.update(ctx, samples); err != nil {
			return err
		}
		return p.createWhatFits(ctx, want)
	}
	// A size grows with the quota. It is never lowered or newly imposed, which could drop a fence.
	size := stored.Config.MaxBytes
	if size > 0 && want.MaxBytes > size+size/8 && (p.room.isTight() || stored.Config.Discard == jetstream.DiscardNew) && p.update(ctx, want) == nil {
		return nil
	}
	want.MaxBytes = size
	return p.update(ctx, want)
}

// update changes an existing stream. What an operator has set besides, such as placement or compression, stays.
func (p *provisioning) update(ctx context.Context, want jetstream.StreamConfig) error {
	stored := p.done[want.Name].CachedInfo().Config
	config := stored
	config.Subjects, config.MaxMsgs, config.MaxMsgsPerSubject = want.Subjects, want.MaxMsgs, want.MaxMsgsPerSubject
	config.MaxAge, config.MaxBytes, config.AllowDirect = want.MaxAge, want.MaxBytes, false
	config.Replicas = cmp.Or(p.storage.Replicas, config.Replicas)
	if config.MaxAge > 0 {
		config.Duplicates = min(config.Duplicates, config.MaxAge)
	}
	if reflect.DeepEqual(config, stored) {
		return nil
	}
	if limit := p.room.MaxConsumers; limit > 0 {
		config.MaxConsumers = min(config.MaxConsumers, limit)
	}
	ctx, cancel := context.WithTimeout(ctx, 2*p.timeout)
	defer cancel()
	stream, err := p.js.UpdateStream(ctx, config)
	if err == nil {
		p.done[want.Name] = stream
	}
	return err
}

func (p *provisioning) createWhatFits(ctx context.Context, config jetstream.StreamConfig) error {
	for ; ; config.MaxBytes /= 2 {
		if err := p.create(ctx, config); !lacksRoom(err) || config.MaxBytes <= leastBytes {
			return err
		}
	}
}

func (p *provisioning) create(ctx context.Context, config jetstream.StreamConfig) error {
	config.Metadata, config.Replicas = map[string]string{formatKey: strconv.Itoa(format)}, p.replicas
	ctx, cancel := context.WithTimeout(ctx, 2*p.timeout)
	defer cancel()
	stream, err := p.js.CreateStream(ctx, config)
	if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
		return fmt.Errorf("%w: %w", errInterrupted, err) // Another worker was faster.
	}
	if err == nil {
		p.done[config.Name] = stream
	}
	return err
}
