package updatetest

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/topowatch/topowatch/publish"
)

// Store is an httpapi.Source in memory. The zero value is empty and ready.
type Store struct {
	mu      sync.Mutex
	updates map[string][]*publish.Update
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

// Networks implements httpapi.Source.
func (s *Store) Networks(context.Context) ([]string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.updates)), s.err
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
