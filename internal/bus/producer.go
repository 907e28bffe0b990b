package bus

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/publish"
)

// preferredBatchBytes keeps one producer's messages from holding up the others'.
const preferredBatchBytes = 256 << 10

// PublishBatch stores a batch, split to fit the server's payload limit, and
// returns once every part is acknowledged.
func (b *Bus) PublishBatch(ctx context.Context, network string, batch *ingest.Batch) error {
	rows := len(batch.Times)
	if rows == 0 {
		return nil
	}
	limit := min(b.maxPayload(), preferredBatchBytes)
	if rows == 1 || 8*len(batch.Values) <= limit {
		payload, err := ingest.EncodeArrow(batch)
		if err != nil {
			return err
		}
		if rows == 1 || len(payload) <= limit {
			return b.publishSamples(ctx, network, payload)
		}
	}
	if err := b.PublishBatch(ctx, network, Rows(batch, 0, rows/2)); err != nil {
		return err
	}
	return b.PublishBatch(ctx, network, Rows(batch, rows/2, rows))
}

// Rows returns the rows from ≤ i < to of a batch, without copying them.
func Rows(batch *ingest.Batch, from, to int) *ingest.Batch {
	width := len(batch.Channels)
	return &ingest.Batch{Channels: batch.Channels, Times: batch.Times[from:to], Values: batch.Values[from*width : to*width]}
}

func (b *Bus) publishSamples(ctx context.Context, network string, payload []byte) error {
	if err := publish.CheckNetwork(network); err != nil {
		return err
	}
	// The id lets the server drop a second copy, sent because an acknowledgement was lost.
	id := jetstream.WithMsgID(rand.Text())
	err := b.retry(ctx, func() error {
		_, err := b.store(ctx, &nats.Msg{Subject: publish.SamplesSubject + network, Data: payload}, id)
		if denied := b.conn.LastError(); err != nil && errors.Is(denied, nats.ErrPermissionViolation) {
			return denied // The server reports this apart from the request, which only times out.
		}
		if errors.Is(err, jetstream.ErrNoStreamResponse) {
			if _, err := b.await(ctx, publish.SamplesStream); errors.Is(err, jetstream.ErrStreamNotFound) {
				return err
			}
		}
		return err
	})
	switch {
	case errors.Is(err, nats.ErrMaxPayload):
		return fmt.Errorf("a single row takes %d bytes (%w); leave columns out with --ignore, or raise the server's max_payload", len(payload), err)
	case err != nil:
		return fmt.Errorf("samples were not stored (%w); check that topowatch serve has run against this server, and that you may publish to %s",
			err, publish.SamplesSubject+network)
	}
	return nil
}
