package monitor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/topowatch/topowatch/internal/linalg"
)

const (
	// longestHole is the most missing values in a row that a fit bridges with a line.
	longestHole = 4
	// leastComplete is the share of the rows that a regression keeps, if need be by giving up patchy channels.
	leastComplete = 0.5
	// leastRows is the fewest rows that anything is learnt from.
	leastRows = 24
	// ridge, relative to each variance, keeps a regression defined for duplicate or noise-free channels.
	ridge = 1e-8
)

// term is one summand of a linear prediction: a channel's value Lag rows ago, times Weight.
type term struct {
	Channel int     `json:"c"`
	Lag     int     `json:"l,omitempty"`
	Weight  float64 `json:"w"`
}

// regression holds the second moments of some channels at lags 0 to depth, from which it picks sparse predictions.
// Its buffers serve one set of channels after another.
type regression struct {
	// channels take part. After them comes a constant, so a row has width = len(channels)+1 values.
	channels     []int
	width, depth int
	// Place (depth−lag)·width+i of the moments stands for channels[i] at that lag.
	count int
	// unexplained is the variance that the last prediction left.
	unexplained                      float64
	means, scatter                   []float64
	rows, ends, variances, with, low []float64
}

func resized(buffer []float64, n int) []float64 { return slices.Grow(buffer[:0], n)[:n] }

// measure takes the moments of standardised columns, and reports whether there were enough rows.
func (r *regression) measure(t table, channels []int, depth int) bool {
	r.channels, r.depth = slices.Clone(channels), depth
	for len(r.channels) > 0 {
		holes := r.gather(t)
		segments, filled := r.segments()
		worst := slices.Index(holes, slices.Max(holes))
		if float64(r.count) >= leastComplete*float64(filled) || holes[worst] == slices.Min(holes) {
			if r.count < leastRows {
				return false
			}
			r.multiply(segments)
			return true
		}
		r.channels = slices.Delete(r.channels, worst, worst+1)
	}
	return false
}

// gather lays the columns out by rows, bridges short holes, and counts the values that each still lacks.
func (r *regression) gather(t table) (holes []int) {
	length := len(t[r.channels[0]])
	r.width, holes = len(r.channels)+1, make([]int, len(r.channels))
	r.rows = resized(r.rows, length*r.width)
	rows, width := r.rows, r.width
	for i, c := range r.channels {
		column, last := t[c], -1
		for k, value := range column {
			if rows[k*width+i] = value; math.IsNaN(value) {
				holes[i]++
				continue
			}
			if hole := k - last - 1; hole > 0 && hole <= longestHole && last >= 0 && !t.isGap(last+1, r.channels) {
				for at := last + 1; at < k; at++ {
					rows[at*width+i] = column[last] + (value-column[last])*float64(at-last)/float64(k-last)
				}
				holes[i] -= hole
			}
			last = k
		}
	}
	for k := range length {
		rows[k*width+width-1] = 1
	}
	return holes
}

func (t table) isGap(k int, channels []int) bool {
	return !slices.ContainsFunc(channels, func(c int) bool { return !math.IsNaN(t[c][k]) })
}

// segments returns the first row and the number of Hankel columns of each run
// of complete rows, and the number of rows that hold any value.
func (r *regression) segments() (segments [][2]int, filled int) {
	r.count = 0
	length, first := len(r.rows)/r.width, 0
	for k := 0; k <= length; k++ {
		missing := 0
		if k < length {
			for _, value := range r.rows[k*r.width:][:r.width] {
				if math.IsNaN(value) {
					missing++
				}
			}
			if missing < len(r.channels) {
				filled++
			}
		}
		if k == length || missing > 0 {
			if columns := k - first - r.depth; columns > 0 {
				segments, r.count = append(segments, [2]int{first, columns}), r.count+columns
			}
			first = k + 1
		}
	}
	return segments, filled
}

// multiply forms the first block row of the moments. Each further block is the
// one before it on its diagonal, corrected for the two ends of every segment.
func (r *regression) multiply(segments [][2]int) {
	width, size := r.width, r.width*(r.depth+1)
	inner := size - width
	r.scatter, r.ends, r.means = resized(r.scatter, size*size), resized(r.ends, inner*inner), resized(r.means, size)
	clear(r.scatter[:width*size])
	clear(r.ends)
	for _, s := range segments {
		head, tail := r.rows[s[0]*width:], r.rows[(s[0]+s[1])*width:]
		linalg.Gemm(true, false, width, size, s[1], 1, head, width, head, width, 1, r.scatter, size)
		linalg.Gemm(true, false, inner, inner, 1, 1, tail, inner, tail, inner, 1, r.ends, inner)
		linalg.Gemm(true, false, inner, inner, 1, -1, head, inner, head, inner, 1, r.ends, inner)
	}
	for i := range inner {
		floats.AddTo(r.scatter[(i+width)*size+i+width:(i+width+1)*size], r.scatter[i*size+i:i*size+inner], r.ends[i*inner+i:(i+1)*inner])
	}
	linalg.MirrorUpper(r.scatter, size)
	floats.ScaleTo(r.means, 1/float64(r.count), r.scatter[(width-1)*size:width*size])
	for i, mean := range r.means {
		floats.AddScaled(r.scatter[i*size:(i+1)*size], -float64(r.count)*mean, r.means)
		r.scatter[i*size+i] += ridge * float64(r.count)
	}
}

// predict chooses terms for a channel's present value by forward selection,
// as far as they pay for the search. It
// reports false if the channel was given up.
func (r *regression) predict(channel, mostTerms int, allowed func(channel, lag int) bool) (terms []term, offset float64, ok bool) {
	own := slices.Index(r.channels, channel)
	if own < 0 {
		return nil, 0, false
	}
	size := len(r.means)
	target, mostTerms := size-r.width+own, min(mostTerms, r.count/8)
	// variances and with hold what the chosen terms leave of each candidate's
	// variance and of its covariance with the target; low is their Cholesky factor.
	r.variances, r.with, r.low = resized(r.variances, size), resized(r.with, size), resized(r.low, mostTerms*size)
	copy(r.with, r.scatter[target*size:])
	for p := range size {
		i := p % r.width
		if r.variances[p] = r.scatter[p*size+p]; i == r.width-1 || p == target || !allowed(r.channels[i], r.depth-p/r.width) {
			r.variances[p] = 0
		}
	}
	// A term may pay only together with the next, as two lags do that form a difference.
	const patience = 3
	var chosen []int
	penalty, floor := 2*math.Log(float64(size)), 10*ridge*float64(r.count)
	kept, profit := 0, 0.0
	r.unexplained = r.with[target] / float64(r.count)
	for len(chosen) < min(mostTerms, kept+patience) {
		best, gain := -1, 0.0
		for p, variance := range r.variances {
			if square := r.with[p] * r.with[p]; square > gain*variance && variance > floor {
				best, gain = p, square/variance
			}
		}
		if best < 0 || gain >= r.with[target] {
			break
		}
		profit -= float64(r.count)*math.Log1p(-gain/r.with[target]) + penalty
		r.eliminate(best, len(chosen))
		if chosen = append(chosen, best); profit > 0 {
			kept, profit, r.unexplained = len(chosen), 0, r.with[target]/float64(r.count)
		}
	}
	terms, offset = make([]term, kept), r.means[target]
	for s := kept - 1; s >= 0; s-- {
		row := r.low[s*size:]
		weight := row[target]
		for later := s + 1; later < kept; later++ {
			weight -= row[chosen[later]] * terms[later].Weight
		}
		p := chosen[s]
		terms[s] = term{Channel: r.channels[p%r.width], Lag: r.depth - p/r.width, Weight: weight / row[p]}
		offset -= terms[s].Weight * r.means[p]
	}
	return terms, offset, true
}

// eliminate makes a candidate the next term, after so many earlier ones.
func (r *regression) eliminate(place, earlier int) {
	size := len(r.means)
	row := r.low[earlier*size:][:size]
	copy(row, r.scatter[place*size:])
	linalg.Gemm(true, false, 1, size, earlier, -1, r.low[place:], size, r.low, size, 1, row, size)
	root := math.Sqrt(r.variances[place])
	share, scale := r.with[place]/root, 1/root
	with, variances := r.with[:size], r.variances[:size]
	for p, value := range row {
		value *= scale
		row[p], with[p], variances[p] = value, with[p]-share*value, variances[p]-value*value
	}
	variances[place] = 0
}
