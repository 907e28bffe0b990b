package worker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/topowatch/topowatch/internal/bus"
)

const (
	firstBackoff = 250 * time.Millisecond
	lastBackoff  = time.Minute
)

func (w *Worker) start(ctx context.Context, duty string) {
	ctx, cancel := context.WithCancel(ctx)
	if duty == admissionDuty {
		w.duties[duty] = cancel
		w.tasks.Go(func() {
			defer w.admissionFailure.Store(nil)
			w.supervise(ctx, w.log.With("duty", "admission"), w.admit, func(err error) { w.admissionFailure.Store(&err) })
		})
		return
	}
	log, series := w.log.With("network", duty), w.options.Metrics.Own(duty)
	log.Info("took the network")
	w.duties[duty] = func() {
		cancel()
		series.Release()
		w.full.Store(nil) // Any network that is still refused says so again.
		log.Info("gave up the network")
	}
	w.tasks.Go(func() {
		w.supervise(ctx, log, func(ctx context.Context) error {
			return (&network{worker: w, name: duty, log: log, series: series}).run(ctx)
		}, func(err error) {
			if series.Failed(); bus.Full(err) {
				w.full.Store(&err)
			}
		})
	})
}

// stop does not wait: a duty whose context has ended publishes nothing more.
func (w *Worker) stop(duty string) {
	w.duties[duty]()
	delete(w.duties, duty)
}

func (w *Worker) stopAll() {
	for duty := range w.duties {
		w.stop(duty)
	}
}

// supervise runs a duty until ctx ends, and starts it afresh after each error or panic.
func (w *Worker) supervise(ctx context.Context, log *slog.Logger, run func(context.Context) error, failed func(error)) {
	for backoff := firstBackoff; ; backoff = min(2*backoff, lastBackoff) {
		started := time.Now()
		err := contain(ctx, run)
		if ctx.Err() != nil {
			return
		}
		if time.Since(started) > 2*backoff {
			backoff = max(firstBackoff, backoff/4)
		}
		switch {
		case errors.Is(err, bus.ErrFenced):
			w.options.Metrics.Fenced()
			log.Warn("fenced; resuming from the last stored update", "error", err)
		case errors.Is(err, errNoLease):
			// The next round stops the duty.
		case errors.Is(err, bus.ErrRewound):
			log.Warn("starting again", "error", err)
		case bus.Transient(err):
			// A long outage must not delay the work once it is over.
			backoff = min(backoff, time.Second)
			log.Warn("JetStream does not answer; starting again", "error", err)
		default:
			failed(err)
			log.Error("failed; starting again", "error", errors.Join(err, w.bus.Repair(ctx, err)), "after", backoff)
		}
		if bus.Sleep(ctx, backoff) != nil {
			return
		}
	}
}

func contain(ctx context.Context, run func(context.Context) error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return run(ctx)
}

// mayPublish returns the check that a duty makes before it writes to the bus.
func (w *Worker) mayPublish(ctx context.Context) func() error {
	return func() error {
		// In this order: a lease that is renewed after a lapse ends the context first.
		if !w.holdsLease() {
			return errNoLease
		}
		return ctx.Err()
	}
}
