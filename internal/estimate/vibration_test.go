package estimate_test

import (
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/publish"
)

var frame = simulate.Structure{Ground: 10, Damping: 0.6, Period: 50 * time.Millisecond}

// springs returns eight masses, whose sensors have a noise of about 2%.
func springs(s simulate.Structure, seed uint64) (*mat.Dense, *simulate.Plant) {
	random := simulate.Rand(seed)
	stiffness := simulate.Graph(8, random)
	stiffness.Scale(20, stiffness)
	plant := simulate.Springs(stiffness, s, random)
	plant.SensorNoise = 5e-4
	return stiffness, plant
}

func TestAStructureIsRecognised(t *testing.T) {
	for name, c := range map[string]struct {
		structure func(*simulate.Structure)
		plant     func(*simulate.Plant)
		reading   func(row, channel int, value float64) float64
	}{
		"displacements":   {},
		"light damping":   {structure: func(s *simulate.Structure) { s.Damping = 0.05 }},
		"heavy damping":   {structure: func(s *simulate.Structure) { s.Damping = 3 }},
		"fast sampling":   {structure: func(s *simulate.Structure) { s.Period /= 5 }},
		"slow sampling":   {structure: func(s *simulate.Structure) { s.Period *= 3 }},
		"measured forces": {structure: func(s *simulate.Structure) { s.Measured = true }},
		"velocities":      {plant: func(p *simulate.Plant) { p.Observed = linalg.Span(8, 16) }},
		"sensor noise":    {plant: func(p *simulate.Plant) { p.SensorNoise *= 10 }},
		"units":           {reading: func(_, channel int, value float64) float64 { return 100 + value*math.Pow(10, float64(channel-3)) }},
		"drift": {reading: func(row, channel int, value float64) float64 {
			return value + 0.03*math.Sin(float64(row*(channel+2))/4000)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			structure := frame
			if c.structure != nil {
				c.structure(&structure)
			}
			stiffness, plant := springs(structure, 1)
			if c.plant != nil {
				c.plant(plant)
			}
			batch := plant.Record(12000)
			if c.reading != nil {
				tracktest.Edit(batch, c.reading)
			}
			for node := range 8 {
				batch.Channels[node] = simulate.NodeName(node)
			}
			u := tracktest.Fit(t, config.Model{}, batch)
			if tracktest.WantGraph(t, u, stiffness, 0.08); u.Dynamics != publish.Vibration || u.WeightUnit != publish.PerSecondSquared {
				t.Errorf("got %s in %s", u.Dynamics, u.WeightUnit)
			}
		})
	}
}

func TestAStructuresErrorBarsCover(t *testing.T) {
	covered, all := 0, 0
	for seed := range uint64(12) {
		stiffness, plant := springs(frame, seed)
		u := tracktest.Fit(t, config.Model{}, plant.Record(4000))
		for _, truth := range simulate.Edges(stiffness, false) {
			all++
			for _, e := range u.Edges {
				if e.Source == truth.Source && e.Target == truth.Target && math.Abs(e.Weight-truth.Weight) < 1.96*e.StdErr {
					covered++
				}
			}
		}
	}
	if share := float64(covered) / float64(all); share < 0.87 || share > 0.995 {
		t.Errorf("95%% intervals cover %d of %d springs", covered, all)
	}
}

func TestAStructureThatTheSensorsMisreadIsNotTrusted(t *testing.T) {
	for name, observed := range map[string][]int{"two masses without a sensor": linalg.Span(0, 6), "mixed sensors": {0, 9, 2, 11, 4, 13, 6, 15}} {
		_, plant := springs(frame, 1)
		plant.Observed = observed
		u := tracktest.Fit(t, config.Model{}, plant.Record(12000))
		if tracktest.WantDiagnostic(t, u, publish.ModelMismatch); u.Status != publish.StatusUnreliable {
			t.Errorf("%s: got %s", name, u.Status)
		}
	}
}

func TestABrokenSpringIsReportedOnce(t *testing.T) {
	stiffness, plant := springs(frame, 2)
	batches := recordBatches(plant, 12, 250)
	a, b, _ := simulate.Pick(stiffness, true, plant.Random)
	simulate.Link(stiffness, a, b, 0)
	plant.RewireSprings(stiffness, frame)
	updates := followWithRestart(t, tracktest.Sliding, append(batches, recordBatches(plant, 12, 250)...))
	wantOnlyCut(t, updates, simulate.NodeName(a), simulate.NodeName(b), 3000, 5000)
	tracktest.WantGraph(t, updates[len(updates)-1], stiffness, 0.1)
}

// BenchmarkVibrationUpdate measures the updates of a structure of eight masses.
func BenchmarkVibrationUpdate(b *testing.B) {
	_, plant := springs(frame, 0)
	tracktest.BenchUpdates(b, tracktest.Sliding, plant)
}
