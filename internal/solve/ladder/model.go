// Package ladder fits a reversible diffusion together with whatever else moves its sensors.
//
// For channels at unit variance and time in rows, the model is
//
//	x(k+1) = A·x(k) + B·u(k) + w(k) + Σ b·d(k),    y(k) = x(k) + r(k),
//
// where A = D⁻¹·e^{−K}·D for a positive diagonal D and a symmetric K with no
// positive entry off its diagonal. The disturbances w may last, each driver d
// reaches every node, and the sensor noise r is white.
//
// Whatever the inputs do, v(k) = y(k+1) − A·y(k) − B·u(k) is then stationary,
// with covariances in closed form. The likelihood is that of the newest v in a
// Hankel column given the others: a prediction error, which feedback does not
// bias. See docs/likelihood.md.
package ladder

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// Parameters is one model. A term whose parameters are all zero is absent.
type Parameters struct {
	// Rates holds K_ii on its diagonal, and the rate −K_ij of each link below it.
	Rates *mat.Dense
	// LogScales is log D.
	LogScales []float64
	// LogSizes makes each node's disturbances larger or smaller than its scale implies.
	LogSizes []float64
	// Noise is the variance of r. It is negative for a sensor that averages over its period.
	Noise []float64
	// Spread[0] is the share κ of a period for which disturbances spread before a
	// row is read. Their covariance is D⁻¹·h(κ·K)·D⁻¹, with h(λ) = (1 − e^{−2λ})/(2λ).
	Spread []float64
	// Colour is (artanh φ, θ) in w(k) = φ·w(k−1) + e(k) + θ·e(k−1). OwnPoles adds to artanh φ at each node.
	Colour, OwnPoles []float64
	// Input is B by rows.
	Input   []float64
	Drivers []Driver

	// values is the storage of all the above.
	values []float64
}

// Driver is an unmeasured input. Nothing is assumed of its course: its past is
// unknown, and its newest value is whatever the past rows predict best, plus a surprise.
type Driver struct {
	// Exposure is b. It is about as large as the disturbances.
	Exposure []float64
	// Surprise[0] is the logarithm of 1 plus the variance of the surprise.
	Surprise []float64
}

// NewParameters returns a model whose parameters are all zero.
func NewParameters(sensors, inputs, drivers int) *Parameters {
	m := &Parameters{values: make([]float64, sensors*(sensors+4+inputs)+3+drivers*(sensors+1))}
	rest := m.values
	take := func(count int) (taken []float64) {
		taken, rest = rest[:count:count], rest[count:]
		return taken
	}
	m.Rates = mat.NewDense(sensors, sensors, take(sensors*sensors))
	m.LogScales, m.LogSizes, m.Noise, m.OwnPoles = take(sensors), take(sensors), take(sensors), take(sensors)
	m.Spread, m.Colour, m.Input = take(1), take(2), take(sensors*inputs)
	for range drivers {
		m.Drivers = append(m.Drivers, Driver{take(sensors), take(1)})
	}
	return m
}

func (m *Parameters) sensors() int { return len(m.LogScales) }

func (m *Parameters) inputs() int { return len(m.Input) / m.sensors() }

// withDrivers returns a copy with the first so many drivers. Any that it adds are zero.
func (m *Parameters) withDrivers(drivers int) *Parameters {
	other := NewParameters(m.sensors(), m.inputs(), drivers)
	copy(other.values, m.values)
	return other
}

func (m *Parameters) clone() *Parameters { return m.withDrivers(len(m.Drivers)) }

// K returns the symmetric matrix of the network.
func (m *Parameters) K() *mat.Dense {
	k := mat.DenseCopyOf(m.Rates)
	for i := range m.sensors() {
		for j, rate := range m.Rates.RawRowView(i)[:i] {
			k.Set(i, j, -rate)
			k.Set(j, i, -rate)
		}
	}
	return k
}

// Link joins nodes I > J.
type Link struct{ I, J int }

// Links lists the pairs with a rate.
func (m *Parameters) Links() (links []Link) {
	for i := range m.sensors() {
		for j, rate := range m.Rates.RawRowView(i)[:i] {
			if rate != 0 {
				links = append(links, Link{i, j})
			}
		}
	}
	return links
}

// Present reports whether a term, given by its parameters, is part of a model.
func Present(term []float64) bool {
	return slices.ContainsFunc(term, func(value float64) bool { return value != 0 })
}

// lasting returns the Cholesky factor of the covariance of so many successive values of a disturbance.
func lasting(pole, zero float64, lags int) (*mat.Dense, error) {
	c := []float64{1 + (pole+zero)*(pole+zero)/(1-pole*pole), (1 + pole*zero) * (pole + zero) / (1 - pole*pole)}
	for len(c) < lags {
		c = append(c, pole*c[len(c)-1])
	}
	m := mat.NewDense(lags, lags, nil)
	m.Apply(func(i, j int, _ float64) float64 { return c[max(i-j, j-i)] }, m)
	factor, err := linalg.Factor(m)
	if err != nil {
		return nil, err
	}
	return factor.Lower(), nil
}

// memories returns what lasting does for each node, with φ and θ shifted by so much.
func (m *Parameters) memories(lags int, byPole, byZero float64) ([]*mat.Dense, error) {
	memories := make([]*mat.Dense, m.sensors())
	for i, own := range m.OwnPoles {
		var err error
		if memories[i], err = lasting(math.Tanh(m.Colour[0]+own+byPole), m.Colour[1]+byZero, lags); err != nil {
			return nil, err
		}
	}
	return memories, nil
}

// memory returns the covariance of so many successive values of a driver.
func (d Driver) memory(lags int) *mat.Dense {
	const unknown = 1e7
	m := linalg.AddToDiagonal(mat.NewDense(lags, lags, nil), unknown)
	m.Set(lags-1, lags-1, math.Expm1(d.Surprise[0]))
	return m
}

// spreadOver is h(λ).
func spreadOver(rate float64) float64 {
	if math.Abs(rate) < 1e-8 {
		return 1 - rate
	}
	return -math.Expm1(-2*rate) / (2 * rate)
}

// spreadSlope is h′(λ).
func spreadSlope(rate float64) float64 {
	if math.Abs(rate) < 1e-4 {
		return 4*rate/3 - 1
	}
	return (math.Exp(-2*rate) - spreadOver(rate)) / rate
}
