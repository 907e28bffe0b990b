package bus

import (
	"context"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"

	"github.com/topowatch/topowatch/publish"
)

const (
	networksSubject = stateSubject + "networks."
	cursorSubject   = stateSubject + "cursor"
)

func validNames(names []string) []string {
	return slices.DeleteFunc(names, func(name string) bool { return publish.CheckNetwork(name) != nil })
}

// Admitted lists, in order, the networks that the workers share.
func (b *Bus) Admitted(ctx context.Context) ([]string, error) {
	names, _, err := b.list(ctx, stateStream, networksSubject)
	return validNames(names), err
}

// Admit adds a network to those that the workers share.
func (b *Bus) Admit(ctx context.Context, network string) error {
	_, err := b.store(ctx, &nats.Msg{Subject: networksSubject + network})
	b.Wake()
	return err
}

// Forget takes a network from those that the workers share. Its updates stay.
func (b *Bus) Forget(ctx context.Context, network string) error {
	return b.purge(ctx, stateStream, networksSubject+network)
}

// Sampled returns the networks that have a stored batch.
func (b *Bus) Sampled(ctx context.Context) (map[string]bool, error) {
	subjects, _, err := b.list(ctx, publish.SamplesStream, publish.SamplesSubject)
	networks := map[string]bool{}
	for _, subject := range subjects {
		networks[NetworkOf(publish.SamplesSubject+subject)] = true
	}
	return networks, err
}

// ReadArrivals reads the batches of all networks without their payloads,
// beginning after the one last passed to SaveCursor.
func (b *Bus) ReadArrivals(ctx context.Context) (*Reader, error) {
	msg, err := b.last(ctx, stateStream, cursorSubject)
	if err != nil {
		return nil, err
	}
	samples, err := b.open(ctx, publish.SamplesStream)
	if err != nil {
		return nil, err
	}
	cursor, err := strconv.ParseUint(string(msg.Data), 10, 64)
	if info := samples.CachedInfo(); err != nil || info.Created.After(msg.Time) || cursor > info.State.LastSeq {
		cursor = 0
	}
	r := b.newReader(publish.SamplesStream, cursor+1)
	r.config.HeadersOnly = true
	return r, r.connect(ctx)
}

// SaveCursor notes that the arrivals up to a sequence have been handled.
func (b *Bus) SaveCursor(ctx context.Context, sequence uint64) error {
	_, err := b.store(ctx, &nats.Msg{Subject: cursorSubject, Data: strconv.AppendUint(nil, sequence, 10)})
	return err
}
