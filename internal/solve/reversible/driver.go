package reversible

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

const (
	// The search for a driver ends when its direction moves less than driverTolerance, or after driverRounds.
	driverRounds    = 200
	driverTolerance = 1e-4
	// warmUpRounds find the leading direction for fixed filters.
	warmUpRounds = 20
	// jointRounds alternate between the driver and the network.
	jointRounds = 4
)

// FitWithDriver is Fit with one unmeasured input f that may reach every node.
// As f may depend on all past readings, both a white driver and a weak, smooth
// one are found.
//
// The method is expectation-maximisation. It begins with the f that best
// explains what the sensors share if there are no links, so that sensors which
// share nothing but f come out independent.
func (m *Moments) FitWithDriver(start *Network) (*Solution, error) {
	d, err := m.newDriver()
	if err != nil {
		return nil, err
	}
	d.fitWithoutLinks()
	for round, iterations := 0, 0; ; round++ {
		s, err := d.rest().Fit(start)
		if err != nil {
			return nil, err
		}
		if iterations += s.Iterations; round == jointRounds || round > 0 && s.Iterations == 0 {
			s.Iterations = iterations
			return s, nil
		}
		d.fitBeside(s)
		start = &s.Network
	}
}

// driver is an estimate of f. A filter turns three rows into n innovations, which
// are white but for f; those along direction read f + w, with w at unit variance.
type driver struct {
	*Moments
	// surprise is the covariance of y(k+1) given y(k) and y(k−1).
	surprise *mat.Dense
	// explained is the covariance of the three rows with f at unit variance.
	explained, direction []float64
}

func (m *Moments) newDriver() (*driver, error) {
	n := m.sensors
	block := func(top, bottom, left, right int) *mat.Dense {
		return mat.DenseCopyOf(m.lagged.Slice(top*n, bottom*n, left*n, right*n))
	}
	past, err := linalg.FactorLoaded(block(0, 2, 0, 2), 0)
	if err != nil {
		return nil, fmt.Errorf("covariance of the past: %w", err)
	}
	d := &driver{m, block(2, 3, 2, 3), make([]float64, span*n), make([]float64, n)}
	whitened := past.Whiten(block(0, 2, 2, 3))
	d.surprise.Sub(d.surprise, linalg.Mul(whitened.T(), whitened))
	d.guess()
	return d, nil
}

// guess takes most of the rows' leading principal component for f. Without
// that, each sensor's own filter would absorb a slow driver before it is found.
func (d *driver) guess() {
	const share = 0.99
	n := d.sensors
	// Unequal entries keep the start from being orthogonal to a driver of mixed signs.
	component := make([]float64, span*n)
	for k := range component {
		component[k] = 1 + float64(k%n)/float64(n)
	}
	for range warmUpRounds {
		normalise(component)
		for k := range d.explained {
			d.explained[k] = linalg.Dot(d.lagged.RawRowView(k), component)
		}
		scale := math.Sqrt(share / linalg.Dot(d.explained, component))
		for k, value := range d.explained {
			component[k], d.explained[k] = value, scale*value
		}
	}
	copy(d.direction, component)
	normalise(d.direction)
}

// fitWithoutLinks fits y_i(k+1) = a_i·y_i(k) + c_i·y_i(k−1) + b_i·f(k) + w_i(k).
func (d *driver) fitWithoutLinks() {
	n := d.sensors
	filters, weights := d.ownFilters(d.explained), make([]float64, span*n)
	for round := range warmUpRounds + driverRounds {
		for i, filter := range filters {
			for s, weight := range filter {
				weights[s*n+i] = weight * d.direction[i]
			}
		}
		if !d.expect(weights) {
			return
		}
		if round >= warmUpRounds {
			filters = d.ownFilters(d.explained)
		}
		moved := slices.Clone(d.direction)
		for i, filter := range filters {
			d.direction[i] = filter[0]*d.explained[i] + filter[1]*d.explained[n+i] + filter[2]*d.explained[2*n+i]
		}
		normalise(d.direction)
		if addScaled(moved, -1, d.direction); round > 2*warmUpRounds && linalg.Dot(moved, moved) < driverTolerance*driverTolerance {
			return
		}
	}
}

// fitBeside estimates f from the innovations of a network.
func (d *driver) fitBeside(s *Solution) {
	p := s.point
	whiten := linalg.Rescaled(apply(p.rates, func(rate float64) float64 { return 1 / math.Sqrt(spread(rate)) }), mat.DenseCopyOf(p.vectors.T()), p.scales)
	filter := linalg.Mul(whiten, innovationFilter(s.onSensors(linalg.FromEigen(p.vectors, apply(p.rates, decay))), s.Colour))
	weights := make([]float64, span*d.sensors)
	for range warmUpRounds {
		for a := range d.direction {
			d.direction[a] = linalg.Dot(filter.RawRowView(a), d.explained)
		}
		normalise(d.direction)
		clear(weights)
		for a, share := range d.direction {
			addScaled(weights, share, filter.RawRowView(a))
		}
		if !d.expect(weights) {
			return
		}
	}
}

// ownFilters returns, for each sensor, the weights on its three rows that
// leave w_i at unit variance once the driver is taken out.
func (m *Moments) ownFilters(explained []float64) [][span]float64 {
	n := m.sensors
	filters := make([][span]float64, n)
	for i := range filters {
		cov := func(s, t int) float64 { return m.lagged.At(s*n+i, t*n+i) - explained[s*n+i]*explained[t*n+i] }
		determinant := max(cov(0, 0)*cov(1, 1)-cov(0, 1)*cov(0, 1), ridge*ridge)
		older := (cov(1, 1)*cov(0, 2) - cov(0, 1)*cov(1, 2)) / determinant
		newer := (cov(0, 0)*cov(1, 2) - cov(0, 1)*cov(0, 2)) / determinant
		scale := 1 / math.Sqrt(max(cov(2, 2)-older*cov(0, 2)-newer*cov(1, 2), ridge))
		filters[i] = [span]float64{-older * scale, -newer * scale, scale}
	}
	return filters
}

// expect sets explained, given the weights on the three rows that read f + w.
// What the past predicts of that is all f; of the rest, with variance μ, the
// share 1/μ is w. It reports whether anything is left for f.
func (d *driver) expect(weights []float64) bool {
	n := d.sensors
	shared, unforeseen := make([]float64, span*n), make([]float64, n)
	for k := range shared {
		shared[k] = linalg.Dot(d.lagged.RawRowView(k), weights)
	}
	for i := range unforeseen {
		unforeseen[i] = linalg.Dot(d.surprise.RawRowView(i), weights[2*n:])
	}
	rest := linalg.Dot(unforeseen, weights[2*n:])
	variance := linalg.Dot(shared, weights) - min(rest, 1)
	if !(variance > ridge) {
		return false
	}
	addScaled(shared[2*n:], -1/max(rest, 1), unforeseen)
	clear(d.explained)
	addScaled(d.explained, 1/math.Sqrt(variance), shared)
	return true
}

// rest returns the moments that would remain if f were a known input.
func (d *driver) rest() *Moments {
	rest := *d.Moments
	rest.lagged = mat.DenseCopyOf(d.lagged)
	for k, value := range d.explained {
		addScaled(rest.lagged.RawRowView(k), -value, d.explained)
	}
	rest.filter()
	return &rest
}

func normalise(x []float64) {
	norm := math.Sqrt(linalg.Dot(x, x))
	for i := range x {
		x[i] /= norm
	}
}
