package identify_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/window"
)

// drivenData returns the moments of a batch whose second half of channels are inputs.
func drivenData(batch *ingest.Batch) (*identify.Data, error) {
	rows := window.New(0, window.Shape{Depth: identify.ObservedDepth})
	for k := range batch.Times {
		rows.Push(int64(k), batch.Row(k))
	}
	moments := rows.Moments(0, int64(len(batch.Times)))
	nodes := len(moments.Channels) / 2
	return identify.FromMoments(moments, moments.Channels[:nodes], moments.Channels[nodes:], 0.1)
}

func mustObserve(t *testing.T, batch *ingest.Batch) *identify.Estimate {
	t.Helper()
	data, err := drivenData(batch)
	if err != nil {
		t.Fatal(err)
	}
	estimate, err := identify.Observed(data)
	if err != nil {
		t.Fatal(err)
	}
	return estimate
}

func randomPlant(nodes int, seed uint64) *simulate.Plant {
	random := simulate.Rand(seed)
	return simulate.Diffusion(simulate.Graph(nodes, random), random)
}

// scatterOfErrors returns the root mean square of A's errors, each in its own standard errors.
func scatterOfErrors(e *identify.Estimate, truth *mat.Dense) float64 {
	scale := e.Data.Scale[:e.Data.Sensors]
	scaled, squares := linalg.Rescaled(linalg.Reciprocals(scale), truth, scale), 0.0
	for i := range scale {
		for j := range scale {
			gap := e.A.At(i, j) - scaled.At(i, j)
			squares += gap * gap / e.AError.At(i, j, i, j)
		}
	}
	return math.Sqrt(squares) / float64(len(scale))
}

func TestSensorNoiseLeavesTheEstimateUnbiasedAndItsErrorsCalibrated(t *testing.T) {
	for _, noise := range []float64{0.02, 0.4} {
		plant := randomPlant(20, 1)
		plant.SensorNoise = noise
		estimate := mustObserve(t, plant.Record(10000))
		if scatter := scatterOfErrors(estimate, plant.A); scatter < 0.85 || scatter > 1.15 {
			t.Errorf("noise %v: errors are %.2f times their standard errors", noise, scatter)
		}
		if c := estimate.Checks; c.Feedback || c.Unexcited || len(c.WeakInputs)+len(c.Misfit)+len(c.Drifting) > 0 {
			t.Errorf("noise %v: %+v", noise, c)
		}
	}
}

func TestADriftingSensorIsNamedAndDoesNotBias(t *testing.T) {
	plant := randomPlant(10, 2)
	plant.Hold(simulate.Laplacian(simulate.Graph(10, plant.Random), -1, -0.3), simulate.Laplacian(mat.NewDense(10, 10, nil), 0, 4))
	batch := plant.Record(4000)
	for k := range batch.Times {
		batch.Row(k)[3] += 0.002 * float64(k)
	}
	estimate := mustObserve(t, batch)
	if scatter := scatterOfErrors(estimate, plant.A); scatter > 1.3 || !slices.Equal(estimate.Checks.Drifting, []int{3}) {
		t.Errorf("errors are %.2f times their standard errors; %+v", scatter, estimate.Checks)
	}
}

func TestAVeryLongRecordingIsNotTakenToDrift(t *testing.T) {
	random := simulate.Rand(1)
	estimate := mustObserve(t, simulate.Diffusion(simulate.Graph(6, random), random).Record(600_000))
	// Removing the trends would cost a column in 128.
	if len(estimate.Checks.Drifting) > 0 || estimate.Data.Columns < 598_000 {
		t.Errorf("%d columns; %+v", estimate.Data.Columns, estimate.Checks)
	}
}

func TestObservedRefusesTooFewRows(t *testing.T) {
	data, err := drivenData(randomPlant(10, 3).Record(50))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := identify.Observed(data); !errors.Is(err, identify.ErrTooFewRows) {
		t.Errorf("got %v", err)
	}
}

// Sensor noise as strong as this would pull a least-squares estimate of 0.9 down to 0.75.
func ExampleObserved() {
	plant := simulate.Plant{A: mat.NewDense(1, 1, []float64{0.9}), B: linalg.Identity(1), SensorNoise: 1, Random: simulate.Rand(1)}
	data, err := drivenData(plant.Record(50000))
	if err != nil {
		panic(err)
	}
	estimate, err := identify.Observed(data)
	if err != nil {
		panic(err)
	}
	fmt.Printf("A = %.2f\n", estimate.A.At(0, 0))
	// Output: A = 0.90
}
