// Package worker shares the networks on a bus with other workers, and turns the
// samples of those it owns into updates and alarms.
package worker

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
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
	log     *slog.Logger
	pool    *pool
	// decoding bounds the memory that compressed batches can claim at once.
	decoding chan struct{}
	// leaseEnd is the earliest time at which the server may drop the lease.
	leaseEnd   atomic.Pointer[time.Time]
	wake       chan struct{}
	tasks      sync.WaitGroup
	refusalLog throttle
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
	b, err := bus.New(conn, min(bus.DefaultTimeout, max(time.Second, o.Storage.Lease/3)))
	if err != nil {
		return nil, err
	}
	if err := b.Provision(ctx, o.Storage); err != nil {
		return nil, err
	}
	o.ID = cmp.Or(o.ID, newID())
	cores := runtime.GOMAXPROCS(0)
	w := &Worker{
		options: o, bus: b, log: o.Log, pool: newPool(cmp.Or(o.Estimators, cores)),
		decoding: make(chan struct{}, cores), wake: make(chan struct{}, 1),
		leaseTime: o.Storage.Lease, duties: map[string]func(){},
	}
	w.leaseEnd.Store(new(time.Time))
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
	for failing := false; ; {
		err := w.round(ctx)
		if err != nil && ctx.Err() == nil {
			if err := errors.Join(err, w.bus.Repair(ctx, err)); !failing {
				w.log.Warn("cannot reach the leases; trying again", "error", err)
			}
		}
		failing = err != nil
		if bus.Sleep(ctx, settleTime) != nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return nil
		case <-w.wake:
		case <-time.After(w.leaseTime / renewalsPerLease):
		}
	}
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

// Ready returns nil while the worker is connected and holds its lease.
func (w *Worker) Ready() error {
	switch {
	case !w.bus.Connected():
		return errDisconnected
	case !w.holdsLease():
		return errNoLease
	}
	return nil
}
