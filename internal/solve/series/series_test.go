package series

import (
	"math"
	"slices"
	"testing"
)

// counted has one sensor, which reads the index of each row.
func counted(indices ...int64) *Series {
	return Read(func(yield func(int64, []float64) bool) {
		for _, index := range indices {
			if !yield(index, []float64{float64(index), -1}) {
				return
			}
		}
	}, 1, 0, 1)
}

func same(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return x == y || math.IsNaN(x) && math.IsNaN(y) })
}

func TestAShortGapKeepsItsLengthAndALongOneIsCut(t *testing.T) {
	s := counted(5, 6, 9, 1<<40)
	if rows, runs := s.Runs(); rows != 4 || runs != 3 || s.Len() != 6+shortestCut || !same(s.Values[:5], []float64{5, 6, math.NaN(), math.NaN(), 9}) {
		t.Errorf("got %d rows in %d runs: %v", rows, runs, s.Values)
	}
}

func TestPartsShareTheRowsAndNotTheGaps(t *testing.T) {
	var got []int
	for _, part := range counted(0, 1, 2, 3, 4, 30).Parts(3) {
		rows, _ := part.Runs()
		got = append(got, rows)
	}
	if !slices.Equal(got, []int{2, 2, 2}) {
		t.Errorf("got parts of %v rows", got)
	}
}

func TestACoarseRowNeedsMostOfItsValues(t *testing.T) {
	if s := counted(0, 1, 2, 3, 5, 8, 9).Coarse(3); s.Period != 3 || !same(s.Values, []float64{1, 4, math.NaN()}) {
		t.Errorf("got %v every %g s", s.Values, s.Period)
	}
}
