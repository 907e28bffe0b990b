package window_test

import (
	"fmt"
	"math"

	"github.com/topowatch/topowatch/window"
)

func Example() {
	w := window.New(100, window.Shape{Depth: 2})
	for index := range int64(300) {
		if index != 250 {
			w.Push(index, []float64{1e7 + float64(index%2)})
		}
	}
	m := w.Moments(200, 300)
	fmt.Println(m.Rows, "rows,", m.Columns, "columns")
	fmt.Printf("lag-1 correlation %.2f\n", m.Scatter.At(0, 1)/m.Scatter.At(0, 0))
	// Output:
	// 99 rows, 97 columns
	// lag-1 correlation -1.00
}

func ExampleWindow_Amend() {
	const dropped window.Mark = 1
	w := window.New(100, window.Shape{Depth: 2, Repaired: true})
	for index := range int64(100) {
		w.Push(index, []float64{float64(index % 3)})
	}
	w.Amend(0, 40, 50, func(float64, window.Mark) (float64, window.Mark) { return math.NaN(), dropped })
	fmt.Println(w.Tally(0, 100).Values[0][dropped], "values dropped,", w.Moments(0, 100).Used, "rows used")
	// Output: 10 values dropped, 90 rows used
}

func ExampleWindow_Measure() {
	w := window.New(1000, window.Shape{Depth: 2})
	for index := range int64(1000) {
		phase := float64(index * index)
		earlier := float64((index - 3) * (index - 3))
		w.Push(index, []float64{math.Sin(phase), 0, math.Sin(earlier)})
	}
	// Channel 2 follows channel 0 by three rows, which takes a deeper column to see.
	m := w.Measure(0, 1000, 4, []int{0, 2})
	source, target := m.Places([]int{0})[0], m.Places([]int{2})[3]
	fmt.Printf("correlation at lag 3: %.2f\n", m.Scatter.At(source, target)/m.Scatter.At(source, source))
	// Output: correlation at lag 3: 1.00
}

func ExampleWindow_Rows() {
	w := window.New(3, window.Shape{Depth: 2})
	for _, index := range []int64{0, 1, 2, 4} {
		w.Push(index, []float64{10 * float64(index)})
	}
	for index, values := range w.Rows(0, 5) {
		fmt.Println(index, values)
	}
	// Output:
	// 2 [20]
	// 4 [40]
}
