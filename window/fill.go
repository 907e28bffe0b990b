package window

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

const (
	// leastComplete is the share of columns that must be complete for the others to be simply left out.
	leastComplete = 0.5
	// fillRounds alternates between the model and the missing values, which get fillSweeps draws a round.
	fillRounds, fillSweeps = 4, 2
	// leastInformation bounds the discount for values that were filled in.
	leastInformation = 0.15
	// A hole is short up to shortHole rows, and long beyond longHole.
	shortHole, longHole = 16, 256
	// fillRidge, relative to each variance, keeps the model defined for noise-free or duplicate channels.
	fillRidge = 1e-8
)

// hole is a run of missing values of one channel, in consecutive rows first ≤ k < end.
type hole struct{ channel, first, end int }

// fillGaps fills in scattered missing values where leaving out every column
// that they touch would waste most of the span. It returns the share of
// information that the columns then carry.
//
// This is stochastic EM. The rows are taken for a Gaussian Markov chain, and
// each hole is drawn from its law given all the values around it. Unlike
// interpolation, that leaves the lagged moments unbiased. The draws are seeded
// by the span, so they repeat.
func fillGaps(t *table, m *Moments, inputs []bool) float64 {
	_, complete := t.segments(m.Depth)
	if float64(complete) >= leastComplete*float64(t.rows()) || t.rows() < 3*(2*t.width) {
		return 1
	}
	incomplete := slices.Clone(t.incomplete)
	usable := t.markGaps(m.Channels, inputs)
	if float64(complete) >= leastComplete*float64(usable) {
		copy(t.incomplete, incomplete)
		return 1
	}
	draws := rand.New(rand.NewPCG(uint64(t.indices[0]), uint64(t.rows())))
	holes := t.openHoles(draws)
	for range fillRounds {
		chain, ok := fitChain(t)
		if !ok {
			break
		}
		for range fillSweeps {
			for _, h := range holes {
				if q := m.Quality[m.Channels[h.channel]]; q.Min < q.Max {
					chain.draw(t, h, draws)
				}
			}
		}
	}
	// An edge needs both of its ends, so the worst covered channel counts twice. Of a slower sensor
	// less is lost: its readings are nearly independent, and its discount falls on every edge.
	coverage := 1.0
	for _, h := range holes {
		q := &m.Quality[m.Channels[h.channel]]
		q.Filled += h.end - h.first
		coverage = min(coverage, 1-float64(q.Filled)/float64(usable))
	}
	return max(coverage*coverage, min(coverage, leastCoverage*leastCoverage), leastInformation)
}

// markGaps marks as incomplete the rows that are not worth filling, and returns the number of the others.
// They are those that lack half of their values or all sensors and, if enough remain, those in long holes.
func (t *table) markGaps(channels []int, inputs []bool) (usable int) {
	long, since := make([]bool, t.rows()), make([]int, t.width)
	for k := range t.rows() {
		missing, sensed := 0, false
		for i, value := range t.row(k) {
			if !math.IsNaN(value) {
				since[i], sensed = k+1, sensed || !inputs[channels[i]]
				continue
			}
			missing++
			for at := k; at >= since[i] && k-since[i] >= longHole && (at == k || k-since[i] == longHole); at-- {
				long[at] = true
			}
		}
		if t.incomplete[k] = 2*missing > t.width || missing > 0 && !sensed; !t.incomplete[k] {
			usable++
		}
	}
	remaining := 0
	for k := range long {
		if long[k] = long[k] || t.incomplete[k]; !long[k] {
			remaining++
		}
	}
	if 2*remaining < usable && !plenty(remaining, usable, t.width) {
		return usable
	}
	copy(t.incomplete, long)
	return remaining
}

// openHoles lists the holes, and gives them first values: a random walk between their ends.
func (t *table) openHoles(draws *rand.Rand) []hole {
	var holes []hole
	for channel := range t.width {
		step := t.stepSize(channel)
		for k := 0; k < t.rows(); k++ {
			if t.incomplete[k] || !math.IsNaN(t.row(k)[channel]) {
				continue
			}
			h := hole{channel, k, k + 1}
			for t.linked(h.end) && math.IsNaN(t.row(h.end)[channel]) {
				h.end++
			}
			t.interpolate(h, step, draws)
			holes = append(holes, h)
		}
	}
	return holes
}

// stepSize returns the deviation of one step of a random walk through a channel's values.
func (t *table) stepSize(channel int) float64 {
	squares, steps, last := 0.0, 1.0, -1
	for k := range t.rows() {
		if value := t.row(k)[channel]; !math.IsNaN(value) {
			if last >= 0 {
				step := value - t.row(last)[channel]
				squares, steps = squares+step*step/float64(t.indices[k]-t.indices[last]), steps+1
			}
			last = k
		}
	}
	return math.Sqrt(squares / steps)
}

// linked reports whether rows k−1 and k are neighbours that are both in use.
func (t *table) linked(k int) bool {
	return t.follows(k) && !t.incomplete[k-1] && !t.incomplete[k]
}

func (t *table) interpolate(h hole, step float64, draws *rand.Rand) {
	var before, after float64
	if t.linked(h.first) {
		before = t.row(h.first - 1)[h.channel]
		after = before
	}
	if t.linked(h.end) {
		after = t.row(h.end)[h.channel]
		if !t.linked(h.first) {
			before = after
		}
	}
	if h.end-h.first > shortHole {
		// A walk would stray further than readings do.
		step = 0
	}
	for k := h.first; k < h.end; k++ {
		left := float64(h.end - k)
		before += (after-before)/(left+1) + step*math.Sqrt(left/(left+1))*draws.NormFloat64()
		t.row(k)[h.channel] = before
	}
}

// chain is a stationary Gaussian Markov chain. Its density is the product of
// the densities of neighbouring pairs of rows, over those of the rows that two pairs share.
type chain struct {
	// pair and single are the inverse covariances of two rows and of one.
	pair, single *mat.Dense
}

func fitChain(t *table) (chain, bool) {
	segments, columns := t.segments(2)
	if columns <= 2*t.width {
		return chain{}, false
	}
	cov := mat.NewDense(2*t.width, 2*t.width, nil)
	products(cov, t, segments, 2)
	cov.Scale(1/float64(columns), cov)
	for i := range 2 * t.width {
		if variance := cov.At(i, i); variance > 0 {
			cov.Set(i, i, variance*(1+fillRidge))
		} else {
			cov.Set(i, i, 1)
		}
	}
	pair, err := linalg.Factor(cov)
	if err != nil {
		return chain{}, false
	}
	single, err := linalg.Factor(mat.DenseCopyOf(cov.Slice(0, t.width, 0, t.width)))
	if err != nil {
		return chain{}, false
	}
	return chain{pair.Inverse(), single.Inverse()}, true
}

// draw resamples a hole as a whole. Given all else, its values have a
// tridiagonal precision P = L·Lᵀ and a log-density with gradient −g, so the
// draw moves them by L⁻ᵀ·(noise − L⁻¹·g).
func (c chain) draw(t *table, h hole, draws *rand.Rand) {
	length := h.end - h.first
	diagonal, below, move := make([]float64, length), make([]float64, length+1), make([]float64, length+1)
	coupling := c.pair.At(h.channel, t.width+h.channel)
	for i := range length {
		precision, gradient := c.at(t, h.first+i, h.channel)
		if i > 0 {
			below[i] = coupling / diagonal[i-1]
			precision -= below[i] * below[i]
			gradient -= below[i] * move[i-1]
		}
		if !(precision > 0) {
			return
		}
		diagonal[i] = math.Sqrt(precision)
		move[i] = gradient / diagonal[i]
	}
	for i := length - 1; i >= 0; i-- {
		move[i] = (draws.NormFloat64() - move[i] - below[i+1]*move[i+1]) / diagonal[i]
		t.row(h.first + i)[h.channel] += move[i]
	}
}

// at returns the curvature and the slope of the negative log-density in one value.
func (c chain) at(t *table, k, channel int) (precision, gradient float64) {
	add := func(sign float64, inverse *mat.Dense, place int, values []float64) {
		row, sum := inverse.RawRowView(place), 0.0
		for i, value := range values {
			sum += row[i] * value
		}
		precision, gradient = precision+sign*row[place], gradient+sign*sum
	}
	singles := 1.0
	if t.linked(k) {
		add(1, c.pair, t.width+channel, t.column(k-1, 2))
		singles--
	}
	if t.linked(k + 1) {
		add(1, c.pair, channel, t.column(k, 2))
		singles--
	}
	add(singles, c.single, channel, t.row(k))
	return precision, gradient
}
