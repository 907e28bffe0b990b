package track_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/publish"
)

func TestASlowSensorThatAnExportFilledInIsSlow(t *testing.T) {
	const rows, stride = 6001, 4
	for _, slope := range []float64{0, 1} {
		weights, plant := tracktest.Diffusion(roomCount, 44)
		batch := inRooms(plant.Record(rows), asIs)
		for k := range rows {
			if past := k % stride; past > 0 {
				before, after := batch.Row(k - past)[3], batch.Row(k - past + stride)[3]
				batch.Row(k)[3] = before + slope*(after-before)*float64(past)/stride
			}
		}
		u := tracktest.Fit(t, config.Model{}, tracktest.Edit(batch, func(_, _ int, v float64) float64 { return math.Round(1e3*v) / 1e3 }))
		tracktest.WantGraph(t, u, weights, 0.08)
		tracktest.WantDiagnostic(t, u, publish.FilledValues, "n3")
		if u = tracktest.Fit(t, tracktest.Sliding, batch); u.Status != publish.StatusOK {
			t.Errorf("with a window it is %s: %+v", u.Status, u.Diagnostics)
		}
	}
}

func TestALevelThatFollowsItsPumpHasNoClockOffset(t *testing.T) {
	random := simulate.Rand(45)
	batch := simulate.Disturbed(simulate.Graph(4, random), 0.2, random).Record(2000)
	level, on := 3.0, 0.0
	for k := range batch.Times {
		if level < 2 {
			on = 1
		} else if level > 4.5 {
			on = 0
		}
		batch.Times[k] = int64(k) * int64(15*time.Minute)
		demand := 1 + 0.4*math.Sin(2*math.Pi*float64(k)/96) + 0.05*random.NormFloat64()
		for i, v := range []float64{level, 90 * on, 30 + level + 12*on - 3*demand*demand, 25 + level + 6*on - 4*demand*demand} {
			batch.Row(k)[i] = v + 0.1*float64(min(i, 1))*random.NormFloat64()
		}
		level += (90*on - 50*demand) / 500
	}
	u := tracktest.Fit(t, config.Model{}, batch)
	if slices.ContainsFunc(u.Diagnostics, func(d publish.Diagnostic) bool { return d.Code == publish.ClockOffset }) {
		t.Errorf("got %+v", u.Diagnostics)
	}
}
