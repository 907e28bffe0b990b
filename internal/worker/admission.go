package worker

import (
	"context"
	"fmt"
	"time"

	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/publish"
)

const (
	sweepInterval  = time.Minute
	cursorInterval = 2 * time.Second
	// Further behind than this, admission counts its refusals without announcing
	// them, so that a flood under a bad name cannot keep new networks waiting.
	announceBacklog = 10_000
)

// admit is the duty of one worker at a time: it sees the subject of every
// batch, admits new networks in order of arrival and refuses the rest.
func (w *Worker) admit(ctx context.Context) error {
	arrivals, err := w.bus.ReadArrivals(ctx)
	if err != nil {
		return err
	}
	defer arrivals.Close()
	w.admissionFailure.Store(nil)
	for {
		admitted, err := w.sweep(ctx)
		if err != nil {
			return err
		}
		if err := w.admitUntilSweep(ctx, arrivals, admitted); err != nil {
			return err
		}
	}
}

// sweep forgets the networks whose samples have all expired, and returns the others.
func (w *Worker) sweep(ctx context.Context) (map[string]bool, error) {
	networks, err := w.bus.Admitted(ctx)
	if err != nil {
		return nil, err
	}
	sampled, err := w.bus.Sampled(ctx)
	if err != nil {
		return nil, err
	}
	admitted := map[string]bool{}
	for _, network := range networks {
		if sampled[network] {
			admitted[network] = true
			continue
		}
		if err := w.bus.Forget(ctx, network); err != nil {
			return nil, err
		}
		w.log.Info("forgot a network that has no samples left", "network", network)
	}
	return admitted, nil
}

func (w *Worker) admitUntilSweep(ctx context.Context, arrivals *bus.Reader, admitted map[string]bool) error {
	untilSweep, cancel := context.WithTimeout(ctx, sweepInterval)
	defer cancel()
	for saved := time.Now(); ; {
		batch, err := arrivals.Next(untilSweep)
		if err != nil {
			if untilSweep.Err() != nil {
				return ctx.Err()
			}
			return err
		}
		if err := w.consider(ctx, batch, admitted); err != nil {
			return err
		}
		if time.Since(saved) > cursorInterval {
			_ = w.bus.SaveCursor(ctx, batch.Sequence) // An old cursor only costs the next worker time.
			saved = time.Now()
		}
	}
}

func (w *Worker) consider(ctx context.Context, batch *bus.Message, admitted map[string]bool) error {
	name := bus.NetworkOf(batch.Subject)
	if admitted[name] {
		return nil
	}
	if err := w.mayPublish(ctx)(); err != nil {
		return err
	}
	var reason, message string
	switch err := publish.CheckNetwork(name); {
	case err != nil:
		reason, message = reasonInvalidName, err.Error()+"; publish under such a name"
	case len(admitted) >= w.options.MaxNetworks:
		reason = reasonTooManyNetworks
		message = fmt.Sprintf("the limit of %d networks is reached; raise --max-networks", w.options.MaxNetworks)
	default:
		admitted[name] = true
		return w.bus.Admit(ctx, name)
	}
	if batch.Pending > announceBacklog {
		w.options.Metrics.Refused(name, reason)
		return nil
	}
	w.refuse(ctx, batch, reason, message)
	return nil
}
