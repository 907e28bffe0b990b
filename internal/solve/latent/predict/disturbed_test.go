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

// undriven returns a record of three sensors on five nodes that only disturbances move, and the system behind it.
func undriven(t *testing.T, seed uint64) (*Record, System) {
	t.Helper()
	const length, sensorNoise = 3000, 0.3
	random := simulate.Rand(seed)
	weights := simulate.Graph(5, random)
	plant := simulate.Disturbed(weights, 0.2, random)
	plant.Observed, plant.SensorNoise = linalg.Span(0, 3), sensorNoise
	w, batch := window.New(length, window.Shape{Depth: 10}), plant.Record(length)
	for k := range length {
		w.Push(int64(k), batch.Row(k))
	}
	d, err := identify.FromMoments(w.Moments(0, length), plant.Observed, nil, 0.1)
	if err != nil {
		t.Fatal(err)
	}
	record, err := NewRecord(d)
	if err != nil {
		t.Fatal(err)
	}
	m := System{State: simulate.Laplacian(weights, -1, -0.2), Output: linalg.Pick(linalg.Identity(5), plant.Observed, linalg.Span(0, 5)), Noise: make([]float64, FirstSensor)}
	for _, scale := range d.Scale {
		m.Noise = append(m.Noise, sensorNoise*sensorNoise/(scale*scale))
	}
	return record, m
}

func TestTheTrueUndrivenSystemHasTheDevianceOfChance(t *testing.T) {
	const trials = 16
	sum := 0.0
	for seed := range uint64(trials) {
		record, m := undriven(t, seed)
		e := evaluated(t, record, m)
		sum += (e.Deviance - e.Freedom) / e.Spread
	}
	if score := sum / math.Sqrt(trials); math.Abs(score) > 3.5 {
		t.Errorf("the mean deviance is %.1f standard errors from chance", score)
	}
}

func TestTheUndrivenGradientIsThatOfTheDeviance(t *testing.T) {
	entry := func(part Part, i, j int) Term { return Term{part, []Entry{{i, 1}}, []Entry{{j, 1}}} }
	for name, direction := range map[string]Direction{
		"edge": {entry(State, 0, 4), entry(State, 4, 0)}, "pace": {entry(State, 3, 3)}, "scale": {entry(Output, 1, 1)},
		"level": {entry(Noise, Level, 0)}, "timing": {entry(Noise, Timing, 0)}, "sensor": {entry(Noise, FirstSensor+2, 0)},
	} {
		moved := func(step float64) *Errors {
			record, m := undriven(t, 1)
			parts := [...]*mat.Dense{State: m.State, Output: m.Output, Noise: mat.NewDense(len(m.Noise), 1, m.Noise)}
			for _, term := range direction {
				parts[term.Part].RawRowView(term.Column[0].Index)[term.Row[0].Index] += step
			}
			return evaluated(t, record, m)
		}
		const h = 1e-5
		e := moved(0)
		sensitivity, err := e.Linearize()
		if err != nil {
			t.Fatal(err)
		}
		got, want := -2*e.Samples*sensitivity.Jacobian([]Direction{direction}).Gradient()[0], (moved(h).Deviance-moved(-h).Deviance)/(2*h)
		if math.Abs(got-want) > 1e-4*math.Abs(want) {
			t.Errorf("%s: got %g, want %g", name, got, want)
		}
	}
}
