package ladder

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// stack holds a block of rows for each lag, oldest first. Its rows are
// signals: their inner products are covariances.
type stack struct {
	lags, rows, columns int
	data                []float64
}

func newStack(lags, rows, columns int) stack {
	return stack{lags, rows, columns, make([]float64, lags*rows*columns)}
}

// stackOf shares the storage of a matrix that is not a view.
func stackOf(m *mat.Dense, lags int) stack {
	raw := m.RawMatrix()
	return stack{lags, raw.Rows / lags, raw.Cols, raw.Data}
}

func (s stack) matrix() *mat.Dense { return mat.NewDense(s.lags*s.rows, s.columns, s.data) }

func (s stack) blockSize() int { return s.rows * s.columns }

// span shares the blocks from ≤ lag < to.
func (s stack) span(from, to int) stack {
	return stack{to - from, s.rows, s.columns, s.data[from*s.blockSize() : to*s.blockSize()]}
}

func (s stack) block(lag int) *mat.Dense { return s.span(lag, lag+1).matrix() }

func (s stack) clone() stack { return s.leading(s.columns, s.columns) }

// row returns a row, counted through all the blocks.
func (s stack) row(k int) []float64 { return s.data[k*s.columns : (k+1)*s.columns] }

// leading returns the first columns of s, padded with zeros to the given width.
func (s stack) leading(kept, width int) stack {
	result := newStack(s.lags, s.rows, width)
	for k := range s.lags * s.rows {
		copy(result.row(k), s.row(k)[:kept])
	}
	return result
}

// addTurned adds alpha·m·block, or alpha·mᵀ·block, to each block of s, for the blocks of from.
func (s stack) addTurned(alpha float64, m *mat.Dense, transposed bool, from stack) {
	raw := m.RawMatrix()
	for lag := range from.lags {
		linalg.Gemm(transposed, false, s.rows, s.columns, from.rows, alpha, raw.Data, raw.Stride,
			from.data[lag*from.blockSize():], from.columns, 1, s.data[lag*s.blockSize():], s.columns)
	}
}

// along returns basisᵀ·block for each block.
func (s stack) along(basis *mat.Dense) stack {
	result := newStack(s.lags, basis.RawMatrix().Cols, s.columns)
	result.addTurned(1, basis, true, s)
	return result
}

// mixed returns the stack whose block j is Σ_l weights[j, l]·block l.
func (s stack) mixed(weights *mat.Dense) stack {
	mixture := linalg.Mul(weights, mat.NewDense(s.lags, s.blockSize(), s.data))
	return stack{s.lags, s.rows, s.columns, mixture.RawMatrix().Data}
}

// backEach returns the stack in which the lags of row i are multiplied by the transpose of factors[i].
func (s stack) backEach(factors []*mat.Dense) stack {
	result := newStack(s.lags, s.rows, s.columns)
	for i, factor := range factors {
		linalg.Gemm(true, false, s.lags, s.columns, s.lags, 1, entries(factor), s.lags,
			s.data[i*s.columns:], s.blockSize(), 0, result.data[i*s.columns:], s.blockSize())
	}
	return result
}

// weighted returns the stack with row i of each block multiplied by weights[i].
func (s stack) weighted(weights []float64) stack {
	result := newStack(s.lags, s.rows, s.columns)
	for k := range s.lags * s.rows {
		addScaled(result.row(k), weights[k%s.rows], s.row(k))
	}
	return result
}

// backThrough returns Tᵀ·s, where T takes rows y to y(k+1) − a·y(k). It has one lag more.
func (s stack) backThrough(a *mat.Dense) stack {
	result := newStack(s.lags+1, s.rows, s.columns)
	copy(result.span(1, s.lags+1).data, s.data)
	result.addTurned(-1, a, true, s)
	return result
}

// addOuter adds alpha·Σ_lag left[lag, i]ᵀ·right[lag, j] to dst, over the lags that both have.
func addOuter(dst []float64, alpha float64, left stack, i int, right stack, j int) {
	linalg.Gemm(true, false, left.columns, right.columns, min(left.lags, right.lags), alpha,
		left.data[i*left.columns:], left.blockSize(), right.data[j*right.columns:], right.blockSize(), 1, dst, right.columns)
}

// contract returns, at [i, j], the inner product of residual with what addOuter would add.
func contract(left stack, residual *mat.Dense, right stack) *mat.Dense {
	result := mat.NewDense(left.rows, right.rows, nil)
	pulled := stackOf(linalg.Mul(left.matrix(), residual), left.lags)
	for lag := range min(left.lags, right.lags) {
		linalg.Gemm(false, true, left.rows, right.rows, right.columns, 1, pulled.data[lag*pulled.blockSize():], right.columns,
			right.data[lag*right.blockSize():], right.columns, 1, entries(result), right.rows)
	}
	return result
}

// entries returns the storage of a matrix that is not a view.
func entries(m *mat.Dense) []float64 { return m.RawMatrix().Data }

func addScaled(dst []float64, weight float64, x []float64) {
	floats.AddScaled(dst, weight, x[:len(dst)])
}

func apply(values []float64, f func(float64) float64) []float64 {
	results := make([]float64, len(values))
	for i, value := range values {
		results[i] = f(value)
	}
	return results
}

func column(values []float64) *mat.Dense { return mat.NewDense(len(values), 1, values) }
