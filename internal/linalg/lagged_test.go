package linalg

import (
	"fmt"
	"math"
	"testing"
)

func TestLagProductsEqualThePlainProduct(t *testing.T) {
	for _, c := range []struct{ n, count, lags int }{{5, 100, 4}, {96, 768, 4}, {97, 1000, 4}, {100, 902, 3}, {98, 800, 9}} {
		x, ldc := gaussian(seeded(1), 1, (c.count+c.lags-1)*c.n).RawRowView(0), c.lags*c.n+3
		got := gaussian(seeded(2), 1, c.n*ldc).RawRowView(0)
		want := append([]float64(nil), got...)
		AddLagProducts(x, c.n, c.count, c.lags, got, ldc)
		Gemm(true, false, c.n, c.lags*c.n, c.count, 1, x, c.n, x, c.n, 1, want, ldc)
		for i := range want {
			if !(math.Abs(got[i]-want[i]) < 1e-14*float64(c.count)) {
				t.Fatalf("%+v: entry %d is %g, want %g", c, i, got[i], want[i])
			}
		}
	}
}

// BenchmarkLagProducts counts the operations of the plain product, so it may pass the core's peak.
func BenchmarkLagProducts(b *testing.B) {
	for _, n := range []int{40, 96, 200, 500} {
		b.Run(fmt.Sprint("channels=", n), func(b *testing.B) {
			x, c := gaussian(seeded(1), 1, 4099*n).RawRowView(0), make([]float64, 4*n*n)
			for b.Loop() {
				AddLagProducts(x, n, 4096, 4, c, 4*n)
			}
			reportRate(b, 4*n*n*4096)
		})
	}
}
