package ladder

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/window"
)

func record(t testing.TB, b *ingest.Batch, sensors, depth int) *Record {
	t.Helper()
	w := window.New(0, window.Shape{Depth: depth, Inputs: append(make([]bool, sensors), true, true)})
	for k := range b.Times {
		w.Push(int64(k), b.Row(k))
	}
	d, err := identify.FromMoments(w.Moments(0, int64(len(b.Times))), linalg.Span(0, sensors), linalg.Span(sensors, len(b.Channels)), 0.1)
	if err != nil {
		t.Fatal(err)
	}
	r, err := NewRecord(d)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestTheGradientIsThatOfTheLoss(t *testing.T) {
	random := simulate.Rand(1)
	weights := simulate.Graph(5, random)
	plant := simulate.Kicked(weights, 0.5, random).Expose(1, simulate.Lasting(0.9, random))
	plant.B, plant.SensorNoise = mat.NewDense(5, 2, []float64{1, 0, 0, 1, 1, 1, 0, 0, 0, 2}), 0.3
	r := record(t, plant.Record(1000), 5, 5)
	m, err := r.Start(2)
	if err != nil {
		t.Fatal(err)
	}
	m.Colour[0], m.Colour[1] = 0.4, 0.2
	for i := range 5 {
		m.Noise[i], m.LogSizes[i] = 0.01*random.Float64(), random.Float64()/2
		m.OwnPoles[i] = random.Float64()
		m.Rates.Set(i, i/2, 0.3+random.Float64()/4)
	}
	p, err := r.evaluate(m)
	if err != nil {
		t.Fatal(err)
	}
	moved := m.clone()
	d, err := p.differentiate()
	if err != nil {
		t.Fatal(err)
	}
	u := d.newUnknowns(moved, AnyTerms)
	for k, parameter := range u.parameters {
		const step = 1e-5
		var losses [2]float64
		for side := range losses {
			*parameter.value = parameter.from + step*float64(2*side-1)
			at, err := r.evaluate(moved)
			if err != nil {
				t.Fatal(err)
			}
			losses[side] = at.loss
		}
		*parameter.value = parameter.from
		if slope := (losses[1] - losses[0]) / (2 * step) * r.best.rows; math.Abs(slope-u.gradient[k]) > 1e-3*(r.best.rows+math.Abs(slope)) {
			t.Errorf("parameter %d: the gradient is %g, and the slope %g", k, u.gradient[k], slope)
		}
	}
}
