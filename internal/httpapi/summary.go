package httpapi

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/topowatch/topowatch/publish"
)

// summary is a network's entry in the list. Before the first update it has only a name and a status.
type summary struct {
	Network     string          `json:"network"`
	Status      publish.Status  `json:"status"`
	Window      *publish.Window `json:"window,omitempty"`
	Nodes       int             `json:"nodes"`
	Edges       int             `json:"edges"`
	Changes     int             `json:"changes"`
	Diagnostics int             `json:"diagnostics"`
	Fit         *float64        `json:"fit,omitempty"`
}

const (
	// parallelReads hides the round trips to the source.
	parallelReads = 8
	// A list is reused for reuseFactor times as long as it took to make. A few
	// networks are then always fresh, and a thousand cost a bounded share of the
	// worker's time however many clients ask.
	reuseFactor = 20
	maxReuse    = 30 * time.Second
)

type summaryCache struct {
	mu        sync.Mutex
	summaries []summary
	expires   time.Time
}

func (c *summaryCache) get(ctx context.Context, source Source) ([]summary, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	began := time.Now()
	if began.Before(c.expires) {
		return c.summaries, nil
	}
	summaries, err := summarizeAll(ctx, source)
	if err != nil {
		return nil, err
	}
	c.summaries, c.expires = summaries, time.Now().Add(min(reuseFactor*time.Since(began), maxReuse))
	return summaries, nil
}

func summarizeAll(ctx context.Context, source Source) ([]summary, error) {
	names, err := source.Networks(ctx)
	if err != nil {
		return nil, err
	}
	names = slices.DeleteFunc(slices.Sorted(slices.Values(names)), func(name string) bool {
		return publish.CheckNetwork(name) != nil
	})
	summaries := make([]summary, len(names))
	reads, ctx := errgroup.WithContext(ctx)
	reads.SetLimit(parallelReads)
	for i, name := range names {
		reads.Go(func() (err error) {
			summaries[i], err = summarize(ctx, source, name)
			return err
		})
	}
	return summaries, reads.Wait()
}

func summarize(ctx context.Context, source Source, network string) (summary, error) {
	u, err := source.Latest(ctx, network)
	if errors.Is(err, publish.ErrNoUpdate) {
		return summary{Network: network, Status: publish.StatusWarmingUp}, nil
	}
	if err != nil {
		return summary{}, err
	}
	// A pointer into the update would keep all of it in memory.
	window := u.Window
	return summary{
		Network: network, Status: u.Status, Window: &window, Fit: u.Fit,
		Nodes: len(u.Nodes), Edges: len(u.Edges), Changes: len(u.Changes), Diagnostics: len(u.Diagnostics),
	}, nil
}
