package bus

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/publish"
)

var errStray = errors.New("no worker wrote it")

func decodeUpdate(data []byte) (*publish.Update, error) {
	update := new(publish.Update)
	if err := json.Unmarshal(data, update); err != nil {
		return nil, fmt.Errorf("a stored update is not readable: %w", err)
	}
	return update, nil
}

// Update decodes a message of the graphs stream.
func (m *Message) Update() (*publish.Update, error) {
	if m.Header.Get(checkpointHeader) == "" {
		return nil, errStray
	}
	return decodeUpdate(m.Data)
}

// ReadUpdates reads the updates of one network, or of all if network is empty:
// those to come and, if stored is set, first those that the stream holds.
func (b *Bus) ReadUpdates(ctx context.Context, network string, stored bool) (*Reader, error) {
	return b.readResults(ctx, publish.GraphsStream, publish.GraphsSubject+cmp.Or(network, "*"), firstIf(stored))
}

func firstIf(stored bool) uint64 {
	if stored {
		return 1
	}
	return 0
}

// readResults reads from a stream sequence on or, from 0, what is to come.
func (b *Bus) readResults(ctx context.Context, name, filter string, from uint64) (*Reader, error) {
	stream, err := b.await(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("cannot open %s (%w); check that topowatch serve has run against this server", name, err)
	}
	return b.newReader(name, cmp.Or(from, stream.CachedInfo().State.LastSeq+1), filter), nil
}

// Published lists the networks that have a stored update.
func (b *Bus) Published(ctx context.Context) ([]string, error) {
	names, _, err := b.list(ctx, publish.GraphsStream, publish.GraphsSubject)
	return validNames(names), err
}

// Latest returns a network's last update, or nil if it has none.
func (b *Bus) Latest(ctx context.Context, network string) (*publish.Update, error) {
	graphs := fence{bus: b, stream: publish.GraphsStream, subject: publish.GraphsSubject + network}
	msg, err := graphs.syncOwn(ctx, checkpointHeader)
	if err != nil || msg.Sequence == 0 {
		return nil, err
	}
	return decodeUpdate(msg.Data)
}

// History returns a network's last updates, oldest first.
func (b *Bus) History(ctx context.Context, network string, limit int) ([]*publish.Update, error) {
	messages, err := b.lastOwn(ctx, publish.GraphsStream, publish.GraphsSubject+network, checkpointHeader, limit)
	if err != nil {
		return nil, err
	}
	updates := make([]*publish.Update, len(messages))
	for i, msg := range messages {
		if updates[i], err = decodeUpdate(msg.Data); err != nil {
			return nil, err
		}
	}
	return updates, nil
}

// lastOwn returns a subject's last messages with a header that workers set. It
// walks the subject by requests, which unlike a consumer leave nothing on the server.
func (b *Bus) lastOwn(ctx context.Context, stream, subject, header string, limit int) ([]*jetstream.RawStreamMsg, error) {
	var messages []*jetstream.RawStreamMsg
	for next := uint64(1); ; {
		msg, err := b.get(ctx, stream, next, jetstream.WithGetMsgSubject(subject))
		if err != nil {
			return nil, err
		}
		if msg.Sequence == 0 {
			return messages, nil
		}
		next = msg.Sequence + 1
		if msg.Header.Get(header) != "" {
			messages = append(messages, msg)
			messages = messages[max(0, len(messages)-limit):]
		}
	}
}
