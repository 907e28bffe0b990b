package worker

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/metrics"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

// network is one attempt at following a network, from recovery to the first error.
type network struct {
	worker *Worker
	name   string
	log    *slog.Logger
	series *metrics.Network

	settings track.Settings
	ledger   *bus.Ledger
	tracker  *track.Tracker
	memory   memory
	// stored is the last stored window, until one is added. A replay without
	// a checkpoint, or under a period that gives the same run, repeats positions.
	stored       *publish.Window
	counted      ingest.Counts
	lastEstimate time.Duration
	warned       bool
}

func (n *network) run(ctx context.Context) error {
	from, err := n.restore(ctx)
	if err != nil {
		return err
	}
	n.tracker.Schedule = func(estimate func()) { n.schedule(ctx, estimate) }
	n.counted = n.tracker.Stats().Counts
	n.memory.summary.Store(new(publish.Summarize(n.name, n.ledger.Last)))
	n.memory.tracker = make(chan *track.Tracker, 1)
	n.memory.tracker <- n.tracker
	n.worker.memories.Store(n.name, &n.memory)
	defer n.worker.memories.CompareAndDelete(n.name, &n.memory)
	samples, err := n.worker.samples.Subscribe(ctx, n.name, from)
	if err != nil {
		return err
	}
	defer samples.Close()
	for {
		msg, err := samples.Next(ctx)
		if err != nil {
			return err
		}
		<-n.memory.tracker
		if err := n.handle(ctx, msg); err != nil {
			return err
		}
		n.memory.tracker <- n.tracker
	}
}

// restore builds the tracker from the last stored update, and returns the
// sequence of the first batch to replay.
func (n *network) restore(ctx context.Context) (from uint64, err error) {
	n.settings = n.worker.options.Settings(n.name)
	if n.ledger, err = n.worker.bus.OpenLedger(ctx, n.name, n.worker.mayPublish(ctx)); err != nil {
		return 0, err
	}
	if n.tracker, err = track.New(n.name, n.settings); err != nil {
		return 0, err
	}
	last, checkpoint := n.ledger.Last, new(track.Checkpoint)
	if last == nil {
		return 0, nil
	}
	n.series.Restored(last)
	n.stored = &last.Window
	switch {
	case n.ledger.Orphaned:
		n.noteLoss()
	case n.ledger.Checkpoint == nil:
		n.log.Warn("the last checkpoint is damaged; replaying all retained samples")
	default:
		// It is intact, so if it cannot be read, it is for a later release to carry on.
		if err := checkpoint.UnmarshalBinary(n.ledger.Checkpoint); err != nil {
			return 0, err
		}
		n.tracker, err = track.Resume(n.name, n.settings, checkpoint)
		return checkpoint.Sequence, err
	}
	return 0, nil
}

// schedule skips the estimate once ctx has ended, which ends the tracker too.
func (n *network) schedule(ctx context.Context, estimate func()) {
	if took, err := n.worker.pool.run(ctx, n.lastEstimate, estimate); err == nil {
		n.lastEstimate = took
		n.series.Estimated(took)
	}
}

func (n *network) noteLoss() {
	n.log.Warn("samples were dropped before they were read; check --retention and --retention-size")
	n.series.Lost()
	n.tracker.NoteLoss()
}

func (n *network) handle(ctx context.Context, msg *bus.Message) error {
	n.series.Lag(msg.Pending, time.Since(msg.Stored))
	if msg.AfterLoss {
		n.noteLoss()
	}
	batch, err := n.decode(msg.Data)
	if err == nil {
		err = n.tracker.Add(msg.Sequence, batch, func(out track.Output) error {
			if out.Alarm != nil {
				return n.raise(ctx, out.Alarm, msg)
			}
			return n.commit(ctx, out, msg.Stored)
		})
	}
	var refusal *ingest.Refusal
	if errors.As(err, &refusal) {
		n.worker.refuse(ctx, msg, string(refusal.Reason), refusal.Message)
		return nil
	}
	n.report()
	return err
}

func (n *network) decode(payload []byte) (*ingest.Batch, error) {
	n.worker.decoding <- struct{}{}
	defer func() { <-n.worker.decoding }()
	options := n.settings.Read
	options.Warn = n.warn
	return ingest.DecodeArrow(payload, options)
}

// warn logs what the decoder leaves out, but only the first time, since every batch would repeat it.
func (n *network) warn(message string) {
	if !n.warned {
		n.warned = true
		n.log.Warn("part of a batch is left out", "message", message)
	}
}

// isPast reports whether the last stored update covers a position.
func (n *network) isPast(run string, position int64) bool {
	return n.stored != nil && run == n.stored.Run && position <= n.stored.Position
}

// raise stores an alarm, unless an earlier owner has. Either way it stands from now on.
func (n *network) raise(ctx context.Context, alarm *publish.Alarm, batch *bus.Message) error {
	if n.isPast(alarm.Run, alarm.Position) {
		return nil
	}
	isNew, err := n.ledger.Raise(ctx, alarm, batch)
	if err != nil {
		return err
	}
	if isNew {
		n.series.Raised(alarm.Kind)
		n.log.Info("alarm", "kind", alarm.Kind, "nodes", alarm.Nodes, "position", alarm.Position, "message", alarm.Message)
	}
	summary, brief := *n.memory.summary.Load(), *alarm
	brief.Traces = nil
	summary.Standing = publish.Standing(summary.Standing, []publish.Alarm{brief})
	n.memory.summary.Store(&summary)
	n.series.Standing(summary.Standing)
	return nil
}

// commit stores an update whose window was closed by a batch that arrived at closed.
func (n *network) commit(ctx context.Context, out track.Output, closed time.Time) error {
	if n.isPast(out.Update.Window.Run, out.Update.Window.Position) {
		return nil
	}
	n.stored = nil
	checkpoint, err := out.Checkpoint.MarshalBinary()
	if err != nil {
		return err
	}
	update, err := n.ledger.Commit(ctx, out.Update, checkpoint)
	if err != nil {
		return err
	}
	n.memory.summary.Store(new(publish.Summarize(n.name, update)))
	n.worker.full.Store(nil)
	n.series.Published(update, time.Since(closed))
	for _, change := range update.Changes {
		n.log.Info("the graph changed", "kind", change.Kind, "source", change.Source, "target", change.Target, "position", update.Window.Position)
	}
	return nil
}

func (n *network) report() {
	stats, before := n.tracker.Stats(), n.counted
	n.series.Samples(stats.Rows-before.Rows, stats.Late-before.Late, stats.Repeated-before.Repeated, stats.Wild-before.Wild)
	n.series.Fill(stats.Fill)
	n.counted = stats.Counts
}
