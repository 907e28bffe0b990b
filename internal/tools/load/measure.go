package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/internal/simulate"
)

// producer simulates one network, with an input at every node.
type producer struct {
	name  string
	plant *simulate.Plant
	sent  int
}

func newProducer(index int) *producer {
	random := simulate.Rand(uint64(index))
	return &producer{name: fmt.Sprint("plant-", index), plant: simulate.Diffusion(simulate.Graph(sensors, random), random)}
}

func (p *producer) send(ctx context.Context, r *rig, rows int) error {
	payload, err := ingest.EncodeArrow(p.plant.Record(rows))
	if err != nil {
		return err
	}
	p.sent += rows
	return r.send(ctx, p.name, p.sent-rows, p.sent, payload)
}

// steady fills every window, and then times the updates while rows arrive in real time.
func steady(ctx context.Context, r *rig, o options) error {
	started := time.Now()
	producers, err := fill(ctx, r, o.networks)
	if err != nil {
		return err
	}
	fmt.Printf("%d networks of %d sensors and %[2]d inputs, %d rows/s in batches of %d, window %d every %d\n",
		o.networks, sensors, rowsPerSecond, o.batch, window, every)
	fmt.Printf("  first full window of all: %.1f s\n", time.Since(started).Seconds())
	r.reset()
	workerBefore, _, workerErr := usage(r.worker.Process.Pid)
	ownBefore, _, ownErr := usage(os.Getpid())
	started = time.Now()
	if err := errors.Join(workerErr, ownErr, pace(ctx, r, producers, o)); err != nil {
		return err
	}
	sending := time.Since(started)
	if err := r.drain(ctx); err != nil {
		return err
	}
	elapsed := time.Since(started).Seconds()
	workerCPU, peak, workerErr := usage(r.worker.Process.Pid)
	ownCPU, _, ownErr := usage(os.Getpid())
	delays, statuses := r.reset()
	if len(delays) == 0 {
		return errors.New("no window closed; raise -duration")
	}
	fmt.Printf("  %v of rows sent in %.1f s; %d updates, none missing: %v\n", o.duration, sending.Seconds(), len(delays), statuses)
	fmt.Printf("  window close to publish: median %v, 99%% %v, longest %v\n",
		quantile(delays, 0.5), quantile(delays, 0.99), quantile(delays, 1))
	fmt.Printf("  worker: peak RSS %.0f MiB, %.2f cores; server and producers: %.2f cores\n",
		peak, (workerCPU-workerBefore).Seconds()/elapsed, (ownCPU-ownBefore).Seconds()/elapsed)
	return errors.Join(workerErr, ownErr)
}

// fill gives each network a full window and a different lead, which staggers their updates.
func fill(ctx context.Context, r *rig, networks int) ([]*producer, error) {
	producers := make([]*producer, networks)
	for i := range producers {
		p := newProducer(i)
		for rows := window + closingRows + i*every/networks; p.sent < rows; {
			if err := p.send(ctx, r, min(every, rows-p.sent)); err != nil {
				return nil, err
			}
		}
		producers[i] = p
	}
	return producers, r.drain(ctx)
}

func pace(ctx context.Context, r *rig, producers []*producer, o options) error {
	group, ctx := errgroup.WithContext(ctx)
	started, interval := time.Now(), time.Duration(o.batch)*time.Second/rowsPerSecond
	for i, p := range producers {
		group.Go(func() error {
			for at := interval * time.Duration(i) / time.Duration(len(producers)); at < o.duration; at += interval {
				if err := errors.Join(bus.Sleep(ctx, at-time.Since(started)), p.send(ctx, r, o.batch)); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}

func quantile(sorted []time.Duration, q float64) time.Duration {
	return sorted[min(len(sorted)-1, int(q*float64(len(sorted))))].Round(100 * time.Microsecond)
}

// flood sends one network's rows as fast as the server takes them. The rate at
// which the worker gets through them is the highest that it sustains.
func flood(ctx context.Context, r *rig, o options) error {
	p, payloads := newProducer(0), make([][]byte, o.floodRows/every)
	for i := range payloads {
		var err error
		if payloads[i], err = ingest.EncodeArrow(p.plant.Record(every)); err != nil {
			return err
		}
	}
	started := time.Now()
	for i, payload := range payloads {
		if err := r.send(ctx, p.name, i*every, (i+1)*every, payload); err != nil {
			return err
		}
	}
	sending := time.Since(started).Seconds()
	if err := r.drain(ctx); err != nil {
		return err
	}
	rows, elapsed := float64(len(payloads)*every), time.Since(started).Seconds()
	_, peak, err := usage(r.worker.Process.Pid)
	fmt.Printf("one network, offered %.0f rows/s in batches of %d\n  sustained: %.0f rows/s, %.0f updates/s; worker: peak RSS %.0f MiB\n",
		rows/sending, every, rows/elapsed, rows/every/elapsed, peak)
	return err
}
