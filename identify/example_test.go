package identify_test

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/window"
)

// One thermometer on a heated plate also shows the block beneath it, which has none.
func ExampleSubspace() {
	const rows = 20_000
	w := window.New(rows, window.Shape{Depth: identify.Horizon(2, 1), Inputs: []bool{false, true}})
	random := rand.New(rand.NewPCG(1, 1))
	var plate, block float64
	for index := range int64(rows) {
		heat := random.NormFloat64()
		w.Push(index, []float64{plate + 0.01*random.NormFloat64(), heat})
		plate, block = 0.7*plate+0.2*block+heat, 0.2*plate+0.7*block
	}
	data, err := identify.FromMoments(w.Moments(0, rows), []int{0}, []int{1}, 1)
	if err != nil {
		log.Fatal(err)
	}

	order, err := identify.Order(data)
	if err != nil {
		log.Fatal(err)
	}
	a, _, _, err := identify.Subspace(data, order)
	if err != nil {
		log.Fatal(err)
	}
	// The basis of the states is arbitrary, but the trace and the determinant do not depend on it.
	fmt.Printf("%d states, trace %.2f, determinant %.2f\n", order, mat.Trace(a), mat.Det(a))
	// Output: 2 states, trace 1.40, determinant 0.45
}

// A tank that keeps half of its excess over a minute drains at log(2)/60 per second.
func ExampleContinuous() {
	a, b := mat.NewDense(1, 1, []float64{0.5}), mat.NewDense(1, 1, []float64{30})
	f, fu, err := identify.Continuous(a, b, 60)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("half-life %.0f s, gain %.3f per second\n", -math.Ln2/f.At(0, 0), fu.At(0, 0))
	// Output: half-life 60 s, gain 0.693 per second
}
