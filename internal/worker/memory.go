package worker

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

// What workers ask each other about the networks that they own.
const (
	askReadings  = bus.Question[channelName, *publish.Trace]("readings")
	askSummaries = bus.Question[[]string, []publish.Summary]("summaries")
)

const (
	// summariesPerAnswer keeps an answer well under the usual payload limit.
	summariesPerAnswer = 250
	parallelReads      = 8
)

var errUnowned = errors.New("no worker owns the network just now")

type channelName struct {
	Network string `json:"network"`
	Channel string `json:"channel"`
}

// memory is what other goroutines may see of an owned network.
type memory struct {
	summary atomic.Pointer[publish.Summary]
	// tracker holds the tracker while nobody uses it.
	tracker chan *track.Tracker
}

func (w *Worker) answerQuestions(ctx context.Context) error {
	return errors.Join(
		askReadings.Answer(ctx, w.bus, w.options.ID, w.ownReadings),
		askSummaries.Answer(ctx, w.bus, w.options.ID, w.ownSummaries))
}

func (w *Worker) memoryOf(network string) *memory {
	found, _ := w.memories.Load(network)
	m, _ := found.(*memory)
	return m
}

// Readings returns a channel's readings in the current window, from whichever worker owns the network.
// The error is publish.ErrNoReadings if there is no such network or channel.
func (w *Worker) Readings(ctx context.Context, network, channel string) (publish.Trace, error) {
	trace, err := w.findReadings(ctx, channelName{network, channel})
	if err != nil {
		return publish.Trace{}, err
	}
	if trace == nil {
		return publish.Trace{}, publish.ErrNoReadings
	}
	return *trace, nil
}

func (w *Worker) findReadings(ctx context.Context, name channelName) (*publish.Trace, error) {
	if w.memoryOf(name.Network) != nil {
		return w.ownReadings(ctx, name)
	}
	leases, _, err := w.bus.Leases(ctx)
	if err != nil {
		return nil, err
	}
	for _, lease := range leases {
		if slices.Contains(lease.Networks, name.Network) {
			return askReadings.Ask(ctx, w.bus, lease.Worker, name)
		}
	}
	admitted, err := w.bus.Admitted(ctx)
	if slices.Contains(admitted, name.Network) {
		return nil, errUnowned
	}
	return nil, err
}

func (w *Worker) ownReadings(ctx context.Context, name channelName) (*publish.Trace, error) {
	m := w.memoryOf(name.Network)
	if m == nil {
		return nil, errUnowned
	}
	ctx, cancel := context.WithTimeout(ctx, bus.DefaultTimeout)
	defer cancel()
	select {
	case <-ctx.Done():
		return nil, fmt.Errorf("the network is busy with an estimate: %w", ctx.Err())
	case tracker := <-m.tracker:
		defer func() { m.tracker <- tracker }()
		if trace, found := tracker.Readings(name.Channel); found {
			return &trace, nil
		}
		return nil, nil
	}
}

// Summaries describes every network, in order of name. The owners answer from
// memory; only for the rest is the last update read.
func (w *Worker) Summaries(ctx context.Context) ([]publish.Summary, error) {
	names, err := w.Networks(ctx)
	if err != nil {
		return nil, err
	}
	leases, _, err := w.bus.Leases(ctx)
	if err != nil {
		return nil, err
	}
	answers := make([][]publish.Summary, len(leases))
	var asking errgroup.Group
	for i, lease := range leases {
		asking.Go(func() error {
			for networks := range slices.Chunk(lease.Networks, summariesPerAnswer) {
				answer, err := askSummaries.Ask(ctx, w.bus, lease.Worker, networks)
				if bus.Transient(err) {
					return err
				}
				answers[i] = append(answers[i], answer...)
			}
			return nil
		})
	}
	_ = asking.Wait() // A worker that is silent, or too old to answer, only makes the list slower.
	summaries := make([]publish.Summary, len(names))
	for _, summary := range slices.Concat(answers...) {
		if i, found := slices.BinarySearch(names, summary.Network); found {
			summaries[i] = summary
		}
	}
	reads, ctx := errgroup.WithContext(ctx)
	reads.SetLimit(parallelReads)
	for i, name := range names {
		if summaries[i].Network == "" {
			reads.Go(func() error {
				update, err := w.bus.Latest(ctx, name)
				summaries[i] = publish.Summarize(name, update)
				return err
			})
		}
	}
	return summaries, reads.Wait()
}

func (w *Worker) ownSummaries(_ context.Context, networks []string) (summaries []publish.Summary, _ error) {
	for _, network := range networks {
		if m := w.memoryOf(network); m != nil {
			summaries = append(summaries, *m.summary.Load())
		}
	}
	return summaries, nil
}
