package latent

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// triangle is the place of entry (i, j) in a packed symmetric matrix.
func triangle(i, j int) int { return max(i, j)*(max(i, j)+1)/2 + min(i, j) }

// equations is a least-squares problem with a guess, which decides what the equations leave open.
type equations struct {
	rows, sides, guess []float64
}

func (e *equations) add(side float64) []float64 {
	e.rows, e.sides = append(e.rows, make([]float64, len(e.guess))...), append(e.sides, side)
	return e.rows[len(e.rows)-len(e.guess):]
}

func (e *equations) solve() ([]float64, error) {
	design, guess := mat.NewDense(len(e.sides), len(e.guess), e.rows), mat.NewDense(len(e.guess), 1, e.guess)
	normal, residual := linalg.Mul(design.T(), design), linalg.Mul(design, guess)
	residual.Sub(mat.NewDense(len(e.sides), 1, e.sides), residual)
	ridge := 1e-11*mat.Trace(normal)/float64(len(e.guess)) + 1e-100
	for k := range e.guess {
		normal.Set(k, k, normal.At(k, k)+ridge)
	}
	factor, err := linalg.Factor(normal)
	if err != nil {
		return nil, fmt.Errorf("symmetrising the model: %w", err)
	}
	guess.Add(guess, factor.Solve(linalg.Mul(design.T(), residual)))
	return e.guess, nil
}

// symmetryEquations has the packed P as unknowns, followed by the factors on s² if the scales are unknown.
func (p *Problem) symmetryEquations(r realization, target *mat.Dense) *equations {
	n := p.nodes()
	e := &equations{guess: make([]float64, triangle(n, 0))}
	for i := range n {
		e.guess[triangle(i, i)] = 1
		if p.Shape.Scaled {
			e.guess = append(e.guess, 1)
		}
	}
	spread := scaledIdentity(n, -mat.Trace(r.a)/float64(n))
	spread.Add(spread, r.a)
	weight := math.Sqrt(float64(n)) / max(mat.Norm(spread, 2), 1e-100)
	for i := range n {
		for j := range i {
			row := e.add(0)
			for k := range n {
				row[triangle(k, j)] += weight * spread.At(i, k)
				row[triangle(i, k)] -= weight * spread.At(j, k)
			}
		}
		if p.Shape.Scaled && i == 0 { // any multiple of a solution would do, so fix the sum
			row := e.add(10 * float64(n-len(p.unsensed())))
			for _, j := range p.nodesWhere(p.sensed) {
				row[triangle(n, 0)+j] = 10
			}
		}
	}
	for i := range p.Data.Sensors {
		for j := range i + 1 {
			p.addOutputEquation(e, r.c.RawRowView(i), r.c.RawRowView(j), target.RawRowView(i), target.RawRowView(j))
		}
	}
	return e
}

// addOutputEquation asks that xᵀ·P·y be the inner product of the target rows u and v.
func (p *Problem) addOutputEquation(e *equations, x, y, u, v []float64) {
	weight := 1 / max(floats.Norm(u, 2)*floats.Norm(v, 2), 1e-100)
	row := e.add(0)
	for k := range x {
		for l := range y {
			row[triangle(k, l)] += weight * x[k] * y[l]
		}
		if p.Shape.Scaled {
			row[triangle(len(x), 0)+k] = -weight * u[k] * v[k]
		} else {
			e.sides[len(e.sides)-1] += weight * u[k] * v[k]
		}
	}
}

// addOwnInputEquations asks, with the given weight, that the input of each node
// with a sensor of its own act at that node alone: P·cᵀ is then parallel to b.
func (p *Problem) addOwnInputEquations(e *equations, r realization, weight float64) {
	_, input, err := p.mapsImages(r)
	if err != nil { // the one-step matrix is near enough for a start
		input = r.b
	}
	for j, node := range p.InputNodes {
		sensor := p.ownSensor(node)
		if sensor < 0 {
			continue
		}
		b, c := unit(mat.Col(nil, j, input)), unit(slices.Clone(r.c.RawRowView(sensor)))
		for i := range b {
			row := e.add(0)
			for l := range c {
				row[triangle(i, l)] += weight * c[l]
				for k := range b {
					row[triangle(k, l)] -= weight * b[i] * b[k] * c[l]
				}
			}
		}
	}
}

// ownSensor returns the first sensor that reads the node and no other, or −1.
func (p *Problem) ownSensor(node int) int {
	return slices.IndexFunc(linalg.Span(0, p.Data.Sensors), func(sensor int) bool {
		return slices.Equal(p.nodesWhere(func(other int) bool { return p.Output.At(sensor, other) != 0 }), []int{node})
	})
}

// unit scales x to unit length, in place.
func unit(x []float64) []float64 {
	floats.Scale(1/max(floats.Norm(x, 2), 1e-100), x)
	return x
}
