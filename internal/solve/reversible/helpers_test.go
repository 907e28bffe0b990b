package reversible

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/window"
)

func momentsOf(t *testing.T, plant *simulate.Plant, rows int) *Moments {
	t.Helper()
	batch, w := plant.Record(rows), window.New(0, window.Shape{Depth: span})
	for k := range rows {
		w.Push(int64(k), batch.Row(k))
	}
	sums := w.Moments(0, int64(rows))
	data, err := identify.FromMoments(sums, sums.Channels, nil, 1)
	if err != nil {
		t.Fatal(err)
	}
	m, err := NewMoments(data)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// network returns a random graph with its rates multiplied by speed, and the moments of a recording.
func network(t *testing.T, nodes, rows int, speed float64, seed uint64) (*mat.Dense, *Moments) {
	t.Helper()
	random := simulate.Rand(seed)
	weights := simulate.Graph(nodes, random)
	weights.Scale(speed, weights)
	return weights, momentsOf(t, simulate.Disturbed(weights, 0.2*speed, random), rows)
}

func solve(t *testing.T, m *Moments, start *Network) *Solution {
	t.Helper()
	s, err := m.Fit(start)
	if err != nil || !s.Converged {
		t.Fatalf("got %+v, %v", s, err)
	}
	return s
}
