package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/internal/broker"
	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/publish"
)

// inFlight is the most batches that await their acknowledgement.
const inFlight = 1000

// rig is a server, a worker process, and a client that times the updates.
type rig struct {
	js          jetstream.JetStream
	templates   templates
	command     []string
	worker      *exec.Cmd
	closers     []func() error
	updateBytes atomic.Int64

	mutex sync.Mutex
	// due holds, for each update still to come, when the batch that closed its window was due.
	due      map[position]time.Time
	delays   []time.Duration
	statuses map[publish.Status]int
	heard    time.Time
	// refused is why the server did not store a batch.
	refused error
}

type position struct {
	network string
	row     int64
}

func (r *rig) start(ctx context.Context, o options) error {
	dir, err := os.MkdirTemp("", "topowatch-load")
	if err != nil {
		return err
	}
	r.closers = append(r.closers, func() error { return os.RemoveAll(dir) })
	if o.binary == "" {
		o.binary = filepath.Join(dir, "topowatch")
		if output, err := exec.CommandContext(ctx, "go", "build", "-o", o.binary, "github.com/topowatch/topowatch/cmd/topowatch").CombinedOutput(); err != nil {
			return fmt.Errorf("build: %w\n%s", err, output)
		}
	}
	server, err := broker.Embedded{Listen: "127.0.0.1:0", DataDir: dir}.Start(broker.Client{}, slog.Default())
	if err != nil {
		return err
	}
	r.closers = append(r.closers, func() error { server.Close(); return nil })
	r.command = []string{
		o.binary, "serve", "--nats", server.URL(), "--http", "127.0.0.1:0", "--log-level", "warn",
		"--window", strconv.Itoa(window), "--every", strconv.Itoa(every), "--max-networks", strconv.Itoa(o.networks),
	}
	if err := r.startWorker(); err != nil {
		return err
	}
	r.closers = append(r.closers, r.stopWorker)
	return r.connect(ctx, server.URL())
}

func (r *rig) startWorker() error {
	r.worker = exec.Command(r.command[0], r.command[1:]...)
	r.worker.Stderr = os.Stderr
	return r.worker.Start()
}

func (r *rig) stopWorker() error {
	if r.worker.Process == nil {
		return nil
	}
	return errors.Join(r.worker.Process.Signal(os.Interrupt), r.worker.Wait())
}

func (r *rig) connect(ctx context.Context, url string) error {
	conn, err := nats.Connect(url)
	if err != nil {
		return err
	}
	r.closers = append(r.closers, func() error { conn.Close(); return nil })
	r.due, r.templates = map[position]time.Time{}, templates{}
	r.reset()
	if _, err := conn.Subscribe(publish.GraphsSubject+"*", r.hear); err != nil {
		return err
	}
	if r.js, err = jetstream.New(conn, jetstream.WithPublishAsyncMaxPending(inFlight), jetstream.WithPublishAsyncErrHandler(r.noteRefusal)); err != nil {
		return err
	}
	return r.await(ctx, func() bool {
		_, err := r.js.Stream(ctx, publish.SamplesStream)
		return err == nil
	})
}

func (r *rig) close() (err error) {
	for _, closer := range slices.Backward(r.closers) {
		err = errors.Join(err, closer())
	}
	return err
}

// send publishes the rows from ≤ i < to of a network, and notes which updates that makes due.
func (r *rig) send(network string, from, to int, payload []byte, due time.Time) error {
	r.mutex.Lock()
	for rows := from + 1; rows <= to; rows++ {
		if closed := rows - closingRows; closed > 0 && closed%every == 0 {
			r.due[position{network, int64(closed)}] = due
		}
	}
	r.mutex.Unlock()
	_, err := r.js.PublishAsync(publish.SamplesSubject+network, payload, jetstream.WithStallWait(patience))
	return err
}

func (r *rig) noteRefusal(_ jetstream.JetStream, _ *nats.Msg, err error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.refused = err
}

func (r *rig) hear(msg *nats.Msg) {
	var update publish.Update
	if json.Unmarshal(msg.Data, &update) != nil {
		return
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.updateBytes.Store(int64(msg.Size()))
	r.heard = time.Now()
	key := position{update.Network, update.Window.Position}
	if sent, ok := r.due[key]; ok {
		delete(r.due, key)
		r.delays = append(r.delays, r.heard.Sub(sent))
		r.statuses[update.Status]++
	}
}

// reset returns the sorted delays and the statuses so far, and forgets them.
func (r *rig) reset() (delays []time.Duration, statuses map[publish.Status]int) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	delays, statuses = r.delays, r.statuses
	r.delays, r.statuses, r.heard = nil, map[publish.Status]int{}, time.Now()
	slices.Sort(delays)
	return delays, statuses
}

// drain waits for every update that is due.
func (r *rig) drain(ctx context.Context) error {
	return r.await(ctx, func() bool { return len(r.due) == 0 })
}

func (r *rig) await(ctx context.Context, done func() bool) error {
	for {
		r.mutex.Lock()
		finished, silence, missing, refused := done(), time.Since(r.heard), len(r.due), r.refused
		r.mutex.Unlock()
		if finished || refused != nil {
			return refused
		}
		if silence > patience {
			return fmt.Errorf("the worker has fallen silent, with %d updates due", missing)
		}
		if err := bus.Sleep(ctx, 10*time.Millisecond); err != nil {
			return err
		}
	}
}

// usage is a process's CPU time and its peak resident memory.
type usage struct {
	cpu     time.Duration
	peakMiB float64
}

func (r *rig) usage() (used struct{ worker, own usage }, _ error) {
	worker, workerErr := usageOf(r.worker.Process.Pid)
	own, ownErr := usageOf(os.Getpid())
	used.worker, used.own = worker, own
	return used, errors.Join(workerErr, ownErr)
}

func usageOf(pid int) (usage, error) {
	stat, statErr := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	status, statusErr := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err := errors.Join(statErr, statusErr); err != nil {
		return usage{}, err
	}
	// User and system time are fields 14 and 15, in hundredths of a second.
	var user, system time.Duration
	_, fields, _ := strings.Cut(string(stat), ") ")
	_, memory, _ := strings.Cut(string(status), "VmHWM:")
	var peak float64
	_, err := fmt.Sscan(strings.Join(strings.Fields(fields)[11:13], " ")+memory, &user, &system, &peak)
	return usage{(user + system) * 10 * time.Millisecond, peak / 1024}, err
}
