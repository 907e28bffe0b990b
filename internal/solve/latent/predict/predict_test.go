package predict

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/window"
)

// recorded returns a noisy record of three sensors on five nodes, and the model behind it.
func recorded(t *testing.T, seed uint64, stepState, stepInput bool) (*Record, System) {
	t.Helper()
	const length = 3000
	random := simulate.Rand(seed)
	weights := simulate.Graph(5, random)
	plant := simulate.Diffusion(weights, random)
	m := System{State: simulate.Laplacian(weights, -1, -0.2), Input: simulate.Laplacian(simulate.Graph(5, random), 1, 1), StepState: stepState, StepInput: stepInput}
	plant.Hold(m.State, m.Input)
	plant.Observed = linalg.Span(0, 3)
	if m.Output = linalg.Pick(linalg.Identity(5), plant.Observed, linalg.Span(0, 5)); stepState {
		m.State = plant.A
	}
	if stepInput {
		m.Input = plant.B
	}
	w, batch := window.New(length, window.Shape{Depth: 10}), plant.Record(length)
	for k := range length {
		w.Push(int64(k), batch.Row(k))
	}
	d, err := identify.FromMoments(w.Moments(0, length), plant.Observed, linalg.Span(3, 8), 0.1)
	if err != nil {
		t.Fatal(err)
	}
	record, err := NewRecord(d)
	if err != nil {
		t.Fatal(err)
	}
	return record, m
}

func evaluated(t *testing.T, r *Record, m System) *Errors {
	t.Helper()
	e, err := r.Evaluate(m)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestTheTrueModelHasTheDevianceOfChanceAndAWrongOneMore(t *testing.T) {
	const trials = 16
	sum := 0.0
	for seed := range uint64(trials) {
		record, m := recorded(t, seed, false, false)
		e := evaluated(t, record, m)
		sum += (e.Deviance - e.Freedom) / e.Spread
		m.State.Scale(1.3, m.State)
		if wrong := evaluated(t, record, m); wrong.Deviance < e.Freedom+10*e.Spread || wrong.Fit >= e.Fit {
			t.Errorf("seed %d: a wrong model has deviance %.0f and fit %.3f, the true one %.0f and %.3f", seed, wrong.Deviance, wrong.Fit, e.Deviance, e.Fit)
		}
	}
	if score := sum / math.Sqrt(trials); math.Abs(score) > 3 {
		t.Errorf("the deviance is off by %.1f standard errors on average", score)
	}
}

func TestTheGradientIsThatOfTheDeviance(t *testing.T) {
	for _, timing := range [][2]bool{{false, false}, {false, true}, {true, true}} {
		record, m := recorded(t, 1, timing[0], timing[1])
		m.State.Scale(0.9, m.State)
		e := evaluated(t, record, m)
		sensitivity, err := e.Linearize()
		if err != nil {
			t.Fatal(err)
		}
		for part, matrix := range []*mat.Dense{State: m.State, Input: m.Input, Output: m.Output} {
			const h = 1e-6
			term := Term{Part: Part(part), Column: []Entry{{1, 1}, {2, -2}}, Row: []Entry{{4, 1}}}
			deviance := func(step float64) float64 {
				saved := mat.DenseCopyOf(matrix)
				defer matrix.Copy(saved)
				matrix.Set(1, 4, matrix.At(1, 4)+step)
				matrix.Set(2, 4, matrix.At(2, 4)-2*step)
				return evaluated(t, record, m).Deviance
			}
			got, want := -2*e.Samples*sensitivity.Jacobian([]Direction{{term}}).Gradient()[0], (deviance(h)-deviance(-h))/(2*h)
			if math.Abs(got-want) > 1e-4*math.Abs(want) {
				t.Errorf("timing %v, part %d: got %g, want %g", timing, part, got, want)
			}
		}
	}
}
