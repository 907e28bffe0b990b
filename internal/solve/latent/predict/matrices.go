package predict

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// rows returns a view of rows from, …, to−1.
func rows(m *mat.Dense, from, to int) *mat.Dense { return block(m, from, to, m.RawMatrix().Cols) }

// block returns a view of the first columns of rows from, …, to−1.
func block(m *mat.Dense, from, to, columns int) *mat.Dense {
	raw := m.RawMatrix()
	var view mat.Dense
	view.SetRawMatrix(blas64.General{Rows: to - from, Cols: columns, Stride: raw.Stride, Data: raw.Data[from*raw.Stride : (to-1)*raw.Stride+columns]})
	return &view
}

// addProduct adds alpha·a·b to sum.
func addProduct(sum *mat.Dense, alpha float64, a, b *mat.Dense) {
	s, x, y := sum.RawMatrix(), a.RawMatrix(), b.RawMatrix()
	linalg.Gemm(false, false, s.Rows, s.Cols, x.Cols, alpha, x.Data, x.Stride, y.Data, y.Stride, 1, s.Data, s.Stride)
}

// gram returns m·mᵀ, multiplying out one triangle only.
func gram(m *mat.Dense) *mat.Dense {
	const band = 48
	raw := m.RawMatrix()
	product := mat.NewDense(raw.Rows, raw.Rows, nil)
	data := product.RawMatrix().Data
	for from := 0; from < raw.Rows; from += band {
		to := min(from+band, raw.Rows)
		linalg.Gemm(false, true, to-from, to, raw.Cols, 1, raw.Data[from*raw.Stride:], raw.Stride, raw.Data, raw.Stride, 0, data[from*raw.Rows:], raw.Rows)
	}
	for i := range raw.Rows {
		for j := range i {
			data[j*raw.Rows+i] = data[i*raw.Rows+j]
		}
	}
	return product
}
