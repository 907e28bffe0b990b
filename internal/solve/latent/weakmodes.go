package latent

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// restart sets the origin for a search in which the given number of faint
// directions, those that the sensors see least, are left to the structure.
// The data say little about how such a direction acts on the other hidden nodes.
func (a *aligner) restart(faint int) error {
	n, first := a.nodes(), a.Data.Inputs+1
	faint = min(faint, len(a.axes))
	b := mat.NewDense(n, first+faint, nil)
	b.Copy(a.origin.b.Slice(0, n, 0, first))
	a.origin.b = b
	if faint == 0 {
		return nil
	}
	free := linalg.Identity(n)
	if a.basis != nil {
		free = a.basis
	}
	free = linalg.Pick(free, linalg.Span(0, n), a.axes)
	_, vectors, err := linalg.EigenSym(linalg.Mul(free.T(), a.gramian(), free))
	if err != nil {
		return fmt.Errorf("faint directions: %w", err)
	}
	vectors = linalg.Mul(free, vectors)
	for i := range n {
		copy(b.RawRowView(i)[first:], vectors.RawRowView(i))
	}
	return nil
}

// gramian returns Σ (C·Sᵏ)ᵀ·(C·Sᵏ) for a centred and normalised S, over the powers that reach every node.
func (a *aligner) gramian() *mat.Dense {
	s := scaledIdentity(a.nodes(), -mat.Trace(a.origin.s)/float64(a.nodes()))
	s.Add(s, a.origin.s)
	s.Scale(1/(2*a.strength), s)
	seen, sum := a.unitOutput(a.scales), mat.NewDense(a.nodes(), a.nodes(), nil)
	for range (a.nodes() + a.Data.Sensors - 1) / a.Data.Sensors {
		seen = linalg.Mul(seen, s)
		sum.Add(sum, linalg.Mul(seen.T(), seen))
	}
	return sum
}

// yield takes from the target whatever concerns the faint directions, which are the columns of f.b from first on.
func (r freedom) yield(f, target *frame, first int) {
	n, columns := f.b.Dims()
	direction, gap := make([]float64, n), make([]float64, n)
	for column := first; column < columns; column++ {
		mat.Col(direction, column, f.b)
		own := 0.0
		for _, i := range r.axes {
			have, want := f.s.RawRowView(i), target.s.RawRowView(i)
			gap[i] = 0
			for _, j := range r.axes {
				gap[i] += (want[j] - have[j]) * direction[j]
			}
			own += gap[i] * direction[i]
		}
		floats.AddScaled(gap, -own/2, direction)
		for _, i := range r.axes {
			floats.AddScaled(f.s.RawRowView(i), direction[i], gap)
			floats.AddScaled(f.s.RawRowView(i), gap[i], direction)
		}
		for j := range first {
			lack, pulled := 0.0, false
			for _, i := range r.axes {
				lack, pulled = lack+direction[i]*(target.b.At(i, j)-f.b.At(i, j)), pulled || target.b.At(i, j) != 0
			}
			for k := 0; pulled && k < len(r.axes); k++ {
				f.b.RawRowView(r.axes[k])[j] += lack * direction[r.axes[k]]
			}
		}
	}
}

// unobservable reports whether a change within the errors of a tested fit
// would hide a mode from the sensors altogether (the Hautus test).
func (f *fit) unobservable() bool {
	s, typical := f.matrix(stateEdge), f.typicalWeight(stateEdge)
	values, _, err := linalg.EigenSym(s)
	if f.Shape.Directed || err != nil {
		return false
	}
	var stdErrs []float64
	for _, e := range f.estimates {
		if e.fitted && e.class == stateEdge {
			stdErrs = append(stdErrs, e.stdErr)
		}
	}
	// Beyond a fiftieth of an edge, doubt is a matter of noise and shows in the errors.
	reach := min(max(3*median(stdErrs), weightFloor*typical), typical/50)
	c := f.unitOutput(f.unitScales())
	c.Scale(typical, c)
	seen := linalg.Mul(c.T(), c)
	return slices.ContainsFunc(values, func(value float64) bool {
		shifted := scaledIdentity(f.nodes(), -value)
		shifted.Add(shifted, s)
		test := linalg.Mul(shifted, shifted)
		test.Add(test, seen)
		test.Sub(test, scaledIdentity(f.nodes(), square(reach)))
		_, err := linalg.Factor(test)
		return err != nil
	})
}
