package ingest_test

import (
	"fmt"
	"math"

	"github.com/topowatch/topowatch/ingest"
)

// column keeps the repaired values of a single channel, by row.
type column []float64

func (c *column) Amend(_ int, from, to int64, change func(float64, ingest.Repair) (float64, ingest.Repair)) {
	for row := max(from, 0); row < min(to, int64(len(*c))); row++ {
		(*c)[row], _ = change((*c)[row], ingest.Untouched)
	}
}

func (c *column) Convert(_ int, before int64, gain, offset float64, _ ingest.Repair) {
	for row := range before {
		(*c)[row] = gain*(*c)[row] + offset
	}
}

func ExampleRepairer() {
	var values column
	repairer := ingest.NewRepairer(ingest.RepairConfig{}, &values, nil)
	for row := range int64(600) {
		reading := 20 + math.Sin(float64(row*row))
		if row == 100 {
			reading = -9999
		} else if row >= 300 && row < 400 {
			reading = values[299]
		}
		repaired := repairer.Push(row, []float64{reading})
		if values = append(values, repaired.Values[0]); row == 100 || row == 350 {
			fmt.Printf("row %d: %v; estimates get %.1f, alarms %.1f\n", row, repaired.Repairs[0], repaired.Values[0], repaired.Live[0])
		}
	}
	fmt.Println("row 300, amended:", values[300])
	// Output:
	// row 100: codes; estimates get NaN, alarms NaN
	// row 350: frozen; estimates get NaN, alarms 19.4
	// row 300, amended: NaN
}
