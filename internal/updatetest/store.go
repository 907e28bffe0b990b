package updatetest

import (
	"context"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/topowatch/topowatch/publish"
)

// Store is an httpapi.Source in memory. The zero value is empty and ready.
type Store struct {
	mu      sync.Mutex
	updates map[string][]*publish.Update
	alarms  []publish.Alarm
	err     error
}

// Add makes a network known, and stores any updates for it.
func (s *Store) Add(network string, updates ...*publish.Update) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.updates == nil {
		s.updates = map[string][]*publish.Update{}
	}
	s.updates[network] = append(s.updates[network], updates...)
}

// Raise stores alarms.
func (s *Store) Raise(alarms ...publish.Alarm) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.alarms = append(s.alarms, alarms...)
}

// Fail makes every read return err, until it is called with nil.
func (s *Store) Fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.err = err
}

// Ready implements httpapi.Source.
func (s *Store) Ready() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// Summaries implements httpapi.Source. Every alarm that was raised counts as later than the last update.
func (s *Store) Summaries(ctx context.Context) (summaries []publish.Summary, err error) {
	s.mu.Lock()
	networks := slices.Collect(maps.Keys(s.updates))
	s.mu.Unlock()
	for _, network := range networks {
		last, _ := s.Latest(ctx, network)
		alarms, _ := s.Alarms(ctx, network, math.MaxInt)
		summary := publish.Summarize(network, last)
		summary.Standing = publish.Standing(summary.Standing, alarms)
		summaries = append(summaries, summary)
	}
	return summaries, s.Ready()
}

// Latest implements httpapi.Source.
func (s *Store) Latest(ctx context.Context, network string) (*publish.Update, error) {
	last, err := s.History(ctx, network, 1)
	if err != nil {
		return nil, err
	}
	if len(last) == 0 {
		return nil, publish.ErrNoUpdate
	}
	return last[0], nil
}

// History implements httpapi.Source.
func (s *Store) History(_ context.Context, network string, limit int) ([]*publish.Update, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	updates := s.updates[network]
	return slices.Clone(updates[max(len(updates)-limit, 0):]), s.err
}

// Alarms implements httpapi.Source.
func (s *Store) Alarms(_ context.Context, network string, limit int) ([]publish.Alarm, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	alarms := slices.DeleteFunc(slices.Clone(s.alarms), func(a publish.Alarm) bool { return a.Network != network })
	return alarms[max(len(alarms)-limit, 0):], s.err
}

// Readings implements httpapi.Source, with the [Readings] of the latest update's window.
func (s *Store) Readings(ctx context.Context, network, channel string) (publish.Trace, error) {
	u, err := s.Latest(ctx, network)
	if err != nil {
		return publish.Trace{}, err
	}
	if !slices.ContainsFunc(u.Nodes, func(n publish.Node) bool { return n.ID == channel && n.Observed }) {
		return publish.Trace{}, publish.ErrNoReadings
	}
	return Readings(channel, u.Window.Position-u.Window.Rows, u.Window.Position), nil
}
