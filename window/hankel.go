package window

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// stretchRows is the length over which drift counts as a straight line.
const stretchRows = 256

// segment is a run of Hankel columns, which start at the table's rows first ≤ k < end.
type segment struct{ first, end int }

// segments returns the columns that touch neither a gap nor a missing value, and their number.
func (t *table) segments(depth int) (segments []segment, columns int) {
	for k := 0; k < t.rows(); {
		if t.incomplete[k] {
			k++
			continue
		}
		first := k
		for k++; t.follows(k) && !t.incomplete[k]; {
			k++
		}
		if end := k - depth + 1; end > first {
			segments, columns = append(segments, segment{first, end}), columns+end-first
		}
	}
	return segments, columns
}

// accumulate sets the moments of m from the centred table, whose levels are given. It may overwrite the matrices of spare.
func accumulate(m *Moments, t *table, levels []float64, spare Moments) {
	segments, columns := t.segments(m.Depth)
	if columns == 0 {
		return
	}
	size := m.Depth * t.width
	m.Used = columns + len(segments)*(m.Depth-1)
	m.Columns, m.Scatter, m.Slow = columns, spare.Scatter, spare.Slow
	if len(spare.Mean) != size {
		m.Scatter, m.Slow = mat.NewDense(size, size, nil), mat.NewDense(size, size, nil)
	}
	products(m.Scatter, t, segments, m.Depth)

	stretches := measureStretches(t, segments, m.Depth)
	m.Mean = make([]float64, size)
	for _, s := range stretches {
		for i, sum := range s.sum {
			m.Mean[i] += sum / float64(columns)
		}
	}
	terms := make([]float64, 0, 2*len(stretches)*size)
	for _, s := range stretches {
		terms = s.appendTerms(terms, m.Mean)
	}
	m.SlowTerms = len(terms)/size - 1
	linalg.Gemm(true, false, size, size, len(terms)/size, 1, terms, size, terms, size, 0, m.Slow.RawMatrix().Data, size)
	linalg.Gemm(true, false, size, size, 1, -float64(columns), m.Mean, size, m.Mean, size, 1, m.Scatter.RawMatrix().Data, size)
	for i := range m.Mean {
		m.Mean[i] += levels[i%t.width]
	}
}

// products sets dst to R = Σ z·zᵀ over the segments. Only the first block row is a
// long sum. Moving one block down the diagonal shifts each segment by a row, so
// R[i+1, j+1] is R[i, j] plus the product at the segment's end, less that at its start.
func products(dst *mat.Dense, t *table, segments []segment, depth int) {
	n, size := t.width, depth*t.width
	r := dst.RawMatrix().Data
	clear(r[:n*size])
	for _, s := range segments {
		linalg.AddLagProducts(t.values[s.first*n:], n, s.end-s.first, depth, r, size)
	}

	inner := size - n
	ends, signed := make([]float64, 0, 2*len(segments)*inner), make([]float64, 0, 2*len(segments)*inner)
	for _, s := range segments {
		ends = append(append(ends, t.column(s.end, depth-1)...), t.column(s.first, depth-1)...)
		signed = append(signed, t.column(s.end, depth-1)...)
		for _, value := range t.column(s.first, depth-1) {
			signed = append(signed, -value)
		}
	}
	linalg.Gemm(true, false, inner, inner, 2*len(segments), 1, signed, inner, ends, inner, 0, r[n*size+n:], size)
	for i := n; i < size; i++ {
		row, above := r[i*size+i:(i+1)*size], r[(i-n)*size+i-n:]
		for j := range row {
			row[j] += above[j]
		}
	}
	linalg.MirrorUpper(r, size)
}

// stretch holds Σ z and Σ t·z over neighbouring columns, with t counted from its first row.
type stretch struct {
	origin                int64
	count, times, squares float64
	sum, moment           []float64
}

// measureStretches splits the columns into stretches. A long gap always ends
// one, so that separate runs may differ in level.
func measureStretches(t *table, segments []segment, depth int) []*stretch {
	var stretches []*stretch
	var s *stretch
	for _, seg := range segments {
		for first := seg.first; first < seg.end; {
			if s == nil || t.indices[first] >= s.origin+stretchRows {
				s = &stretch{origin: t.indices[first], sum: make([]float64, depth*t.width), moment: make([]float64, depth*t.width)}
				stretches = append(stretches, s)
			}
			end := min(seg.end, first+int(s.origin+stretchRows-t.indices[first]))
			s.add(t, segment{first, end}, depth)
			first = end
		}
	}
	return stretches
}

// add sums lag 0, and gets each later lag from the one before by the rows that enter and leave.
func (s *stretch) add(t *table, seg segment, depth int) {
	n := t.width
	t.scratch = slices.Grow(t.scratch[:0], 2*n)[:2*n]
	clear(t.scratch)
	sum, moment := t.scratch[:n], t.scratch[n:]
	start := float64(t.indices[seg.first] - s.origin)
	time := start
	for k := seg.first; k < seg.end; k++ {
		row := t.row(k)
		sum, moment := sum[:len(row)], moment[:len(row)]
		for i, value := range row {
			sum[i] += value
			moment[i] += time * value
		}
		s.count, s.times, s.squares = s.count+1, s.times+time, s.squares+time*time
		time++
	}
	for lag := range depth {
		for i := range n {
			if lag > 0 {
				entering, leaving := t.row(seg.end + lag - 1)[i], t.row(seg.first + lag - 1)[i]
				sum[i] += entering - leaving
				moment[i] += time*entering - start*leaving - sum[i]
			}
			s.sum[lag*n+i] += sum[i]
			s.moment[lag*n+i] += moment[i]
		}
	}
}

// appendTerms appends the projections of z − mean on the stretch's unit-length level and slope.
func (s *stretch) appendTerms(terms, mean []float64) []float64 {
	for i, sum := range s.sum {
		terms = append(terms, (sum-s.count*mean[i])/math.Sqrt(s.count))
	}
	if s.count > 1 {
		middle := s.times / s.count
		norm := math.Sqrt(s.squares - s.times*middle)
		for i, sum := range s.sum {
			terms = append(terms, (s.moment[i]-middle*sum)/norm)
		}
	}
	return terms
}
