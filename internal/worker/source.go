package worker

import (
	"context"
	"slices"

	"github.com/topowatch/topowatch/publish"
)

// Networks lists the networks that have samples or updates. Like Latest and
// History it answers from the streams, so any worker shows every network.
func (w *Worker) Networks(ctx context.Context) ([]string, error) {
	admitted, err := w.bus.Admitted(ctx)
	if err != nil {
		return nil, err
	}
	published, err := w.bus.Published(ctx)
	networks := slices.Concat(admitted, published)
	slices.Sort(networks)
	return slices.Compact(networks), err
}

// Latest returns a network's last update.
func (w *Worker) Latest(ctx context.Context, network string) (*publish.Update, error) {
	update, err := w.bus.Latest(ctx, network)
	if err == nil && update == nil {
		return nil, publish.ErrNoUpdate
	}
	return update, err
}

// History returns a network's last updates, oldest first.
func (w *Worker) History(ctx context.Context, network string, limit int) ([]*publish.Update, error) {
	updates, err := w.bus.History(ctx, network, limit)
	if err == nil && len(updates) == 0 {
		return nil, publish.ErrNoUpdate
	}
	return updates, err
}

// Alarms returns a network's last alarms, oldest first.
func (w *Worker) Alarms(ctx context.Context, network string, limit int) ([]publish.Alarm, error) {
	return w.bus.Alarms(ctx, network, limit)
}
