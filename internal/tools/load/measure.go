package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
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

// send publishes the next rows, which were due at a time.
func (p *producer) send(r *rig, rows int, due time.Time) error {
	payload, err := r.templates.encode(p.plant.Record(rows))
	if err != nil {
		return err
	}
	p.sent += rows
	return r.send(p.name, p.sent-rows, p.sent, payload, due)
}

// steady fills every window, and then times the updates while rows arrive in real time.
func steady(ctx context.Context, r *rig, o options) error {
	started := time.Now()
	producers, err := fill(ctx, r, o.networks)
	if err != nil {
		return err
	}
	fmt.Printf("%d networks of %d sensors and %[2]d inputs, %d rows/s in batches of %d, window %d every %d\n",
		o.networks, sensors, o.rate, o.batch, window, every)
	filled, err := r.usage()
	if err != nil {
		return err
	}
	fmt.Printf("  first full window of all: %.1f s, of which the worker computed %.1f s\n", time.Since(started).Seconds(), filled.worker.cpu.Seconds())
	r.reset()
	started = time.Now()
	batches, err := pace(ctx, r, producers, o)
	sending := time.Since(started)
	if err := errors.Join(err, r.drain(ctx)); err != nil {
		return err
	}
	elapsed := time.Since(started)
	used, err := r.usage()
	delays, statuses := r.reset()
	if err != nil || len(delays) == 0 {
		return cmp.Or(err, errors.New("no window closed; raise -duration"))
	}
	fmt.Printf("  %v of rows sent in %.1f s; %d updates, none missing: %v\n", o.duration, sending.Seconds(), len(delays), statuses)
	fmt.Printf("  window close to publish: median %v, 99%% %v, longest %v\n",
		quantile(delays, 0.5), quantile(delays, 0.99), quantile(delays, 1))
	report := func(name string, before, after usage) {
		cpu := after.cpu - before.cpu
		fmt.Printf("  %s: peak RSS %.0f MiB, %.2f cores, %d µs a batch\n", name, after.peakMiB, cpu.Seconds()/elapsed.Seconds(), cpu.Microseconds()/int64(batches))
	}
	report("worker", filled.worker, used.worker)
	report("server and producers", filled.own, used.own)
	samples, err := r.js.Stream(ctx, publish.SamplesStream)
	if err != nil {
		return err
	}
	fmt.Printf("  %d consumers; %d bytes a batch, %d bytes in the last update with its checkpoint\n",
		samples.CachedInfo().State.Consumers, len(r.templates[o.batch].payload), r.updateBytes.Load())
	if o.restart {
		return restart(ctx, r, producers)
	}
	return nil
}

// fill gives each network a full window and a different lead, which staggers their updates.
func fill(ctx context.Context, r *rig, networks int) ([]*producer, error) {
	// With so many updates outstanding it waits, so that the worker reads samples that are still in memory.
	const ahead = 2000
	producers := make([]*producer, networks)
	for i := range producers {
		p := newProducer(i)
		for rows := window + closingRows + i*every/networks; p.sent < rows; {
			if err := p.send(r, min(every, rows-p.sent), time.Now()); err != nil {
				return nil, err
			}
		}
		if err := r.await(ctx, func() bool { return len(r.due) < ahead }); err != nil {
			return nil, err
		}
		producers[i] = p
	}
	return producers, r.drain(ctx)
}

// pace sends the networks' batches in turn, evenly spread, and returns their number. A delay counts
// from when a batch was due, so a server that holds the producers back lengthens it.
func pace(ctx context.Context, r *rig, producers []*producer, o options) (batches int, _ error) {
	// The networks' turns are shuffled, since neighbours have nearly the same lead.
	turns := simulate.Rand(0).Perm(len(producers))
	started, step := time.Now(), time.Duration(o.batch)*time.Second/time.Duration(o.rate*len(producers))
	for at := time.Duration(0); at < o.duration && ctx.Err() == nil; at, batches = at+step, batches+1 {
		time.Sleep(at - time.Since(started))
		if err := producers[turns[batches%len(turns)]].send(r, o.batch, started.Add(at)); err != nil {
			return 0, err
		}
	}
	return batches, ctx.Err()
}

// restart times a new worker from its start until every network has published again.
func restart(ctx context.Context, r *rig, producers []*producer) error {
	if err := r.stopWorker(); err != nil {
		return err
	}
	for _, p := range producers {
		if err := p.send(r, every, time.Now()); err != nil {
			return err
		}
	}
	r.reset()
	started := time.Now()
	if err := errors.Join(r.startWorker(), r.drain(ctx)); err != nil {
		return err
	}
	used, err := r.usage()
	fmt.Printf("  after a restart all had published in %.1f s; the worker computed %.1f s, with a peak RSS of %.0f MiB\n",
		time.Since(started).Seconds(), used.worker.cpu.Seconds(), used.worker.peakMiB)
	return err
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
		if err := r.send(p.name, i*every, (i+1)*every, payload, time.Now()); err != nil {
			return err
		}
	}
	sending := time.Since(started).Seconds()
	if err := r.drain(ctx); err != nil {
		return err
	}
	rows, elapsed := float64(len(payloads)*every), time.Since(started).Seconds()
	used, err := r.usage()
	fmt.Printf("one network, offered %.0f rows/s in batches of %d\n  sustained: %.0f rows/s, %.0f updates/s; worker: peak RSS %.0f MiB\n",
		rows/sending, every, rows/elapsed, rows/every/elapsed, used.worker.peakMiB)
	return err
}
