package estimate_test

import (
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/publish"
)

func chainOf(nodes int, weight float64) *mat.Dense {
	weights := mat.NewDense(nodes, nodes, nil)
	for node := range nodes - 1 {
		simulate.Link(weights, node, node+1, weight)
	}
	return weights
}

func TestSensorsThatOnlyFollowTheWeatherAreNotOK(t *testing.T) {
	for seed, noise := range []float64{0.001, 0.01, 0.03} {
		plant := &simulate.Plant{A: mat.NewDense(10, 10, nil), Period: time.Minute, SensorNoise: noise, Random: simulate.Rand(uint64(seed))}
		for node := range 10 {
			plant.A.Set(node, node, 1-0.01*math.Pow(1.4, float64(node)))
		}
		weather := simulate.Weather(plant.Random)
		plant.Disturb = func(_ int, x []float64) {
			outdoor := weather()
			for node := range x {
				x[node] += (1 - plant.A.At(node, node)) * outdoor
			}
		}
		u := tracktest.Fit(t, config.Model{}, plant.Record(5000))
		if tracktest.WantDiagnostic(t, u, publish.WeakExcitation); u.Status != publish.StatusUnreliable {
			t.Errorf("noise %g: %s, with %d edges", noise, u.Status, len(u.Edges))
		}
	}
}

func TestRainOnASoilShowsItsLayersAndConfirmsNoChange(t *testing.T) {
	weights, random := chainOf(5, 0.2), simulate.Rand(1)
	plant := simulate.Kicked(weights, 0.02, random)
	plant.SensorNoise, plant.Disturb = 0.03, func(_ int, x []float64) {
		if random.Float64() < 0.004 {
			x[0] += 5 * random.ExpFloat64()
		}
	}
	updates := tracktest.Follow(t, config.Model{Window: config.Rows(3000), Every: config.Rows(500)}, plant.Record(10000))
	for _, u := range updates[6:] {
		score := simulate.Compare(u.Edges, weights, false)
		if tracktest.WantDiagnostic(t, u, publish.WeakExcitation); u.Status != publish.StatusUnreliable || !score.Exact() || len(u.Changes) > 0 {
			t.Errorf("position %d: %s, %+v, changes %v", u.Window.Position, u.Status, score, u.Changes)
		}
	}
}

func TestTheCycleOfThermostatsIsNoVibration(t *testing.T) {
	const rooms = 8
	weights, random := chainOf(rooms, 0.3), simulate.Rand(1)
	plant := &simulate.Plant{Period: 100 * time.Millisecond, SensorNoise: 0.03, StateNoise: 0.05, Random: random}
	plant.Hold(simulate.Laplacian(weights, -1, -0.15), nil)
	var on [rooms]float64
	weather := simulate.Weather(random)
	plant.Disturb = func(row int, x []float64) {
		outdoor, setting := 5+3*weather(), 17+4*float64(row/72%2)
		for room := range x {
			if math.Abs(x[room]-setting) > 0.5 {
				on[room] = (1 + math.Copysign(1, setting-x[room])) / 2
			}
			x[room] += 0.015*outdoor + on[room]*(0.35+0.02*float64(3*room%rooms))
		}
	}
	u := tracktest.Fit(t, config.Model{}, plant.Record(10000))
	if score := simulate.Compare(u.Edges, weights, false); u.Dynamics != publish.FirstOrder || score.Missed > 0 {
		t.Errorf("got %s, %+v", u.Dynamics, score)
	}
}
