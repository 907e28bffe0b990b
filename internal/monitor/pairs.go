package monitor

import (
	"cmp"
	"math"
	"slices"
)

// allPairs is the most sensors of which every pair is tested. Beyond, a pair must be in a prediction or a relation.
const allPairs = 24

// pairSlack keeps chance from costing any of so many pairs its trust.
const pairSlack = 1.3

// pair tests the link between two sensors. If its weight grows by θ, the error
// of A gains θ·d and that of B loses as much, where d is B's level less A's.
// The score for θ is then d·(r_A − r_B), with r = Σ⁻¹·e. All is in units of
// each sensor's spread, and d is of the rows before.
type pair struct {
	A int `json:"a"`
	B int `json:"b"`
	// GainA and GainB turn the residuals into r_A − r_B, with variance 1, and Scale gives d that variance.
	GainA float64 `json:"gain_a"`
	GainB float64 `json:"gain_b"`
	Scale float64 `json:"scale"`
	// Bias is the mean score in the rows of the fit, which the terms that a prediction leaves out cause.
	Bias  float64 `json:"bias"`
	Trust float64 `json:"trust"`
}

// smoothed takes the noise out of a sensor's level, and gives it the memory that a change has in the errors.
func smoothed(state *float64, level float64) float64 {
	if !math.IsNaN(*state) {
		level += (*state - level) / 4
	}
	*state = level
	return level
}

// gain is the residual that a lasting error of one spread causes.
func (h *habit) gain() float64 {
	lasting := 1.0
	for _, t := range h.Peers {
		if t.Lag > 0 {
			lasting -= t.Weight
		}
	}
	return max(lasting, 0.5) * h.Spread / (h.Noise * h.Rest)
}

// newPair returns a pair as it is known without any rows.
func (m *model) newPair(a, b int) pair {
	gainA, gainB := m.habits[a].gain(), m.habits[b].gain()
	size := math.Hypot(gainA, gainB)
	return pair{A: a, B: b, GainA: gainA / size, GainB: gainB / size, Scale: 1, Trust: min(m.habits[a].ShiftTrust, m.habits[b].ShiftTrust)}
}

// pairOf returns a pair as it was fitted, if it was. A is below B.
func (m *model) pairOf(a, b int) pair {
	at, fitted := slices.BinarySearchFunc(m.pairs, pair{A: a, B: b}, func(p, key pair) int { return cmp.Or(p.A-key.A, p.B-key.B) })
	if fitted {
		return m.pairs[at]
	}
	return m.newPair(a, b)
}

// linked reports whether two sensors act on each other. A link that is too weak for a term shows in the pair's bias.
func (m *model) linked(a, b int) bool {
	const errors = 2.5
	return m.coupling(a, b) > 0 || m.pairOf(a, b).Bias*math.Sqrt(float64(m.rows)) > errors
}

// score returns a row's score, and its variance. Either is NaN for a row that says nothing.
func (p *pair) score(levelA, levelB, residualA, residualB float64) (score, variance float64) {
	d := clip((levelB-levelA)*p.Scale, 4.5)
	variance = d * d
	return d*(p.GainA*residualA-p.GainB*residualB) - p.Bias*variance, variance
}

func (f *fitting) learnPairs(errors, residuals table) {
	sensors := slices.DeleteFunc(slices.Clone(f.predicted), func(c int) bool { return residuals[c] == nil })
	// The errors are not needed again, and lend their room.
	levels := errors
	for _, c := range sensors {
		smooth, last := math.NaN(), math.NaN()
		for k, level := range f.levels[c] {
			if levels[c][k] = last; !math.IsNaN(last) {
				levels[c][k] = smoothed(&smooth, last)
			}
			last = level
		}
	}
	for _, ends := range f.likelyPairs(sensors, residuals) {
		p := f.newPair(ends[0], ends[1])
		var sums products
		count, length := 0.0, len(residuals[p.A])
		levelA, levelB, residualsB := levels[p.A][:length], levels[p.B][:length], residuals[p.B][:length]
		var scores wander
		for part := range chunks {
			first, end := chunk(part, length)
			var both, ds, rs float64
			for k, residual := range residuals[p.A][first:end] {
				k += first
				d, r := levelB[k]-levelA[k], p.GainA*residual-p.GainB*residualsB[k]
				if score := d * r; !math.IsNaN(score) {
					both, ds, rs, count = both+score, ds+d*d, rs+r*r, count+1
				}
			}
			scores[part].sum, scores[part].weight = both, ds
			sums = products{sums.both + both, sums.first + ds, sums.second + rs}
		}
		if count < leastRows || sums.first < ridge*count || sums.second < ridge*count {
			continue
		}
		size := math.Sqrt(sums.second / count)
		p.GainA, p.GainB, p.Scale = p.GainA/size, p.GainB/size, math.Sqrt(count/sums.first)
		p.Bias, p.Trust = sums.both/math.Sqrt(sums.first*sums.second), scores.trust(pairSlack*size*size)
		f.pairs = append(f.pairs, p)
	}
}

func (f *fitting) likelyPairs(sensors []int, residuals table) (pairs [][2]int) {
	add := func(a, b int) {
		if a != b && residuals[b] != nil {
			pairs = append(pairs, [2]int{min(a, b), max(a, b)})
		}
	}
	for _, a := range sensors {
		if len(sensors) <= allPairs {
			for _, b := range sensors {
				add(a, b)
			}
			continue
		}
		for _, t := range f.habits[a].Terms {
			add(a, t.Channel)
		}
		for _, i := range f.ties[a] {
			add(a, f.relations[i].other(a))
		}
	}
	slices.SortFunc(pairs, func(p, q [2]int) int { return slices.Compare(p[:], q[:]) })
	return slices.Compact(pairs)
}
