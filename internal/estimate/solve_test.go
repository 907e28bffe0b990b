package estimate

import (
	"encoding/json"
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

func TestTheFirstReleasesMemoryKeepsItsModel(t *testing.T) {
	for stored, want := range map[string]estimator{
		`{"start":{"diagonal":[1],"scales":[1],"nuisance":[1,0,3,5,1.1,4.2,8]},"estimator":"likelihood"}`: plain{detrended: true},
		`{"start":{"diagonal":[1],"scales":[1],"nuisance":[0,0,3,5,1.1,4.2,8]},"estimator":"likelihood"}`: plain{},
		`{"start":{"diagonal":[1]},"estimator":"closed_loop"}`:                                            instruments{},
	} {
		var memory Memory
		if err := json.Unmarshal([]byte(stored), &memory); err != nil {
			t.Fatal(err)
		}
		for _, e := range []estimator{plain{}, plain{detrended: true}, instruments{}, ladder{}} {
			if e.Made(memory.hint()) != (e == want) {
				t.Errorf("%#v is wrong about %s", e, stored)
			}
		}
	}
}
