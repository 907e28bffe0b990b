package latent

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// frame is one member of the consistent set: the models that differ from the
// fitted one by a rotation of the null space of C, and so predict alike.
type frame struct {
	// s is S. The columns of b are those of the input matrix, each multiplied
	// by its entry of weights, then the zero mode of a Laplacian, then the faint directions.
	s, b    *mat.Dense
	weights []float64
	// distance is how far the frame is from a sparse graph of the right kind.
	distance   float64
	iterations int
}

func (f *frame) clone() *frame {
	return &frame{s: mat.DenseCopyOf(f.s), b: mat.DenseCopyOf(f.b), weights: slices.Clone(f.weights), iterations: f.iterations}
}

// freedom describes the rotations that leave C as it is.
type freedom struct {
	// axes lists the columns of basis that span the null space of C. basis is nil if they are nodes.
	axes  []int
	basis *mat.Dense
	// pinned lists the nodes that no rotation moves.
	pinned []int
}

// unitOutput returns C in symmetric coordinates, with rows of unit length.
func (p *Problem) unitOutput(scales []float64) *mat.Dense {
	c := p.scaledOutput(scales)
	for i := range p.Data.Sensors {
		floats.Scale(1/max(floats.Norm(c.RawRowView(i), 2), 1e-100), c.RawRowView(i))
	}
	return c
}

func (p *Problem) freedom(scales []float64) (freedom, error) {
	c := p.unitOutput(scales)
	values, vectors, err := linalg.EigenSym(linalg.Mul(c.T(), c))
	if err != nil {
		return freedom{}, fmt.Errorf("null space of C: %w", err)
	}
	nullity := slices.IndexFunc(values, func(v float64) bool { return v > 1e-12*values[len(values)-1] })
	if hidden := p.unsensed(); len(hidden) == nullity {
		return freedom{axes: hidden, pinned: p.nodesWhere(p.sensed)}, nil
	}
	pinned := p.nodesWhere(func(node int) bool {
		return !slices.ContainsFunc(vectors.RawRowView(node)[:max(nullity, 0)], func(v float64) bool { return math.Abs(v) > 1e-7 })
	})
	return freedom{axes: linalg.Span(0, max(nullity, 0)), basis: vectors, pinned: pinned}, nil
}

// onAxes runs turn with the frames expressed in the freedom's basis. It may change the first.
func (r freedom) onAxes(turn func(), frames ...*frame) {
	if r.basis == nil {
		turn()
		return
	}
	for _, f := range frames {
		f.s, f.b = linalg.Mul(r.basis.T(), f.s, r.basis), linalg.Mul(r.basis.T(), f.b)
	}
	turn()
	f := frames[0]
	f.s, f.b = linalg.Mul(r.basis, f.s, r.basis.T()), linalg.Mul(r.basis, f.b)
}

// approach moves f toward the target within the consistent set, by one sweep of plane rotations.
func (r freedom) approach(f, target *frame, firstFaint int) {
	r.onAxes(func() {
		r.yield(f, target, firstFaint)
		for k, a := range r.axes {
			for _, b := range r.axes[:k] {
				f.rotate(a, b, f.bestAngle(target, a, b))
			}
		}
	}, f, target)
}

// bestAngle takes one Newton step on the distance to the target, over the rotations of the plane (a, b).
func (f *frame) bestAngle(target *frame, a, b int) float64 {
	var along, across float64
	overlap := func(m, t *mat.Dense) {
		ma, mb, ta, tb := m.RawRowView(a), m.RawRowView(b), t.RawRowView(a), t.RawRowView(b)
		for k := range ma {
			along += ma[k]*ta[k] + mb[k]*tb[k]
			across += mb[k]*ta[k] - ma[k]*tb[k]
		}
	}
	overlap(f.s, target.s)
	overlap(f.b, target.b)
	// The 2×2 block turns from both sides. Its trace stays, and the rest turns twice as fast.
	faa, fbb, fab := f.s.At(a, a), f.s.At(b, b), f.s.At(a, b)
	taa, tbb, tab := target.s.At(a, a), target.s.At(b, b), target.s.At(a, b)
	along += (faa-fbb)*(taa-tbb) + 2*fab*tab - faa*taa - fbb*tbb
	return math.Atan2(across, along)
}

func (f *frame) rotate(a, b int, angle float64) {
	sin, cos := math.Sincos(angle)
	for _, m := range [2]*mat.Dense{f.s, f.b} {
		x, y := m.RawRowView(a), m.RawRowView(b)
		for k := range x {
			x[k], y[k] = cos*x[k]+sin*y[k], cos*y[k]-sin*x[k]
		}
	}
	raw := f.s.RawMatrix()
	for k := range raw.Rows {
		row := raw.Data[k*raw.Stride:]
		row[a], row[b] = cos*row[a]+sin*row[b], cos*row[b]-sin*row[a]
	}
}

// reflect changes the sign of one coordinate.
func (f *frame) reflect(a int) {
	for _, row := range [2][]float64{f.s.RawRowView(a), f.b.RawRowView(a)} {
		for k := range row {
			row[k] = -row[k]
		}
	}
	for k := range f.s.RawMatrix().Rows {
		f.s.Set(k, a, -f.s.At(k, a))
	}
}

// shake turns count of the free axes at random.
func (r freedom) shake(f *frame, count int, random *rand.Rand) {
	r.onAxes(func() {
		chosen := random.Perm(len(r.axes))[:min(count, len(r.axes))]
		for k, a := range chosen {
			if random.IntN(2) == 0 {
				f.reflect(r.axes[a])
			}
			for _, b := range chosen[:k] {
				f.rotate(r.axes[a], r.axes[b], 2*math.Pi*random.Float64())
			}
		}
	}, f)
}

// matchInputs applies the rotation that takes f.b nearest to target.b (Procrustes).
func (r freedom) matchInputs(f, target *frame) (err error) {
	r.onAxes(func() {
		var best *mat.Dense
		if len(r.axes) == 0 {
			return
		}
		if best, err = polar(linalg.Pick(linalg.Mul(target.b, f.b.T()), r.axes, r.axes)); err != nil {
			return
		}
		rotation := linalg.Identity(f.s.RawMatrix().Rows)
		for k, a := range r.axes {
			for l, b := range r.axes {
				rotation.Set(a, b, best.At(k, l))
			}
		}
		f.s, f.b = linalg.Mul(rotation, f.s, rotation.T()), linalg.Mul(rotation, f.b)
	}, f, target)
	return err
}
