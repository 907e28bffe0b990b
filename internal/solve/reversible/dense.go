package reversible

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

func square(n int) *mat.Dense { return mat.NewDense(n, n, nil) }

// entries returns the storage of a matrix that is not a view.
func entries(m *mat.Dense) []float64 { return m.RawMatrix().Data }

func addScaled(dst []float64, weight float64, x []float64) {
	x = x[:len(dst)]
	for i := range dst {
		dst[i] += weight * x[i]
	}
}

func apply(values []float64, f func(float64) float64) []float64 {
	results := make([]float64, len(values))
	for i, value := range values {
		results[i] = f(value)
	}
	return results
}

func inverse(x float64) float64 { return 1 / x }

func decay(rate float64) float64 { return math.Exp(-rate) }

func diagonal(m *mat.Dense) []float64 {
	values := make([]float64, m.RawMatrix().Rows)
	for i := range values {
		values[i] = m.At(i, i)
	}
	return values
}

// rescale replaces m by diag(scales)·m·diag(scales).
func rescale(m *mat.Dense, scales []float64) *mat.Dense {
	for i, left := range scales {
		row := m.RawRowView(i)
		for j, right := range scales {
			row[j] *= left * right
		}
	}
	return m
}

// tabulate returns the symmetric n×n matrix of f(i, j), calling f for j ≤ i.
func tabulate(n int, f func(i, j int) float64) *mat.Dense {
	m := square(n)
	data := entries(m)
	for i := range n {
		for j := range i + 1 {
			value := f(i, j)
			data[i*n+j], data[j*n+i] = value, value
		}
	}
	return m
}

// toModes returns Vᵀ·m·V.
func toModes(vectors, m *mat.Dense) *mat.Dense { return linalg.Mul(vectors.T(), m, vectors) }

// toNodes returns V·m·Vᵀ for a symmetric m.
func toNodes(vectors, m *mat.Dense) *mat.Dense {
	product := linalg.Mul(vectors, m, vectors.T())
	linalg.Symmetrize(product)
	return product
}
