package chance

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestThresholdsMatchTheExactQuantiles(t *testing.T) {
	if got := Normal(0.05, 2); math.Abs(got-1.959964) > 1e-6 {
		t.Errorf("Normal = %v", got)
	}
	for _, freedom := range []int{10, 100, 5000} {
		exact := distuv.ChiSquared{K: float64(freedom)}.Quantile(1-1e-4) / float64(freedom)
		if got := MeanSquare(1e-3, 10, freedom); math.Abs(got/exact-1) > 0.02 {
			t.Errorf("%d degrees: got %v, want %v", freedom, got, exact)
		}
	}
}

func TestStepUpRejectsFromTheLastScoreThatPasses(t *testing.T) {
	// The chances are about 0.001, 0.024, 0.029 and 0.5; the third is within 3/4 of 0.04, the second not within 2/4.
	if got := StepUp([]float64{0, 1.9, 3.1, 1.98}, 0.04); got > 1.9 || got < 1.87 {
		t.Errorf("threshold %v", got)
	}
}
