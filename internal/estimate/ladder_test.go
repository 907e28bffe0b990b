package estimate_test

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

const (
	noisyModel   = publish.FirstOrder + publish.WithSensorNoise
	lastingModel = noisyModel + publish.WithLastingDisturbances
	weatherModel = noisyModel + publish.WithCommonDriver
)

func kicked(weights *mat.Dense, noise float64, random *rand.Rand) *simulate.Plant {
	plant := simulate.Kicked(weights, 0.5, random)
	plant.SensorNoise = noise
	return plant
}

func outdoors(nodes int, seed uint64) (*mat.Dense, *simulate.Plant) {
	random := simulate.Rand(seed)
	weights := simulate.Graph(nodes, random)
	return weights, kicked(weights, 0.15, random).Expose(6, simulate.Weather(random))
}

func TestEachPlantGetsTheSimplestAdequateModel(t *testing.T) {
	for name, c := range map[string]struct {
		build func(*mat.Dense, *rand.Rand) *simulate.Plant
		model config.Model
		want  publish.Dynamics
	}{
		"white disturbances": {want: publish.FirstOrder, build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant { return simulate.Disturbed(w, 0.2, r) }},
		"very noisy sensors": {want: noisyModel, build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant { return kicked(w, 1.5, r) }},
		"gusts":              {want: lastingModel, build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant { return kicked(w, 0.02, r).Prolong(0.9) }},
		"gusts, and no leak": {want: lastingModel, model: config.Model{Graph: "laplacian"}, build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
			return simulate.Kicked(w, 0, r).Prolong(0.7)
		}},
		"weather": {want: weatherModel, build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
			return kicked(w, 0.15, r).Expose(6, simulate.Weather(r))
		}},
		"gusts and weather": {want: lastingModel + publish.WithCommonDriver, build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
			return kicked(w, 0.05, r).Prolong(0.8).Expose(3, simulate.Weather(r))
		}},
		"thermostats": {want: weatherModel, model: config.Model{Inputs: config.Names{simulate.Outdoor}}, build: simulate.Rooms},
	} {
		t.Run(name, func(t *testing.T) {
			random := simulate.Rand(41)
			weights := simulate.Graph(10, random)
			u := tracktest.Fit(t, c.model, c.build(weights, random).Record(15000))
			if tracktest.WantGraph(t, u, weights, 0.12); u.Dynamics != c.want || u.WeightUnit != publish.PerSecond {
				t.Errorf("got %s in %s, want %s", u.Dynamics, u.WeightUnit, c.want)
			}
		})
	}
}

func TestTheLadderDoesNotDependOnUnits(t *testing.T) {
	weights, plant := outdoors(10, 42)
	tracktest.WantGraph(t, tracktest.Fit(t, config.Model{}, tracktest.Edit(plant.Record(10000), func(_, channel int, value float64) float64 {
		return 300 + value*[]float64{1e-3, 1.8, 1e4}[channel%3]
	})), weights, 0.12)
}

func TestAStreamUnderWeatherStaysWarmAndFindsACut(t *testing.T) {
	weights, plant := outdoors(10, 43)
	model := config.Model{Window: config.Rows(4000), Every: config.Rows(500)}
	before := plant.Record(6000)
	a, b, _ := simulate.Pick(weights, true, plant.Random)
	simulate.Link(weights, a, b, 0)
	plant.Hold(simulate.Laplacian(weights, -1, -0.5), nil)
	updates := tracktest.Follow(t, model, before, plant.Record(6000))
	for _, u := range updates[8:] {
		if u.Status != publish.StatusOK || u.Dynamics != weatherModel || !u.Convergence.Warm {
			t.Errorf("position %d: %s by %s, %+v, %v", u.Window.Position, u.Status, u.Dynamics, u.Convergence, u.Diagnostics)
		}
	}
	events := tracktest.Events(updates)
	if len(events) == 0 || slices.ContainsFunc(events, func(e tracktest.Event) bool {
		return e.Source != simulate.NodeName(a) || e.Target != simulate.NodeName(b) || e.Position <= 6000
	}) {
		t.Errorf("n%d–n%d was cut, and the changes are %v", a, b, events)
	}
}

func TestTheLadderResumesFromACheckpoint(t *testing.T) {
	_, plant := outdoors(8, 44)
	var batches []*ingest.Batch
	for range 14 {
		batches = append(batches, plant.Record(250))
	}
	whole := tracktest.Feed(t, tracktest.Start(t, tracktest.Sliding), batches, 1)
	resumed := tracktest.Resume(t, tracktest.Sliding, tracktest.Stored(t, whole[9].Checkpoint), batches)
	want, _ := json.Marshal(whole[len(whole)-1].Update)
	if got, _ := json.Marshal(resumed[len(resumed)-1].Update); string(got) != string(want) || whole[9].Update.Dynamics != weatherModel {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestAChangeOfModelIsNoChangeOfTheWiring(t *testing.T) {
	for seed := range uint64(3) {
		_, plant := disturbed(10, seed)
		calm := plant.Record(4000)
		updates := tracktest.Follow(t, tracktest.Sliding, calm, plant.Expose(2, simulate.Lasting(0.95, plant.Random)).Record(4000))
		first, last := updates[8], updates[len(updates)-1]
		if events := tracktest.Events(updates); first.Dynamics != publish.FirstOrder || last.Dynamics != weatherModel || len(events) > 0 {
			t.Errorf("seed %d: from %s to %s, with changes %v", seed, first.Dynamics, last.Dynamics, events)
		}
	}
}

func TestTooFewRowsAreNeverOK(t *testing.T) {
	for seed := range uint64(4) {
		_, network := disturbed(12, seed)
		_, underWeather := outdoors(12, seed)
		for _, batch := range []*ingest.Batch{network.Record(120), underWeather.Record(200), unlinked(12, seed).Record(100)} {
			u := tracktest.Fit(t, config.Model{}, batch)
			if tracktest.WantDiagnostic(t, u, publish.TooFewRows); u.Status == publish.StatusOK {
				t.Errorf("seed %d: %d rows are ok", seed, len(batch.Times))
			}
		}
	}
}

func TestAWindowThatIsMostlyAGapIsNotOK(t *testing.T) {
	_, plant := tracktest.Diffusion(6, 45)
	before := plant.Record(2000)
	plant.Record(1700)
	if u := tracktest.Fit(t, tracktest.Sliding, before, plant.Record(320)); u.Status == publish.StatusOK {
		t.Errorf("%d of %d rows are ok", u.Usage.Rows, u.Window.Rows)
	}
}

func TestEdgesThatOnlyOneHalfShowsAreNotOK(t *testing.T) {
	// Halfway the network becomes another, and so do its disturbances: no one model is adequate.
	weights, plant := disturbed(16, 46)
	before := plant.Record(8000)
	weights.Copy(simulate.Graph(16, plant.Random))
	plant.RewireDisturbed(weights, 0.2)
	u := tracktest.Fit(t, config.Model{}, before, plant.Prolong(0.95).Record(8000))
	if u.Status == publish.StatusOK {
		t.Errorf("ok by %s, with %d edges", u.Dynamics, len(u.Edges))
	}
}

func TestConvergenceShowsAChangeAndTheRowsBehindAGraph(t *testing.T) {
	weights, plant := tracktest.Diffusion(10, 47)
	before := plant.Record(3000)
	a, b, _ := simulate.Pick(weights, true, plant.Random)
	simulate.Link(weights, a, b, 0)
	plant.Rewire(weights)
	updates := tracktest.Follow(t, tracktest.Sliding, before, plant.Record(3000))
	farthest := slices.MaxFunc(updates, func(a, b *publish.Update) int { return int(1e6 * (a.Convergence.Distance - b.Convergence.Distance)) })
	first, last := updates[7].Convergence, updates[len(updates)-1].Convergence
	if first.Distance != 0 || last.Distance <= 0 || farthest.Convergence.Distance < 5*last.Distance || farthest.Window.Position <= 3000 {
		t.Errorf("distances: %g at first, %g at %d, %g at last", first.Distance, farthest.Convergence.Distance, farthest.Window.Position, last.Distance)
	}
	long := tracktest.Fit(t, config.Model{}, plant.Record(18000)).Convergence
	if ratio := last.RelativeStdErr / long.RelativeStdErr; ratio < 2.5 || ratio > 4.5 {
		t.Errorf("nine times the rows make the errors %.1f times smaller", ratio)
	}
}

// BenchmarkWeather measures 12 sensors under weather: a first fit of 20,000 rows, and each update of a stream.
func BenchmarkWeather(b *testing.B) {
	_, plant := outdoors(12, 1)
	b.Run("first", func(b *testing.B) { benchFirst(b, plant.Record(20000)) })
	b.Run("update", func(b *testing.B) { tracktest.BenchUpdates(b, tracktest.Sliding, plant) })
}

func benchFirst(b *testing.B, batch *ingest.Batch) {
	b.ReportAllocs()
	for b.Loop() {
		tracker, discard := tracktest.Start(b, config.Model{}), func(track.Output) error { return nil }
		if err := tracker.Add(1, batch, discard); err != nil {
			b.Fatal(err)
		}
		if err := tracker.Finish(discard); err != nil {
			b.Fatal(err)
		}
	}
}
