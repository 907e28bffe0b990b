// Package nearby cuts a wide network into overlapping neighbourhoods that are
// small enough to fit. It holds no matrix of all pairs.
package nearby

import (
	"cmp"
	"math"
	"slices"

	"github.com/topowatch/topowatch/internal/linalg"
)

const (
	// mostCandidates is the most that a sensor gets from each of the two correlations.
	mostCandidates = 8
	// leastScore is the number of standard errors that makes a candidate.
	leastScore = 3
	// stripSensors are compared with all later ones in one pass, which takes chunkRows rows at a time.
	stripSensors, chunkRows = 512, 256
)

// candidate is another sensor, and how clearly it goes with this one.
type candidate struct {
	sensor int
	score  float64
}

// shortlists holds each sensor's best candidates, the best first.
type shortlists [][]candidate

func (s shortlists) offer(a, b int, score float64) {
	for _, pair := range [2][2]int{{a, b}, {b, a}} {
		list := s[pair[0]]
		if len(list) == mostCandidates && score <= list[mostCandidates-1].score {
			continue
		}
		at, _ := slices.BinarySearchFunc(list, score, func(c candidate, score float64) int { return cmp.Compare(score, c.score) })
		s[pair[0]] = slices.Insert(list[:min(len(list), mostCandidates-1)], at, candidate{pair[1], score})
	}
}

// Screen returns each sensor's likely neighbours, as places in sensors, which lists channels of the rows.
//
// A fast link shows in how two sensors' surprises go together, and a slow one
// in how the surprise of each follows the other's previous level.
func Screen(rows Rows, sensors []int) ([][]int, Disturbances) {
	n, w := len(sensors), newWhitener(rows, sensors)
	fast, slow := make(shortlists, n), make(shortlists, n)
	together, following := make([]float64, min(n, stripSensors)*n), make([]float64, min(n, stripSensors)*n)
	for first := 0; first < n; first += stripSensors {
		height, width := min(stripSensors, n-first), n-first
		count := w.correlate(first, height, together[:height*width], following[:height*width])
		for i := range height {
			for j := i + 1; j < width; j++ {
				if score := math.Abs(together[i*width+j]) / math.Sqrt(count); score > leastScore {
					fast.offer(first+i, first+j, score)
				}
				if score := math.Abs(following[i*width+j]) / math.Sqrt(2*count); score > leastScore {
					slow.offer(first+i, first+j, score)
				}
			}
		}
	}
	neighbours := make([][]int, n)
	for i := range neighbours {
		for _, c := range slices.Concat(fast[i], slow[i]) {
			neighbours[i] = append(neighbours[i], c.sensor)
		}
		slices.Sort(neighbours[i])
		neighbours[i] = slices.Compact(neighbours[i])
	}
	return neighbours, w.disturbances()
}

// correlate sets together to Σ e·eᵀ and following to Σ (e·xᵀ + x·eᵀ), for surprises e and previous levels x.
// Their rows are height sensors from first on, and their columns all from first on. It returns the number of terms.
func (w *whitener) correlate(first, height int, together, following []float64) (count float64) {
	clear(together)
	clear(following)
	width := len(w.sensors) - first
	e, x := make([]float64, 0, chunkRows*width), make([]float64, 0, chunkRows*width)
	flush := func() {
		rows := len(e) / width
		linalg.Gemm(true, false, height, width, rows, 1, e, width, e, width, 1, together, width)
		linalg.Gemm(true, false, height, width, rows, 1, e, width, x, width, 1, following, width)
		linalg.Gemm(true, false, height, width, rows, 1, x, width, e, width, 1, following, width)
		e, x, count = e[:0], x[:0], count+float64(rows)
	}
	for previous, level := range w.steps() {
		for i := first; i < len(level); i++ {
			e = append(e, w.surprise(i, previous, level))
		}
		if x = append(x, previous[first:]...); len(x) == cap(x) {
			flush()
		}
	}
	flush()
	return count
}
