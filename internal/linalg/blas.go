package linalg

import (
	"sync"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/blas/gonum"
)

// UseFastKernel makes gonum's products and blocked factorisations use Gemm.
// Its first call sets an unguarded global, so make that before other goroutines use gonum.
func UseFastKernel() { useFastKernel() }

var useFastKernel = sync.OnceFunc(func() { blas64.Use(fastBLAS{}) })

type fastBLAS struct{ gonum.Implementation }

func (fastBLAS) Dgemm(transA, transB blas.Transpose, m, n, k int, alpha float64, a []float64, lda int, b []float64, ldb int, beta float64, c []float64, ldc int) {
	Gemm(transA != blas.NoTrans, transB != blas.NoTrans, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
}
