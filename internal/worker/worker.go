// Package worker shares the networks on a bus with other workers, and turns the
// samples of those it owns into updates and alarms.
package worker

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/metrics"
	"github.com/topowatch/topowatch/track"
)

var (
	errDisconnected = errors.New("not connected to NATS")
	errNoLease      = errors.New("this worker holds no lease")
)

const (
	renewalsPerLease = 8
	// settleTime gathers a burst of wake-ups into one round.
	settleTime = 50 * time.Millisecond
	// shutdownGrace is how long Run waits for an estimate, which cannot be interrupted.
	shutdownGrace = 3 * time.Second
)

// Options configures a worker. Only ID and Estimators may be left out.
type Options struct {
	// ID is unique among live workers. A worker that comes back under the same
	// ID takes over its own lease at once. The default is new at each start.
	ID      string
	Storage bus.Storage
	// MaxNetworks limits the networks of all workers together.
	MaxNetworks int
	// Estimators is the size of the estimation pool; the default is GOMAXPROCS.
	Estimators int
	Settings   func(network string) track.Settings
	Metrics    *metrics.Metrics
	Log        *slog.Logger
}

// Worker is one member of the group of workers on a bus.
type Worker struct {
	options Options
	bus     *bus.Bus
	samples *bus.Samples
	log     *slog.Logger
	pool    *pool
	// decoding bounds the memory that compressed batches can claim at once.
	decoding chan struct{}
	// leaseEnd is the earliest time at which the server may drop the lease.
	leaseEnd atomic.Pointer[time.Time]
	// These say why the last round failed, why no network is admitted and why results are refused, or are nil.
	roundFailure, admissionFailure, full atomic.Pointer[error]
	wake                                 chan struct{}
	tasks                                sync.WaitGroup
	refusalLog                           throttle
	// memories holds the *memory of each network that is being followed.
	memories sync.Map

	// Only Run's goroutine uses the rest.
	leaseTime time.Duration
	// duties holds the function that stops each running duty.
	duties map[string]func()
}

// New prepares the streams; samples can be published once it returns. The
// connection stays the caller's to close.
func New(ctx context.Context, conn *nats.Conn, o Options) (*Worker, error) {
	// A renewal that times out leaves room for two more before the lease ends.
	b, err := bus.NewInDomain(conn, o.Storage.Domain, min(bus.DefaultTimeout, max(time.Second, o.Storage.Lease/3)))
	if err != nil {
		return nil, err
	}
	if err := b.Provision(ctx, o.Storage, o.Log); err != nil {
		return nil, err
	}
	o.ID = cmp.Or(o.ID, newID())
	cores := runtime.GOMAXPROCS(0)
	w := &Worker{
		options: o, bus: b, samples: b.NewSamples(), log: o.Log, pool: newPool(cmp.Or(o.Estimators, cores)),
		decoding: make(chan struct{}, cores), wake: make(chan struct{}, 1),
		leaseTime: o.Storage.Lease, duties: map[string]func(){},
	}
	w.leaseEnd.Store(new(time.Time))
	o.Metrics.Health(b.Connected, func() bool { return w.Ready() == nil })
	return w, nil
}

func newID() string {
	host, _ := os.Hostname() // It only helps people to tell the workers apart.
	return regexp.MustCompile(`[^\w-]`).ReplaceAllString(host, "-") + "-" + strings.ToLower(rand.Text()[:8])
}

// Run works until ctx ends, and then hands its networks over.
func (w *Worker) Run(ctx context.Context) error {
	stopListening, err := w.bus.OnWake(w.nudge)
	if err != nil {
		return err
	}
	defer stopListening()
	if err := w.answerQuestions(ctx); err != nil {
		return err
	}
	defer w.leave(context.WithoutCancel(ctx))
	w.log.Info("worker started", "id", w.options.ID)
	w.tasks.Go(func() { w.samples.Run(ctx) })
	for stalled := false; ; {
		started := time.Now()
		err := w.round(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if w.roundFailure.Store(nil); err != nil {
			w.roundFailure.Store(&err)
		}
		stalled = w.reportStall(ctx, cmp.Or(err, w.samples.Err()), stalled)
		// With thousands of networks a round takes a while, and wake-ups must not fill all the time with them.
		if bus.Sleep(ctx, min(max(settleTime, 4*time.Since(started)), w.leaseTime/renewalsPerLease)) != nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return nil
		case <-w.wake:
		case <-time.After(w.leaseTime/renewalsPerLease - time.Since(started)):
		}
	}
}

// reportStall logs when work stops and when it goes on, and reports whether it has stopped.
func (w *Worker) reportStall(ctx context.Context, cause error, stalled bool) bool {
	switch cause = errors.Join(cause, w.bus.Repair(ctx, cause)); {
	case cause != nil && !stalled:
		w.log.Warn("cannot make progress; trying again", "error", cause)
	case cause == nil && stalled:
		w.log.Info("making progress again")
	}
	return cause != nil
}

// nudge brings the next round forward.
func (w *Worker) nudge() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

func (w *Worker) leave(ctx context.Context) {
	w.stopAll()
	w.leaseEnd.Store(new(time.Time))
	if err := w.bus.Release(ctx, w.options.ID); err != nil {
		w.log.Warn("could not release the lease; it will expire", "error", err)
	}
	done := make(chan struct{})
	go func() {
		w.tasks.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(shutdownGrace):
	}
	w.log.Info("worker stopped")
}

func (w *Worker) holdsLease() bool { return time.Now().Before(*w.leaseEnd.Load()) }

// Ready returns nil while the worker is connected, holds its lease, reads samples
// and has room for its results. Otherwise it says which is amiss.
func (w *Worker) Ready() error {
	failure, admission, full := w.roundFailure.Load(), w.admissionFailure.Load(), w.full.Load()
	switch {
	case !w.bus.Connected():
		return errDisconnected
	case !w.holdsLease() && failure != nil:
		return fmt.Errorf("%w: %w", errNoLease, *failure)
	case !w.holdsLease():
		return errNoLease
	case admission != nil:
		return fmt.Errorf("cannot admit networks: %w", *admission)
	case full != nil:
		return *full
	}
	return w.samples.Err()
}
