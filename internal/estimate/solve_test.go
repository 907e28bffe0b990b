package estimate

import (
	"math"
	"testing"

	"github.com/topowatch/topowatch/construct"
)

func TestAGraphThatJSONCannotHoldIsNoticed(t *testing.T) {
	if !finite(&construct.Graph{Fit: 0.5}) {
		t.Error("a finite graph is refused")
	}
	for part, graph := range map[string]construct.Graph{
		"fit":        {Fit: math.NaN()},
		"step":       {Convergence: construct.Convergence{Step: math.Inf(1)}},
		"input edge": {InputEdges: []construct.Edge{{StdErr: math.NaN()}}},
		"warm start": {Next: &construct.Start{Scales: []float64{math.Inf(1)}}},
	} {
		if finite(&graph) {
			t.Errorf("the %s goes unnoticed", part)
		}
	}
}
