// Package series holds a span of rows for the solvers that look further back
// than a window's moments reach, or at a coarser grid.
package series

import (
	"iter"
	"math"
	"slices"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/window"
)

// shortestCut is the fewest rows to which a long gap is shortened.
const shortestCut = 32

// Series is a table on a time grid, with the sensors before the inputs. NaN is a missing value.
type Series struct {
	Sensors, Inputs int
	// Period is in seconds.
	Period float64
	Values []float64
}

// Read copies rows, given by their grid index. Gaps are shortened so that they about double the rows at most.
func Read(rows iter.Seq2[int64, []float64], sensors, inputs int, period float64) *Series {
	var count, gaps, next int64
	for index := range rows {
		if count++; count > 1 && index > next {
			gaps++
		}
		next = index + 1
	}
	s := &Series{Sensors: sensors, Inputs: inputs, Period: period, Values: make([]float64, 0, int(count)*(sensors+inputs))}
	longest := max(shortestCut, count/max(gaps, 1))
	for index, values := range rows {
		if len(s.Values) > 0 {
			for range int(min(index-next, longest)) * s.Width() {
				s.Values = append(s.Values, math.NaN())
			}
		}
		s.Values, next = append(s.Values, values[:s.Width()]...), index+1
	}
	return s
}

// Width is the number of channels.
func (s *Series) Width() int { return s.Sensors + s.Inputs }

// Len is the number of rows, gaps included.
func (s *Series) Len() int { return len(s.Values) / s.Width() }

// Row returns a view of row k.
func (s *Series) Row(k int) []float64 { return s.Values[k*s.Width() : (k+1)*s.Width()] }

// IsGap reports whether row k holds no value.
func (s *Series) IsGap(k int) bool {
	return !slices.ContainsFunc(s.Row(k), func(value float64) bool { return !math.IsNaN(value) })
}

// Runs returns the number of rows that are no gap, and of the unbroken stretches that they form.
func (s *Series) Runs() (rows, runs int) {
	for k := range s.Len() {
		if !s.IsGap(k) {
			if rows++; k == 0 || s.IsGap(k-1) {
				runs++
			}
		}
	}
	return rows, runs
}

// Slice returns a view of the rows from ≤ k < to.
func (s *Series) Slice(from, to int) *Series {
	part := *s
	part.Values = s.Values[from*s.Width() : to*s.Width()]
	return &part
}

// Parts cuts the series into views with about equally many rows that are no gap.
func (s *Series) Parts(count int) []*Series {
	rows, _ := s.Runs()
	parts, from, seen := make([]*Series, 0, count), 0, 0
	for k := range s.Len() {
		if !s.IsGap(k) {
			if seen++; seen*count >= (len(parts)+1)*rows {
				parts, from = append(parts, s.Slice(from, k+1)), k+1
			}
		}
	}
	return parts
}

// Coarse returns the means of blocks of rows. A mean needs more than half of its values.
func (s *Series) Coarse(stride int) *Series {
	if stride == 1 {
		return s
	}
	coarse := &Series{Sensors: s.Sensors, Inputs: s.Inputs, Period: s.Period * float64(stride), Values: make([]float64, s.Len()/stride*s.Width())}
	counts := make([]int, s.Width())
	for block := range coarse.Len() {
		sums := coarse.Row(block)
		clear(counts)
		for k := block * stride; k < (block+1)*stride; k++ {
			for channel, value := range s.Row(k) {
				if !math.IsNaN(value) {
					sums[channel] += value
					counts[channel]++
				}
			}
		}
		for channel, count := range counts {
			if sums[channel] /= float64(count); 2*count <= stride {
				sums[channel] = math.NaN()
			}
		}
	}
	return coarse
}

// Moments returns those of Hankel columns of the given depth, with the window's care for outliers and missing values.
func (s *Series) Moments(depth int) (*identify.Data, error) {
	// Every channel may hold still, like an input: a held flow or an idle server is no stuck sensor.
	rows := window.New(int64(s.Len())+1, window.Shape{Depth: depth, Inputs: slices.Repeat([]bool{true}, s.Width())})
	for k := range s.Len() {
		if !s.IsGap(k) {
			rows.Push(int64(k), s.Row(k))
		}
	}
	return identify.FromMoments(rows.Measure(0, int64(s.Len()), depth, nil), linalg.Span(0, s.Sensors), linalg.Span(s.Sensors, s.Width()), s.Period)
}

// Standardized returns the values at mean 0 and variance 1. Missing ones stay missing, and a constant channel is all 0.
func (s *Series) Standardized() *Series {
	width := s.Width()
	means, squares, counts := make([]float64, width), make([]float64, width), make([]float64, width)
	for k := range s.Len() {
		for channel, value := range s.Row(k) {
			if !math.IsNaN(value) {
				counts[channel]++
				step := value - means[channel]
				means[channel] += step / counts[channel]
				squares[channel] += step * (value - means[channel])
			}
		}
	}
	factors := make([]float64, width)
	for channel, sum := range squares {
		if sum > 0 {
			factors[channel] = math.Sqrt(counts[channel] / sum)
		}
	}
	standard := *s
	standard.Values = make([]float64, len(s.Values))
	for k := range s.Len() {
		to := standard.Row(k)
		for channel, value := range s.Row(k) {
			to[channel] = (value - means[channel]) * factors[channel]
		}
	}
	return &standard
}

// Products returns Σ_k x(k+lag)·x(k)ᵀ, by rows, for a series without missing values.
func (s *Series) Products(lag int) []float64 {
	width := s.Width()
	sums := make([]float64, width*width)
	if lag < s.Len() {
		linalg.Gemm(true, false, width, width, s.Len()-lag, 1, s.Values[lag*width:], width, s.Values, width, 0, sums, width)
	}
	return sums
}

// Filled returns the series with 0 in the place of each missing value. It changes s.
func (s *Series) Filled() *Series {
	for at, value := range s.Values {
		if math.IsNaN(value) {
			s.Values[at] = 0
		}
	}
	return s
}
