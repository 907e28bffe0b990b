package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
)

// steadyWindows is the length of a steady run after its first window.
const steadyWindows = 12

// nuisance is a plant whose readings are tampered with row by row, although nothing changes.
type nuisance struct {
	plantKind
	tamper func(k int, row []float64, random *rand.Rand)
}

var nuisances = []nuisance{
	{plantKind: plantKind{name: "heavy tails", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		return kicked(w, r).ShapeDisturbances(func(_ int, pushes []float64) {
			for i := range pushes {
				pushes[i] *= math.Exp(r.NormFloat64())
			}
		})
	}}},
	{plantKind{name: "outages, and 2% of the values missing", build: simulate.Diffusion}, func(k int, row []float64, random *rand.Rand) {
		for i := range row {
			if k%3000 > 2800 || random.IntN(50) == 0 {
				row[i] = math.NaN()
			}
		}
	}},
	{plantKind{name: "rooms with thermostats, temperatures only", build: withWalls(simulate.Rooms)}, func(_ int, row []float64, _ *rand.Rand) {
		for i := plantNodes; i < len(row); i++ {
			row[i] = math.NaN()
		}
	}},
	{plantKind: plantKind{name: "rooms with modulating valves", model: config.Model{Inputs: config.Names{simulate.Outdoor}}, build: withWalls(simulate.RoomsWithValves)}},
	{plantKind{name: "idle for a third of every 1,440 rows", build: kicked}, func(k int, row []float64, random *rand.Rand) {
		for i := range row {
			if row[i] += 20; k%1440 >= 960 {
				row[i] = 0.02 * random.NormFloat64()
			}
		}
	}},
}

// steadyTable counts the alarms of plants to which nothing happens.
func steadyTable(runs int) (table, error) {
	t := newTable("False alarms on steady simulations", "Plant", "Windows", "Alarms")
	var kinds []nuisance
	for _, kind := range plantKinds {
		kinds = append(kinds, nuisance{plantKind: kind})
	}
	total := 0
	for _, kind := range slices.Concat(kinds, nuisances) {
		count := 0
		for seed := range runs {
			random := simulate.Rand(uint64(seed))
			samples := kind.build(simulate.Graph(plantNodes, random), random).Record((steadyWindows + 1) * windowRows)
			for k := 0; kind.tamper != nil && k < len(samples.Times); k++ {
				kind.tamper(k, samples.Row(k), random)
			}
			alarms, err := monitorAlarms(samples, kind.model.Inputs, windowRows)
			if err != nil {
				return t, fmt.Errorf("%s: %w", kind.name, err)
			}
			count += len(alarms)
		}
		t.add(kind.name, fmt.Sprint(runs*steadyWindows), fmt.Sprint(count))
		total += count
	}
	t.add("all", fmt.Sprint((len(t.rows)-1)*runs*steadyWindows), fmt.Sprint(total))
	return t, nil
}
