package simulate

import (
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// Structure describes unit masses on springs: ÿ = −(L + Ground·I)·y − Damping·ẏ + force,
// where L is the Laplacian of the springs' stiffness, per second squared.
type Structure struct {
	Ground, Damping float64
	Period          time.Duration
	// Measured records the forces as inputs. Unknown ones of a tenth of their size remain.
	Measured bool
}

// Springs returns a structure that white forces shake, with a sensor of displacement at
// each mass and no sensor noise. The velocities follow the displacements in the state.
func Springs(stiffness *mat.Dense, s Structure, random *rand.Rand) *Plant {
	masses, _ := stiffness.Dims()
	plant := &Plant{Period: s.Period, Observed: linalg.Span(0, masses), Random: random}
	plant.RewireSprings(stiffness, s)
	return plant
}

// RewireSprings gives a plant from Springs a new stiffness. It replaces Disturb.
func (p *Plant) RewireSprings(stiffness *mat.Dense, s Structure) {
	n, _ := stiffness.Dims()
	motion, forcing := mat.NewDense(2*n, 2*n, nil), mat.NewDense(2*n, n, nil)
	restoring := Laplacian(stiffness, -1, -s.Ground)
	for i := range n {
		copy(motion.RawRowView(n+i), restoring.RawRowView(i))
		motion.Set(i, n+i, 1)
		motion.Set(n+i, n+i, -s.Damping)
		forcing.Set(n+i, i, 1)
	}
	p.Hold(motion, forcing)
	effect, size, forces := p.B, 0.1, make([]float64, n)
	if !s.Measured {
		p.B, size = nil, 1
	}
	p.Disturb = func(_ int, x []float64) {
		for i := range forces {
			forces[i] = size * p.Random.NormFloat64()
		}
		for i := range x {
			x[i] += linalg.Dot(effect.RawRowView(i), forces)
		}
	}
}
