package latent

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// estimate is the weight that a parameter has, or would get as an edge.
type estimate struct {
	parameter
	value, stdErr float64
	fitted        bool
	// paceErr is the error, beyond stdErr, that a hidden node's uncertain pace adds. It has no bearing on whether an edge exists.
	paceErr float64
}

func (e estimate) score() float64 { return e.value / e.stdErr }

// testParameters sets f.estimates for the given parameters. Those that are not fitted get
// the first Gauss-Newton step that they would take, which is the score test.
func (f *fit) testParameters(wanted []parameter) error {
	q := f.local
	factor, err := q.factor(invisible)
	if err != nil {
		return err
	}
	covariance := factor.Inverse()
	held := mat.DenseCopyOf(covariance)
	if f.undriven() {
		for _, k := range f.paces() {
			q.pin(held, make([]float64, len(q.unit)), k, 0)
		}
	}
	var absent []parameter
	f.estimates = nil
	for _, p := range wanted {
		if k := slices.Index(q.parameters, p); k >= 0 {
			whole, own := f.stdErr(q.unit[k], 1/covariance.At(k, k)), f.stdErr(q.unit[k], 1/held.At(k, k))
			f.estimates = append(f.estimates, estimate{p, f.at(p), own, true, math.Sqrt(max(whole*whole-own*own, 0))})
		} else {
			absent = append(absent, p)
		}
	}
	const batch = 256 // bounds the Jacobian's memory
	for some := range slices.Chunk(absent, batch) {
		if err := f.testAbsent(factor, some); err != nil {
			return err
		}
	}
	return nil
}

func (f *fit) testAbsent(factor *linalg.Cholesky, absent []parameter) error {
	directions, err := f.directions(f.dynamics, absent)
	if err != nil {
		return err
	}
	q := f.local
	jacobian := q.sensitivity.Jacobian(directions)
	shared := q.jacobian.Cross(jacobian)
	for k, unit := range q.unit {
		floats.Scale(unit, shared.RawRowView(k))
	}
	shared = factor.Whiten(shared)
	pending, gradient, information := factor.Whiten(q.gradient), jacobian.Gradient(), jacobian.Diagonal()
	for c, p := range absent {
		whole := max(information[c], 1e-100)
		own := whole
		for k := range q.unit {
			own -= shared.At(k, c) * shared.At(k, c)
			gradient[c] -= shared.At(k, c) * pending.At(k, 0)
		}
		e := estimate{parameter: p, stdErr: f.stdErr(1/math.Sqrt(whole), own/whole)}
		if e.stdErr < unknowable {
			e.value = gradient[c] / own
		}
		f.estimates = append(f.estimates, e)
	}
	return nil
}

// unknowable is the standard error of a weight on which the data say nothing.
const unknowable = 1e12

// stdErr returns the standard error of a parameter of which the others cannot mimic the given share.
func (f *fit) stdErr(unit, share float64) float64 {
	if !(share > 1000*invisible) {
		return unknowable
	}
	return min(unit/math.Sqrt(share*f.errors.Samples), unknowable)
}

// widen returns the fit with the pairs let in that failed their test and yet may
// weigh half a typical edge. Holding those at zero would bias the other weights
// and understate their errors.
func (f *fit) widen() *fit {
	typical := f.typicalWeights()
	reach := func(e estimate) float64 { return (e.value + 2*e.stdErr) / typical[e.class] }
	open := slices.DeleteFunc(slices.Clone(f.estimates), func(e estimate) bool {
		return e.fitted || !(e.stdErr < typical[e.class]) || e.value < 0 || reach(e) < 0.5
	})
	if len(open) == 0 || f.misfits() {
		return f
	}
	slices.SortStableFunc(open, func(a, b estimate) int { return cmp.Compare(reach(b), reach(a)) })
	wide, err := f.including(open).refine()
	if err != nil || wide.testParameters(wide.optional()) != nil {
		return f
	}
	return wide
}
