package monitor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/topowatch/topowatch/internal/linalg"
)

const (
	// A surprise is what a channel's last ownDepth values leave. Its running size and mean remember so many rows.
	ownDepth, sizeRows, meanRows = 6, 16, 32
	// ownRows are enough to fit so few weights.
	ownRows = 768
	// Running sizes bound a surprise at surpriseBound, and its say in them at growthBound.
	surpriseBound, growthBound = 1.5, 8
	// A sensor picks up to mostTies relations, each of at least weakestTie.
	mostTies, weakestTie = 5, 0.15
	// leastVariance keeps a very close relation from being trusted to stay so close.
	leastVariance = 0.6
)

// ownPast turns a channel's standardised readings into surprises: what its
// last values do not explain, over the running size of that, and bounded. A
// storm and a calm then count alike, and so do a sensor's level and unit.
type ownPast struct {
	Weights [ownDepth]float64 `json:"weights"`
	// Size is the usual size before scaling, and Gain brings the mean square of the bounded surprises to 1.
	Size float64 `json:"size"`
	Gain float64 `json:"gain"`
}

// surpriser is the running state of an ownPast.
type surpriser struct {
	past       [ownDepth]float64
	mean, size float64
}

func (s *surpriser) next(o *ownPast, value float64) float64 {
	if s.size == 0 {
		s.mean, s.size = value, o.Size
		for lag, weight := range o.Weights {
			s.past[lag], s.mean = value, s.mean-weight*value
		}
	}
	p, w := &s.past, &o.Weights
	raw := clip(value-(w[0]*p[0]+w[1]*p[1]+w[2]*p[2])-(w[3]*p[3]+w[4]*p[4]+w[5]*p[5])-s.mean, growthBound*s.size)
	if value == p[0] && p[0] == p[2] && p[2] == p[5] {
		// A channel at rest has no surprise, however small its running size has become.
		raw, s.mean = 0, value*(1-w[0]-w[1]-w[2]-w[3]-w[4]-w[5])
	}
	p[0], p[1], p[2], p[3], p[4], p[5] = value, p[0], p[1], p[2], p[3], p[4]
	surprise := o.Gain * min(max(raw/s.size, -surpriseBound), surpriseBound)
	s.mean += raw / meanRows
	s.size += (math.Abs(raw) + 0.01*o.Size - s.size) / sizeRows
	return surprise
}

// learnOwnPasts returns the surprises, with 0 for a missing one.
func (f *fitting) learnOwnPasts() table {
	surprises, compact := make(table, len(f.levels)), f.take(f.rows)
	for _, c := range f.active {
		o, levels := &f.habits[c].Own, f.levels[c]
		if !f.held[c] {
			*o = f.fitOwnPast(levels, compact)
		}
		var state surpriser
		column, squares := f.zeros(len(levels)), 0.0
		for k, value := range levels {
			if !math.IsNaN(value) {
				surprise := state.next(o, value)
				column[k], squares = surprise, squares+surprise*surprise
			}
		}
		if surprises[c] = column; !f.held[c] && squares > 0 {
			o.Gain = math.Sqrt(float64(f.counts[c]) / squares)
			floats.Scale(o.Gain, column)
		}
	}
	return surprises
}

// fitOwnPast regresses a column on itself, passing over missing values.
func (f *fitting) fitOwnPast(levels, compact []float64) ownPast {
	compact = compact[:0]
	for _, value := range levels {
		if !math.IsNaN(value) {
			compact = append(compact, value)
		}
	}
	o := ownPast{Size: 1, Gain: 1}
	if f.regression.measure(table{compact[max(len(compact)-ownRows, 0):]}, []int{0}, ownDepth) {
		terms, _, _ := f.regression.predict(0, ownDepth, func(int, int) bool { return true })
		for _, t := range terms {
			o.Weights[t.Lag-1] = t.Weight
		}
		o.Size = math.Sqrt(f.regression.unexplained)
	}
	return o
}

// relation says that the surprises of sensor To go with those of channel From, Lag rows earlier.
type relation struct {
	To          int     `json:"to"`
	From        int     `json:"from"`
	Lag         int     `json:"lag,omitempty"`
	Correlation float64 `json:"correlation"`
	// Weight is the correlation over the long-run variance of the products.
	Weight float64 `json:"weight"`
}

func (r relation) other(end int) int { return r.To + r.From - end }

// pace is the log-likelihood ratio that each row adds once the relation is lost.
func (r relation) pace() float64 { return r.Weight * r.Correlation / 2 }

// products sums two series' products and squares.
type products struct{ both, first, second float64 }

func (p *products) add(first, second float64) {
	if both := first * second; !math.IsNaN(both) {
		p.both, p.first, p.second = p.both+both, p.first+first*first, p.second+second*second
	}
}

// weigh returns how much of the relation the products show, and how much they would if it held.
// Half of the second less the first is the log-likelihood ratio that it is lost.
func (r *relation) weigh(p products) (shown, expected float64) {
	return r.Weight * p.both, r.Weight * r.Correlation * math.Sqrt(p.first*p.second)
}

// learnRelations gives each sensor its few strongest relations, each with another channel.
func (f *fitting) learnRelations(surprises table) {
	f.ties, f.overlap = make([][]int, len(f.habits)), make([]float64, len(f.habits))
	for i, r := range f.relations {
		f.ties[r.To], f.ties[r.From] = append(f.ties[r.To], i), append(f.ties[r.From], i)
	}
	for _, g := range f.groups {
		candidates := f.correlate(g, surprises)
		for i, c := range g.sensors {
			row := candidates[i*len(g.channels):][:len(g.channels)]
			var tried []relation
			for _, at := range strongest(mostTies+2, len(row), func(at int) float64 { return math.Abs(row[at].Correlation) }) {
				tried = append(tried, row[at].confirmed(surprises, len(f.active)))
			}
			for _, at := range strongest(mostTies, len(tried), func(at int) float64 { return tried[at].Weight * tried[at].Correlation }) {
				other := tried[at].other(c)
				if !slices.ContainsFunc(f.ties[c], func(i int) bool { return f.relations[i].other(c) == other }) {
					f.ties[c], f.ties[other] = append(f.ties[c], len(f.relations)), append(f.ties[other], len(f.relations))
					f.relations = append(f.relations, tried[at])
				}
			}
		}
	}
	sum := f.take(len(f.levels[0]))
	for _, c := range f.active {
		if len(f.ties[c]) == 0 || f.inputs[c] {
			continue
		}
		clear(sum)
		alone := 0.0
		for _, i := range f.ties[c] {
			r := f.relations[i]
			to, from := sum, surprises[r.other(c)]
			if len(from) <= r.Lag {
				continue
			}
			if c == r.To {
				to, from = to[r.Lag:], from[:len(from)-r.Lag]
			} else {
				to, from = to[:len(to)-r.Lag], from[r.Lag:]
			}
			floats.AddScaled(to, r.Correlation, from)
			alone += r.Correlation * r.Correlation * float64(len(from))
		}
		f.overlap[c] = min(1, (alone+ridge)/(linalg.Dot(sum, sum)+ridge))
	}
}

// confirmed measures a relation chunk by chunk, and gives it a weight if it is beyond doubt.
func (r relation) confirmed(surprises table, channels int) relation {
	to, from := surprises[r.To][r.Lag:], surprises[r.From]
	var parts wander
	for part := range chunks {
		first, end := chunk(part, len(to))
		var sums products
		for k, value := range to[first:end] {
			other := from[first+k]
			sums = products{sums.both + value*other, sums.first + value*value, sums.second + other*other}
		}
		parts[part].sum, parts[part].weight = sums.both, math.Sqrt(sums.first*sums.second)
	}
	mean, count, _ := parts.moments()
	variance := max(1-mean*mean, leastVariance)
	variance /= parts.trust(variance)
	// A relation that chance made is sure to be lost, so it must beat the best that chance gives among all pairs up to its lag.
	sure := 0.5 + math.Sqrt(2*math.Log(float64(channels*(channels+1)/2*(1+2*r.Lag))))
	if stdErr := math.Sqrt(variance / count); math.Abs(mean) > sure*stdErr {
		// The best of many is flattered by chance, so it gives up half a standard error.
		r.Correlation = short(mean - math.Copysign(stdErr/2, mean))
		r.Weight = short(r.Correlation / variance)
	}
	return r
}

// correlate returns, for each sensor and channel of a group, their relation at its best lag.
func (f *fitting) correlate(g group, surprises table) []relation {
	width, length := len(g.channels), len(f.levels[0])
	depth := min(depthFor(width), length/leastRows)
	rows, span := resized(f.regression.rows, length*width), width*(depth+1)
	for i, c := range g.channels {
		for k, value := range surprises[c] {
			rows[k*width+i] = value
		}
	}
	// Entry (i, lag·width+j) sums channel i times channel j so many rows later.
	sums := resized(f.regression.scatter, width*span)
	linalg.Gemm(true, false, width, span, length-depth, 1, rows, width, rows, width, 0, sums, span)
	f.regression.rows, f.regression.scatter = rows, sums
	best := make([]relation, len(g.sensors)*width)
	for s, sensor := range g.sensors {
		i := slices.Index(g.channels, sensor)
		for j, other := range g.channels {
			if j == i || f.held[other] {
				continue
			}
			r := &best[s*width+j]
			for lag := range depth + 1 {
				if sum := sums[j*span+lag*width+i]; math.Abs(sum) > math.Abs(r.Correlation) {
					*r = relation{To: sensor, From: other, Lag: lag, Correlation: sum}
				}
				if sum := sums[i*span+lag*width+j]; math.Abs(sum) > math.Abs(r.Correlation) && !f.inputs[other] {
					*r = relation{To: other, From: sensor, Lag: lag, Correlation: sum}
				}
			}
			if r.Correlation /= math.Sqrt(max(sums[i*span+i]*sums[j*span+j], 1)); math.Abs(r.Correlation) < weakestTie {
				*r = relation{}
			}
		}
	}
	return best
}
