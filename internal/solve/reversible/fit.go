package reversible

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

const (
	maxIterations = 100
	// tolerance ends the fit when the next step is this short, in standard
	// errors, as a root mean square over the free parameters.
	tolerance = 0.05
	// followed is the length, in the same units, of a step that ends Follow.
	followed = 1
	// memory is the number of past steps that correct the curvature.
	memory = 5
	// maxScaleStep bounds the change of any θ_i in one step.
	maxScaleStep = 2
	maxHalvings  = 20
)

// Network is a reversible diffusion in x = diag(Scales)·y, with rates per row.
type Network struct {
	K      *mat.Dense
	Scales []float64
}

// Solution is a maximum of the likelihood.
type Solution struct {
	Network
	// Colour is φ.
	Colour     float64
	Iterations int
	// Step is the length of the last move of P, relative to P.
	Step      float64
	Converged bool
	point     *point
}

// Loss is the negative log-likelihood per row, without its constant.
func (s *Solution) Loss() float64 { return s.point.value }

// Fit maximises the likelihood by a projected quasi-Newton method. A nil start
// means independent sensors.
func (m *Moments) Fit(start *Network) (*Solution, error) { return m.fit(start, 0) }

// Follow is Fit from the solution for similar rows. It ends after a whole step
// within sampling error: further steps mostly trade links that exist by chance,
// and Pairs takes one more step in any case.
func (m *Moments) Follow(start *Network) (*Solution, error) {
	if start == nil {
		return m.Fit(nil)
	}
	return m.fit(start, followed)
}

// At takes a model for the solution as it is.
func (m *Moments) At(model *Network) (*Solution, error) {
	p, err := m.evaluate(m.initial(model))
	if err != nil {
		return nil, err
	}
	p.differentiate()
	return &Solution{Network: Network{p.k, p.scales}, Colour: p.colour, point: p}, nil
}

// fit also ends once it has taken a whole step shorter than last.
func (m *Moments) fit(start *Network, last float64) (*Solution, error) {
	s, err := m.At(start)
	if err != nil {
		return nil, err
	}
	p := s.point
	var past []secant
	for !s.Converged && s.Iterations < maxIterations {
		c, err := p.curvature()
		if err != nil {
			return nil, err
		}
		free := c.freePairs(p)
		step := c.correctedStep(p, free, past)
		if !(linalg.Dot(step, p.gradient) < 0) && len(past) > 0 {
			past, step = nil, c.newtonStep(p.at, p.gradient, free)
		}
		squaredLength := -m.rows * linalg.Dot(step, p.gradient) / float64(len(free)+2*m.sensors)
		if squaredLength <= tolerance*tolerance {
			s.Converged = true
			break
		}
		next, whole := p.search(step)
		if next == nil {
			break
		}
		next.differentiate()
		moved := newSecant(p, next)
		if !whole || !(moved.product > 0) {
			past = nil
		}
		if moved.product > 0 {
			past = append(past[max(len(past)-memory+1, 0):], moved)
		}
		n := m.sensors
		s.Step = math.Sqrt(linalg.Dot(moved.step[:n*n], moved.step) / linalg.Dot(next.at[:n*n], next.at))
		s.Iterations++
		p, s.Converged = next, whole && squaredLength < last*last
	}
	s.Network, s.Colour, s.point = Network{p.k, p.scales}, p.colour, p
	return s, nil
}

func (m *Moments) initial(start *Network) parameters {
	at := newParameters(m.sensors)
	precision, logScales := at.split(m.sensors)
	if start != nil {
		precision.Copy(start.K)
		rescale(precision, start.Scales)
		copy(logScales, apply(start.Scales, math.Log))
		return at
	}
	for i := range logScales {
		difference, sum := max(m.difference[0].At(i, i), ridge), max(m.sum[0].At(i, i), ridge)
		rate := 2 * math.Atanh(min(difference/sum, 0.5)) // tanh(λ/2) = Δ/Σ for one sensor
		precision.Set(i, i, 4/(difference+sum))
		logScales[i] = math.Log(precision.At(i, i)/rate) / 2
	}
	return at
}

// search halves the step until it lowers the value. It returns nil if none does.
func (p *point) search(step parameters) (next *point, whole bool) {
	length := 1.0
	_, scaleStep := step.split(p.moments.sensors)
	for _, move := range scaleStep {
		length = min(length, maxScaleStep/math.Abs(move))
	}
	promised := linalg.Dot(step, p.gradient)
	for range maxHalvings {
		at := slices.Clone(p.at)
		addScaled(at, length, step)
		if next, err := p.moments.evaluate(at); err == nil && next.value <= p.value+1e-2*length*promised {
			return next, length == 1
		}
		length /= 2
	}
	return nil, false
}

// secant is a past step with the change of the gradient along it.
type secant struct {
	step, change parameters
	product      float64
}

func newSecant(from, to *point) secant {
	s := secant{step: slices.Clone(to.at), change: slices.Clone(to.gradient)}
	addScaled(s.step, -1, from.at)
	addScaled(s.change, -1, from.gradient)
	s.product = linalg.Dot(s.step, s.change)
	return s
}

// correctedStep wraps the two loops of L-BFGS around newtonStep. Past steps
// supply what the curvature leaves out: the model's misfit and the pull of φ.
func (c *curvature) correctedStep(p *point, free []pair, past []secant) parameters {
	gradient, shares := slices.Clone(p.gradient), make([]float64, len(past))
	for k, s := range slices.Backward(past) {
		shares[k] = linalg.Dot(s.step, gradient) / s.product
		addScaled(gradient, -shares[k], s.change)
	}
	step := c.newtonStep(p.at, gradient, free)
	plain := slices.Clone(step)
	for k, s := range past {
		addScaled(step, -shares[k]-linalg.Dot(s.change, step)/s.product, s.step)
	}
	n := p.moments.sensors
	for i := range n {
		for j := range i {
			bound := -p.at[i*n+j]
			if excess := step[i*n+j] - bound; excess > 0 || (excess < 0 && plain[i*n+j] == bound) {
				b := c.block(i, j)
				step[i*n+j], step[j*n+i] = bound, bound
				step[i*n+i] -= excess * b.followI
				step[j*n+j] -= excess * b.followJ
			}
		}
	}
	return step
}
