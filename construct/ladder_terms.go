package construct

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/solve/ladder"
	"github.com/topowatch/topowatch/internal/solve/reversible"
)

// Terms holds what Ladder found beside the network, in the channels' units and with time in rows.
type Terms struct {
	// Noise is the variance of each sensor's noise. It is negative where a sensor averages over its period.
	Noise []float64 `json:"noise"`
	// Pole and Zero describe lasting disturbances w(k) = Pole·w(k−1) + e(k) + Zero·e(k−1).
	Pole float64 `json:"pole,omitempty"`
	Zero float64 `json:"zero,omitempty"`
	// OwnPoles is nil unless the nodes' disturbances last differently. It then adds to artanh Pole at each.
	OwnPoles []float64 `json:"own_poles,omitempty"`
	// Spread is 0 if disturbances act at the rows, and 1 if they act all the time between them.
	Spread float64 `json:"spread,omitempty"`
	// LogSizes is nil unless some nodes are disturbed more than their capacities imply.
	LogSizes []float64 `json:"log_sizes,omitempty"`
	Drivers  []Driver  `json:"drivers,omitempty"`
	// Input is the one-step input matrix, by rows.
	Input []float64 `json:"input,omitempty"`
}

// Driver is an influence on many nodes that nobody records.
type Driver struct {
	// Exposure says how much it moves each node, up to a common factor.
	Exposure []float64 `json:"exposure"`
	// Surprise is log(1 + v), for the variance v of what the past does not predict of the driver.
	Surprise float64 `json:"surprise"`
}

// suspendLadder stores a model in the channels' units, which the next window shares.
func suspendLadder(m *ladder.Parameters, d *identify.Data) *Start {
	scales := make([]float64, d.Sensors)
	for i, logScale := range m.LogScales {
		scales[i] = math.Exp(logScale)
	}
	start := suspendDiffusion(reversible.Network{K: m.K(), Scales: scales}, d)
	t := &Terms{Noise: slices.Clone(m.Noise), Pole: math.Tanh(m.Colour[0]), Zero: m.Colour[1], Spread: m.Spread[0], Input: slices.Clone(m.Input)}
	if ladder.Present(m.LogSizes) {
		t.LogSizes = slices.Clone(m.LogSizes)
	}
	if ladder.Present(m.OwnPoles) {
		t.OwnPoles = slices.Clone(m.OwnPoles)
	}
	var exposures [][]float64
	for k, driver := range m.Drivers {
		exposures = append(exposures, slices.Clone(driver.Exposure))
		t.Drivers = append(t.Drivers, Driver{exposures[k], driver.Surprise[0]})
	}
	changeUnits(d, 1, t.Noise, t.Input, exposures)
	start.Terms = t
	return start
}

// resumeLadder undoes suspendLadder. It returns nil for a start of another shape.
func resumeLadder(start *Start, d *identify.Data) *ladder.Parameters {
	network := resumeDiffusion(start, d)
	if network == nil || start.Terms == nil || len(start.Terms.Input) != d.Sensors*d.Inputs {
		return nil
	}
	t := start.Terms
	m := ladder.NewParameters(d.Sensors, d.Inputs, len(t.Drivers))
	for i, scale := range network.Scales {
		m.LogScales[i] = math.Log(scale)
		for j := range i {
			m.Rates.Set(i, j, math.Abs(network.K.At(i, j)))
		}
		m.Rates.Set(i, i, network.K.At(i, i))
	}
	m.Colour[0], m.Colour[1], m.Spread[0] = math.Atanh(t.Pole), t.Zero, t.Spread
	copy(m.Noise, t.Noise)
	copy(m.LogSizes, t.LogSizes)
	copy(m.OwnPoles, t.OwnPoles)
	copy(m.Input, t.Input)
	var exposures [][]float64
	for k, driver := range m.Drivers {
		copy(driver.Exposure, t.Drivers[k].Exposure)
		driver.Surprise[0], exposures = t.Drivers[k].Surprise, append(exposures, driver.Exposure)
	}
	changeUnits(d, -1, m.Noise, m.Input, exposures)
	return m
}

// changeUnits goes from channels at unit variance to their own units for a power of 1, and back for −1.
func changeUnits(d *identify.Data, power float64, noise, input []float64, exposures [][]float64) {
	for i := range d.Sensors {
		factor := math.Pow(d.Scale[i], power)
		noise[i] *= factor * factor
		for _, exposure := range exposures {
			exposure[i] *= factor
		}
		for j, scale := range d.Scale[d.Sensors:] {
			input[i*d.Inputs+j] *= factor / math.Pow(scale, power)
		}
	}
}
