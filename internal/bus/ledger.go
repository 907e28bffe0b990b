package bus

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/nats-io/nats.go"

	"github.com/topowatch/topowatch/publish"
)

const (
	// idHeader gives plain subscribers a key by which to drop a repeat.
	idHeader = "Topowatch-Id"
	// updateHeader ties a change set to its update's sequence in the graphs stream.
	updateHeader = "Topowatch-Update"
)

// Ledger stores one network's updates, changes and alarms, each once and in order.
type Ledger struct {
	// Last is the last update stored when the ledger was opened, or nil.
	// Checkpoint is the one that came with it, or nil if that is damaged.
	Last       *publish.Update
	Checkpoint []byte
	// Orphaned is set if the samples stream has been created anew since then.
	Orphaned bool

	bus             *Bus
	network         string
	allowed         func() error
	graphs, changes fence
	alarms          alarmLog
}

// OpenLedger finds where a network's last owner stopped, and stores the changes
// of its last update if it did not get that far. The ledger sends nothing while
// allowed returns an error.
func (b *Bus) OpenLedger(ctx context.Context, network string, allowed func() error) (*Ledger, error) {
	l := &Ledger{
		bus: b, network: network, allowed: allowed,
		graphs:  fence{bus: b, stream: publish.GraphsStream, subject: publish.GraphsSubject + network},
		changes: fence{bus: b, stream: publish.ChangesStream, subject: publish.ChangesSubject + network},
		alarms:  alarmLog{fence: fence{bus: b, stream: publish.AlarmsStream, subject: publish.AlarmsSubject + network}},
	}
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case b.recovering <- struct{}{}:
		defer func() { <-b.recovering }()
	}
	if err := b.retry(ctx, func() error { return l.load(ctx) }); err != nil {
		return nil, fmt.Errorf("recover from the last update: %w", err)
	}
	return l, nil
}

func (l *Ledger) load(ctx context.Context) error {
	// Changes and alarms are read first: whatever a slow former owner adds after this trips the fence.
	announced, err := l.changes.sync(ctx)
	if err != nil {
		return err
	}
	alarm, err := l.alarms.load(ctx)
	if err != nil {
		return err
	}
	msg, err := l.graphs.syncOwn(ctx, checkpointHeader)
	if err != nil || msg.Sequence == 0 {
		return err
	}
	l.Checkpoint, err = l.bus.loadCheckpoint(ctx, l.network, msg.Header.Get(checkpointHeader))
	if err != nil && !errors.Is(err, errDamaged) {
		return err
	}
	l.alarms.reached = l.Checkpoint != nil && msg.Time.After(alarm.Time)
	if l.Last, err = decodeUpdate(msg.Data); err != nil {
		return err
	}
	if l.Orphaned, err = l.bus.samplesRestarted(ctx, msg.Time); err != nil {
		return err
	}
	if announced.Header.Get(idHeader) == idOf(l.Last) && announced.Header.Get(updateHeader) == strconv.FormatUint(msg.Sequence, 10) {
		return nil
	}
	return l.announce(ctx, l.Last, msg.Sequence)
}

// Commit stores an update with its checkpoint, and then its changes. It returns
// the update as stored, which is smaller if the server's payload limit demands it.
func (l *Ledger) Commit(ctx context.Context, update *publish.Update, checkpoint []byte) (*publish.Update, error) {
	limit := l.bus.maxStored()
	update, data, err := encodeWithin(update, limit)
	if err != nil {
		return nil, err
	}
	reference, firstChunk, err := l.bus.saveCheckpoint(ctx, l.network, checkpoint, limit-len(data))
	if err != nil {
		return nil, err
	}
	header := nats.Header{idHeader: {idOf(update)}, checkpointHeader: {reference}}
	if err := l.graphs.append(ctx, header, data, l.allowed); err != nil {
		return nil, fmt.Errorf("store position %d: %w", update.Window.Position, err)
	}
	if err := l.announce(ctx, update, l.graphs.last); err != nil {
		return nil, err
	}
	if firstChunk > 0 {
		_ = l.bus.dropChunks(ctx, l.network, firstChunk) // The next commit tries again.
	}
	return update, nil
}

// announce stores the changes of the update at a sequence of the graphs stream.
func (l *Ledger) announce(ctx context.Context, update *publish.Update, sequence uint64) error {
	if len(update.Changes) == 0 {
		return nil
	}
	data, err := json.Marshal(publish.ChangeSet{Schema: update.Schema, Network: l.network, Window: update.Window, Changes: update.Changes})
	if err != nil {
		return err
	}
	header := nats.Header{idHeader: {idOf(update)}, updateHeader: {strconv.FormatUint(sequence, 10)}}
	if err := l.changes.append(ctx, header, data, l.allowed); err != nil {
		return fmt.Errorf("store the changes at position %d: %w", update.Window.Position, err)
	}
	return nil
}

func idOf(update *publish.Update) string {
	return fmt.Sprintf("%s/%d", update.Window.Run, update.Window.Position)
}
