package ladder

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// derivatives holds what the derivatives at a point are made of.
//
// With Γ the covariance of v and η = Γ_past⁻¹·v_past, a change of the model
// moves the whitened error by J = W·(∂v − ∂Γ·η). Further columns, in which
// η = Wᵀ·F, give the change of the error's covariance C by the same formula.
// The gradient is then ⟨J, residual⟩, and the Fisher information ⟨J, J′⟩ if F·Fᵀ = I/2.
// F·Fᵀ = (C + I)/4 is the same where the model holds, and does not overshoot where it is far off.
type derivatives struct {
	*point
	residual *mat.Dense
	// dual is η. pushFilter and pushDual are Lᵀ·Wᵀ and Lᵀ·η, where L takes e to w.
	dual, pushFilter, pushDual stack
	// noiseFilter and noiseDual are Tᵀ·Wᵀ and Tᵀ·η, where T takes y to v.
	noiseFilter, noiseDual stack
	// states holds the readings less their likeliest noise, and carried is R·noiseFilter.
	states, carried, known stack
}

func (p *point) differentiate() (*derivatives, error) {
	n, lags, width := p.sensors(), p.v.lags, p.v.columns
	// The last n columns of the signals reach only the newest row, so they can be given the second job.
	past := width - n
	d := &derivatives{point: p, dual: stackOf(p.cov.Solve(p.v.matrix()), lags)}
	addScaled(d.dual.data, -1, entries(linalg.Mul(p.filter.matrix(), p.errors)))
	covariance := linalg.Mul(p.errors, p.errors.T())
	halfway := linalg.AddToDiagonal(mat.DenseCopyOf(covariance), 1)
	halfway.Scale(0.25, halfway)
	factor, err := linalg.Factor(halfway)
	if err != nil {
		return nil, err
	}
	d.dual.matrix().Slice(0, lags*n, past, width).(*mat.Dense).Mul(p.filter.matrix(), factor.Lower())
	d.residual = mat.DenseCopyOf(p.errors)
	d.residual.Slice(0, n, past, width).(*mat.Dense).Scale(0.5, factor.Whiten(linalg.AddToDiagonal(covariance, -1)).T())
	d.pushFilter, d.pushDual = p.filter.backEach(p.lasts), d.dual.backEach(p.lasts)
	d.noiseFilter, d.noiseDual = p.filter.backThrough(p.step), d.dual.backThrough(p.step)
	d.states, d.carried = p.record.readings.span(0, lags).leading(past, width), d.noiseFilter.span(0, lags).weighted(p.Noise)
	addScaled(d.states.data, -1, d.noiseDual.weighted(p.Noise).data)
	d.known = p.record.inputs
	return d, nil
}

// jacobian adds the J of one parameter to dst.
type jacobian func(dst []float64)

// dyad adds alpha times the J of a change of rank one, given by the indices of its two vectors.
type dyad func(dst []float64, alpha float64, i, j int)

// along is stack.along, where a nil basis is the identity.
func along(s stack, basis *mat.Dense) stack {
	if basis == nil {
		return s
	}
	return s.along(basis)
}

// ofStep is for the changes left_i·right_jᵀ of A, which are columns of the two bases.
func (d *derivatives) ofStep(left, right *mat.Dense) dyad {
	filter, dual, states, carried := along(d.filter, left), along(d.dual, left), along(d.states, right), along(d.carried, right)
	return func(dst []float64, alpha float64, i, j int) {
		addOuter(dst, -alpha, filter, i, states, j)
		addOuter(dst, alpha, carried, j, dual, i)
	}
}

// ofPushes is like ofStep for the covariance of the disturbances.
func (d *derivatives) ofPushes(left, right *mat.Dense) dyad {
	filter, dual := along(d.pushFilter, left), along(d.pushDual, right)
	return func(dst []float64, alpha float64, i, j int) { addOuter(dst, -alpha, filter, i, dual, j) }
}

// ofRates returns the J of the entry (i, j) of Parameters.Rates, nearly. The gradient does not rest on it.
//
// A change E of K changes e^{−K} by −∫₀¹ e^{−s·K}·E·e^{−(1−s)·K} ds, which Gauss's rule with one
// point or two turns into a low rank. For h(K), the change is taken to be −|h′|^½·E·|h′|^½.
func (d *derivatives) ofRates() func(i, j int) jacobian {
	ones, spread, points := slices.Repeat([]float64{1}, d.sensors()), d.Spread[0], []float64{0.5}
	if d.rates[len(d.rates)-1]-d.rates[0] > 1 {
		points = []float64{0.5 - 0.5/math.Sqrt(3), 0.5 + 0.5/math.Sqrt(3)}
	}
	var steps []dyad
	for _, s := range points {
		left, right := d.ofK(func(rate float64) float64 { return decay(s * rate) }), d.ofK(func(rate float64) float64 { return decay((1 - s) * rate) })
		steps = append(steps, d.ofStep(linalg.Rescaled(linalg.Reciprocals(d.scales), left, ones), linalg.Rescaled(d.scales, right, ones)))
	}
	root := linalg.Rescaled(d.sizes, d.ofK(func(rate float64) float64 { return math.Sqrt(-spreadSlope(spread * rate)) }), ones)
	pushes := d.ofPushes(root, root)
	add := func(dst []float64, sign float64, i, j int) {
		for _, step := range steps {
			step(dst, sign/float64(len(steps)), i, j)
		}
		if spread > 0 {
			pushes(dst, sign*spread, i, j)
		}
	}
	return func(i, j int) jacobian {
		return func(dst []float64) {
			if i == j {
				add(dst, -1, i, i)
				return
			}
			add(dst, 1, i, j)
			add(dst, 1, j, i)
		}
	}
}

// rateGradient returns the exact gradient by every entry of Parameters.Rates.
func (d *derivatives) rateGradient(residual *mat.Dense) *mat.Dense {
	byStep := mat.DenseCopyOf(contract(d.carried, residual, d.dual).T())
	byStep.Sub(byStep, contract(d.filter, residual, d.states))
	byStep = linalg.Mul(d.modes.T(), linalg.Rescaled(linalg.Reciprocals(d.scales), byStep, d.scales), d.modes)
	byPushes := linalg.Mul(d.modes.T(), linalg.Rescaled(d.sizes, contract(d.pushFilter, residual, d.pushDual), d.sizes), d.modes)
	// In the basis of the modes, f(K) changes entry by entry, by the divided differences of f.
	spread := d.Spread[0]
	byStep.Apply(func(a, b int, value float64) float64 {
		x, y := d.rates[a], d.rates[b]
		ofDecay, ofSpread := -decay(x), spread*spreadSlope(spread*x)
		if math.Abs(x-y) > 1e-6 {
			ofDecay, ofSpread = (decay(x)-decay(y))/(x-y), (spreadOver(spread*x)-spreadOver(spread*y))/(x-y)
		}
		return value*ofDecay - byPushes.At(a, b)*ofSpread
	}, byStep)
	byK := linalg.Mul(d.modes, byStep, d.modes.T())
	linalg.Symmetrize(byK)
	byK.Apply(func(i, j int, value float64) float64 {
		if i == j {
			return value
		}
		return -2 * value
	}, byK)
	return byK
}

// ofNodes returns the J of a node's LogScales and of its LogSizes.
func (d *derivatives) ofNodes() (scale, size func(i int) jacobian) {
	after, before := d.ofStep(d.step, nil), d.ofStep(nil, mat.DenseCopyOf(d.step.T()))
	rows, columns := d.ofPushes(nil, d.pushes), d.ofPushes(d.pushes, nil)
	scale = func(i int) jacobian {
		return func(dst []float64) {
			after(dst, 1, i, i)
			before(dst, -1, i, i)
			rows(dst, -1, i, i)
			columns(dst, -1, i, i)
		}
	}
	size = func(i int) jacobian {
		return func(dst []float64) {
			rows(dst, 1, i, i)
			columns(dst, 1, i, i)
		}
	}
	return scale, size
}

func (d *derivatives) ofNoise(i int) jacobian {
	return func(dst []float64) { addOuter(dst, -1, d.noiseFilter, i, d.noiseDual, i) }
}

func (d *derivatives) ofInput(k int) jacobian {
	return func(dst []float64) { addOuter(dst, -1, d.filter, k/d.inputs(), d.known, k%d.inputs()) }
}

func (d *derivatives) ofSpread(int) jacobian {
	change := linalg.Rescaled(d.sizes, d.ofK(func(rate float64) float64 { return rate * spreadSlope(d.Spread[0]*rate) }), d.sizes)
	return func(dst []float64) {
		addScaled(dst, -1, entries(linalg.Mul(d.pushFilter.along(change).matrix().T(), d.pushDual.matrix())))
	}
}

// ofColour returns the J of each node's part in Colour[k]. A central difference is precise enough for these few scalars.
func (d *derivatives) ofColour(k int) func(i int) jacobian {
	const step = 1e-5
	var shift [2]float64
	shift[k] = step
	slopes, errAbove := d.memories(d.dual.lags, shift[0], shift[1])
	below, errBelow := d.memories(d.dual.lags, -shift[0], -shift[1])
	if errAbove != nil || errBelow != nil {
		return func(int) jacobian { return func([]float64) {} }
	}
	for i, slope := range slopes {
		slope.Sub(slope, below[i])
		slope.Scale(1/(2*step), slope)
	}
	filter, dual := d.filter.backEach(slopes), d.dual.backEach(slopes)
	pushedFilter, pushedDual := d.pushFilter.along(d.pushes), d.pushDual.along(d.pushes)
	return func(i int) jacobian {
		return func(dst []float64) {
			addOuter(dst, -1, filter, i, pushedDual, i)
			addOuter(dst, -1, pushedFilter, i, dual, i)
		}
	}
}

// ofAll is the J of a parameter that adds to one of each node.
func (d *derivatives) ofAll(ofNode func(i int) jacobian) func(int) jacobian {
	return func(int) jacobian {
		return func(dst []float64) {
			for i := range d.sensors() {
				ofNode(i)(dst)
			}
		}
	}
}

// ofDriver returns the J of the Exposure and of the Surprise of driver k.
func (d *derivatives) ofDriver(k int) (exposure, surprise func(i int) jacobian) {
	driver, newest := d.Drivers[k], d.dual.lags-1
	filter, dual, memory := d.filter.along(column(driver.Exposure)), d.dual.along(column(driver.Exposure)), driver.memory(d.dual.lags)
	mixedFilter, course := filter.mixed(memory), dual.mixed(memory)
	addScaled(course.row(newest), 1, d.foreseen.RawRowView(k))
	exposure = func(i int) jacobian {
		return func(dst []float64) {
			addOuter(dst, -1, d.filter, i, course, 0)
			addOuter(dst, -1, mixedFilter, 0, d.dual, i)
		}
	}
	surprise = func(int) jacobian {
		return func(dst []float64) {
			addOuter(dst, -math.Exp(driver.Surprise[0]), filter.span(newest, newest+1), 0, dual.span(newest, newest+1), 0)
		}
	}
	return exposure, surprise
}
