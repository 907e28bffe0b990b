package httpapi

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/topowatch/topowatch/publish"
)

const (
	// A list is reused for reuseFactor times as long as it took to make. A few
	// networks are then always fresh, and thousands cost a bounded share of the
	// worker's time however many clients ask.
	reuseFactor = 20
	maxReuse    = 30 * time.Second
)

type summaryCache struct {
	mu        sync.Mutex
	summaries []publish.Summary
	expires   time.Time
}

// get returns the networks with standing alarms first, and otherwise by name.
func (c *summaryCache) get(ctx context.Context, source Source) ([]publish.Summary, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	began := time.Now()
	if began.Before(c.expires) {
		return c.summaries, nil
	}
	summaries, err := source.Summaries(ctx)
	if err != nil {
		return nil, err
	}
	summaries = slices.DeleteFunc(summaries, func(s publish.Summary) bool { return publish.CheckNetwork(s.Network) != nil })
	slices.SortFunc(summaries, func(a, b publish.Summary) int {
		return cmp.Or(cmp.Compare(min(len(b.Standing), 1), min(len(a.Standing), 1)), cmp.Compare(a.Network, b.Network))
	})
	c.summaries, c.expires = summaries, time.Now().Add(min(reuseFactor*time.Since(began), maxReuse))
	return summaries, nil
}

// overview is the list of networks. Its counts are of all of them, whatever the filter and the limit.
type overview struct {
	Networks   []publish.Summary `json:"networks"`
	Total      int               `json:"total"`
	Alarmed    int               `json:"alarmed"`
	Unreliable int               `json:"unreliable"`
}

// newOverview lists the first networks whose name holds the filter, or whose status begins with it.
func newOverview(summaries []publish.Summary, filter string, limit int) overview {
	o := overview{Networks: []publish.Summary{}, Total: len(summaries)}
	filter = strings.ReplaceAll(strings.ToLower(filter), " ", "_")
	for _, s := range summaries {
		o.Alarmed += min(len(s.Standing), 1)
		if s.Status == publish.StatusUnreliable {
			o.Unreliable++
		}
		if len(o.Networks) < limit && (strings.HasPrefix(string(s.Status), filter) || strings.Contains(strings.ToLower(s.Network), filter)) {
			o.Networks = append(o.Networks, s)
		}
	}
	return o
}
