package monitor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// learnPeers regresses each error on the others of its row, and returns the residuals.
func (f *fitting) learnPeers(errors table) table {
	known, residuals := make(table, len(errors)), make(table, len(errors))
	for c, column := range errors {
		if column != nil {
			known[c] = f.zeros(len(column))
			for k, value := range column {
				if !math.IsNaN(value) {
					known[c][k] = clip(value, spikeSize)
				}
			}
		}
	}
	for _, g := range f.groups {
		channels := slices.DeleteFunc(slices.Clone(g.channels), func(c int) bool { return errors[c] == nil })
		measured := f.regression.measure(known, channels, errorDepth)
		for _, c := range g.sensors {
			if errors[c] == nil {
				continue
			}
			h, column := &f.habits[c], f.take(len(errors[c]))
			copy(column, errors[c])
			if measured {
				h.Peers, _, _ = f.regression.predict(c, mostPeers, func(other, lag int) bool { return (other == c) == (lag > 0) })
			}
			for _, t := range h.Peers {
				if t.Lag == 0 {
					floats.AddScaled(column, -t.Weight, errors[t.Channel])
				} else {
					floats.AddScaled(column[t.Lag:], -t.Weight, known[c][:len(column)-t.Lag])
				}
			}
			size, _ := typicalSize(column)
			h.Rest, residuals[c] = max(size, leastRest), column
			floats.Scale(1/h.Rest, column)
			h.Oddness = oddness(column)
		}
	}
	return residuals
}

func oddness(residuals []float64) float64 {
	var squares, count float64
	for _, residual := range residuals {
		if residual = clip(residual, 4); !math.IsNaN(residual) {
			squares, count = squares+residual*residual, count+1
		}
	}
	return short(math.Abs(squares/max(count, 1) - 1))
}

// energyFloor keeps a quiet stretch from counting as spread.
const energyFloor = 0.25

// logEnergy is the logarithm of a mean square.
func logEnergy(squares, count float64) float64 { return math.Log(energyFloor + squares/count) }

// leastDeviation is about that of logEnergy over so many normal values.
func leastDeviation(count int) float64 { return math.Sqrt(2/float64(count+1)) / (1 + energyFloor) }

func (f *fitting) learnEnergies(residuals table) {
	if len(f.predicted) == 0 {
		return
	}
	length := len(f.levels[0])
	squares, counts := f.zeros(length), f.zeros(length)
	for c, column := range residuals {
		if column == nil {
			continue
		}
		var blocks tally
		var energies, leanings wander
		for part := range chunks {
			first, end := chunk(part, length)
			for k := first; k < end; k += blockRows {
				var block tally
				for i, value := range column[k : k+blockRows] {
					if !math.IsNaN(value) {
						block.add(value)
						squares[k+i], counts[k+i] = squares[k+i]+value*value, counts[k+i]+1
					}
				}
				if block.count > 0 {
					energy := logEnergy(block.squares, block.count)
					blocks.add(energy)
					energies[part].sum, energies[part].weight = energies[part].sum+energy, energies[part].weight+1
					leanings[part].sum, leanings[part].weight = leanings[part].sum+clip(block.sum, 2*blockRows), leanings[part].weight+block.count
				}
			}
		}
		f.habits[c].Energy, f.habits[c].ShiftTrust = newNorm(blocks, &energies, blockRows), leanings.trust(1)
	}
	var rows tally
	var energies wander
	for part := range chunks {
		first, end := chunk(part, length)
		for k := first; k < end; k++ {
			if 2*counts[k] >= float64(len(f.predicted)) {
				energy := logEnergy(squares[k], counts[k])
				rows.add(energy)
				energies[part].sum, energies[part].weight = energies[part].sum+energy, energies[part].weight+1
			}
		}
	}
	f.energy = newNorm(rows, &energies, len(f.predicted))
}

// newNorm describes energies that are each of so many residuals.
func newNorm(all tally, parts *wander, residuals int) norm {
	deviation := max(all.deviation(), leastDeviation(residuals))
	return norm{short(all.mean()), short(deviation), short(parts.trust(deviation * deviation))}
}
