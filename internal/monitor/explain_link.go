package monitor

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/publish"
)

const (
	// clearLead is the log-likelihood ratio by which a cause must lead the next.
	clearLead = 4
	// longCredit is what the limit for a loss falls by if its rows are as many as those of the fit.
	longCredit = 5
	// A link's change must last leastLinkRows rows, and be leastChange of a link.
	leastLinkRows, leastChange = 12, 0.3
)

// linkFit is the likeliest change of one link: from the row since of the inquiry on.
type linkFit struct {
	pair
	since           int
	score, variance float64
	// doubt widens the variance for the error of the fit, which does not average out.
	doubt float64
}

func (l linkFit) ratio() float64 {
	return l.Trust * l.score * l.score / (2*l.variance*(1+l.doubt) + ridge)
}

func (q *inquiry) fitLink(a, b int) linkFit {
	l := linkFit{pair: q.model.pairOf(a, b)}
	best := l
	for l.since = q.rows - 1; l.since >= 0; l.since-- {
		k := l.since
		l.doubt = float64(q.rows-k) / float64(q.model.rows)
		if score, variance := l.pair.score(q.levels[a][k], q.levels[b][k], q.bounded[a][k], q.bounded[b][k]); !math.IsNaN(score) {
			if l.score, l.variance = l.score+score, l.variance+variance; l.ratio() > best.ratio() {
				best = l
			}
		}
	}
	return best
}

// explainLink names the link whose change explains the residuals of both of its ends, and leaves little else.
func (q *inquiry) explainLink() (event, bool) {
	var best, next linkFit
	sensors := slices.DeleteFunc(slices.Clone(q.suspects), func(c int) bool { return q.model.habits[c].Noise == 0 || q.changed[c] })
	for _, a := range sensors {
		for _, b := range sensors {
			if a >= b {
				continue
			}
			if l := q.fitLink(a, b); l.ratio() > best.ratio() {
				best, next = l, best
			} else if l.ratio() > next.ratio() {
				next = l
			}
		}
	}
	a, b := best.A, best.B
	size := smallChange
	if math.Abs(best.score) > (linkSizes[1]+linkSizes[2])/2*best.variance {
		size = largeChange
	}
	wariness := q.model.wariness(a, b)
	limit := wariness * q.linkLimit(size, a, b, best.score < 0)
	if best.score < 0 {
		// The longer a stretch, the fewer of its like fit in a window, and the fewer chances there are to err.
		limit -= longCredit * min(best.doubt, 1)
	}
	if q.rows < leastLinkRows || best.ratio() < limit || best.ratio() < next.ratio()+clearLead*3/4 {
		return event{}, false
	}
	for _, c := range [...]int{a, b} {
		// A sensor that has lost its other relations too is itself at fault.
		if s := q.asWired(c, a+b-c); s.share() < gone && s.lost() > 1 {
			return event{}, false
		}
	}
	var changes [2]float64
	var explained, left, count float64
	var steady products
	for i, end := range [...][2]int{{a, b}, {b, a}} {
		var sums products
		var ds, residuals tally
		for k := best.since; k < q.rows; k++ {
			if d, residual := q.levels[end[1]][k]-q.levels[end[0]][k], q.residuals[end[0]][k]; !math.IsNaN(d * residual) {
				sums.add(d, residual)
				ds.add(d)
				residuals.add(residual)
			}
		}
		// A residual that merely leans one way fits any difference that does.
		rows := ds.count
		varying := products{sums.both - ds.sum*residuals.mean(), sums.first - ds.sum*ds.mean(), sums.second - residuals.sum*residuals.mean()}
		steady = products{steady.both + varying.both, steady.first + varying.first, steady.second + varying.second}
		gain := sums.both * sums.both / sums.first
		// One end alone may be a faulty sensor.
		if !(sums.both*best.score > 0 && gain > 2*(sums.second-gain)/rows) {
			return event{}, false
		}
		changes[i] = sums.both / sums.first / q.model.habits[end[0]].gain()
		explained, left, count = explained+gain, left+sums.second-gain, count+rows
	}
	// The more rows there are, the more of the evidence must lie in what varies.
	if steady.both*best.score < 0 || steady.both*steady.both*count < min(max(count/32, 2), 16)*steady.first*steady.second {
		return event{}, false
	}
	// What one end gains the other loses, and only a link that was there can shrink.
	change := (changes[0] + changes[1]) / 2
	coupling := q.model.coupling(a, b) + best.Bias*best.Scale/math.Hypot(q.model.habits[a].gain(), q.model.habits[b].gain())
	if math.Abs(changes[0]-changes[1]) > 1.2*math.Abs(change) || coupling < -change/3 {
		return event{}, false
	}
	// The error of a fit can show in many rows, but is small beside the links that are there.
	if math.Abs(change) < leastChange*max(coupling, 0.7*q.model.strongestCoupling(a), 0.7*q.model.strongestCoupling(b)) {
		return event{}, false
	}
	excess := left - count
	for _, c := range sensors {
		if c != a && c != b {
			var t tally
			for _, residual := range q.residuals[c][best.since:] {
				t.add(residual)
			}
			excess += t.squares - t.count
			count += t.count
		}
	}
	// Only a loss of the whole link is favoured.
	kind := linkKind(coupling, change)
	if excess > explained/3+count/4 || kind == publish.LinkWeakened && best.ratio() < wariness*q.linkLimit(size, a, b, false) {
		return event{}, false
	}
	return event{
		Kind: kind, Sensors: []int{a, b}, Onset: q.first + int64(best.since),
		Pair: new(best.pair), Effect: clip(0.6*best.score/best.variance, 0.7), Enough: 1.5 * limit,
	}, true
}

// wariness is the factor on the evidence that naming a link takes. Residuals that are not normal point to
// something that switches unrecorded, as a heater does, and whose habits pass for a link.
func (m *model) wariness(a, b int) float64 {
	const byChance, steepness, most = 2.7, 20, 3
	excess := m.habits[a].Oddness + m.habits[b].Oddness - byChance/math.Sqrt(float64(m.rows))
	return min(1+steepness*max(excess, 0), most)
}

// coupling is the share of the difference between two sensors that passes from one to the other in a row, as the predictions have it.
func (m *model) coupling(a, b int) (sum float64) {
	for _, end := range [...][2]int{{a, b}, {b, a}} {
		if weight := weightOf(end[1], m.habits[end[0]].Terms); weight != 0 {
			sum += weight * m.habits[end[1]].Spread / m.habits[end[0]].Spread / 2
		}
	}
	return sum
}

func (m *model) strongestCoupling(c int) (most float64) {
	for _, t := range m.habits[c].Terms {
		if t.Channel != c && m.habits[t.Channel].Noise > 0 {
			most = max(most, m.coupling(c, t.Channel))
		}
	}
	return most
}

func linkKind(coupling, change float64) publish.AlarmKind {
	switch {
	case change > 0 && coupling < change/4:
		return publish.LinkAdded
	case change > 0:
		return publish.LinkStrengthened
	case -change < 0.7*coupling:
		return publish.LinkWeakened
	default:
		return publish.LinkRemoved
	}
}
