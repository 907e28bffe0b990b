package monitor

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/publish"
)

const (
	// A relation is gone below this share of its strength, and intact above that.
	gone, intact = 0.3, 0.6
	// A relation with a correlation above firmTie does not drift far.
	firmTie = 0.35
	// longestSlip is the most rows by which a clock is looked for to have slipped.
	longestSlip = 4
)

// support is how much of some relations the rows show, and how much they would if those held.
type support struct{ shown, expected float64 }

// lost is the log-likelihood ratio that the relations are gone.
func (s support) lost() float64 { return s.expected/2 - s.shown }

func (s support) share() float64 { return s.shown / (s.expected + ridge) }

// between measures a relation between two series, the first of which runs late by so many more rows.
func (r relation) between(to, from []float64, late int) support {
	var sums products
	if lag := r.Lag + late; to != nil && from != nil {
		for k := max(lag, 0); k < min(len(to), len(to)+lag); k++ {
			sums.add(to[k], from[k-lag])
		}
	}
	shown, expected := r.weigh(sums)
	return support{shown, expected}
}

// agreement measures a sensor's relations, but for any with one other channel, as if it had changed places with twin and ran late.
func (q *inquiry) agreement(c, except, twin, late int) (total support) {
	series := func(channel int) []float64 {
		if channel == c || channel == twin {
			channel = c + twin - channel
		}
		return q.surprises[channel]
	}
	for _, i := range q.model.ties[c] {
		r, slip := q.model.relations[i], late
		if r.From == c {
			slip = -late
		}
		if other := r.other(c); other != except && (!q.changed[c] || !q.changed[other]) {
			s := r.between(series(r.To), series(r.From), slip)
			total = support{total.shown + s.shown, total.expected + s.expected}
		}
	}
	return total
}

func (q *inquiry) asWired(c, except int) support { return q.agreement(c, except, c, 0) }

// swap is two sensors, and what exchanging them does for their relations.
type swap struct {
	a, b          int
	gain, weakest float64
}

// tiesBeyond counts the relations of two sensors with other channels. Among so many pairs, one alone fits some swap by chance.
func (m *model) tiesBeyond(a, b int) (count int) {
	for _, c := range [...]int{a, b} {
		for _, i := range m.ties[c] {
			if m.relations[i].other(c) != a+b-c {
				count++
			}
		}
	}
	return count
}

func (q *inquiry) bestSwaps() (best, next swap) {
	wired := make([]support, len(q.surprises))
	var sensors []int
	for c, column := range q.surprises {
		if column != nil && !q.inputs[c] && !q.masked[c] {
			wired[c], sensors = q.asWired(c, -1), append(sensors, c)
		}
	}
	leading := q.suspects[:min(len(q.suspects), 5)]
	for i, a := range leading {
		for _, b := range sensors {
			if slices.Contains(leading[:i+1], b) || q.model.tiesBeyond(a, b) < 2 {
				continue
			}
			s := swap{a: min(a, b), b: max(a, b), weakest: 1}
			for _, c := range [...]int{a, b} {
				exchanged := q.agreement(c, -1, a+b-c, 0)
				s.gain += q.model.overlap[c] * (wired[c].lost() - exchanged.lost())
				// Each must fit the other's place well, and better than the sensor that belongs there.
				if exchanged.expected > 0 {
					s.weakest = min(s.weakest, exchanged.share(), intact+exchanged.share()-wired[c].share())
				}
			}
			if s.gain > best.gain {
				best, next = s, best
			} else if s.gain > next.gain {
				next = s
			}
		}
	}
	return best, next
}

// isFirm reports whether a swap rests on more than weak relations that have drifted, as those of a shared schedule do.
func (q *inquiry) isFirm(s swap, limit float64) bool {
	lost := 0.0
	for _, c := range [...]int{s.a, s.b} {
		if slices.ContainsFunc(q.model.ties[c], func(i int) bool { return math.Abs(q.model.relations[i].Correlation) > firmTie }) {
			return true
		}
		lost += q.model.overlap[c] * q.asWired(c, -1).lost()
	}
	return lost > limit/2
}

// explainSensors names two sensors that have changed places, or one that has
// lost its relations. One that has only slipped in time gives a lag and no name.
func (q *inquiry) explainSensors() (event, bool) {
	best, next := q.bestSwaps()
	limit := q.limits.of(agreementLost, best.a, best.b)
	if best.weakest > intact && q.isFirm(best, limit) && best.gain > limit && best.gain > next.gain+clearLead {
		return event{Kind: publish.Swapped, Sensors: []int{best.a, best.b}, Onset: q.first, Enough: limit}, true
	}
	order := strongest(2, len(q.suspects), func(i int) float64 { return q.asWired(q.suspects[i], -1).lost() })
	if len(order) == 0 {
		return event{}, false
	}
	c := q.suspects[order[0]]
	own, overlap := q.asWired(c, -1), q.model.overlap[c]
	limit = q.limits.of(agreementLost, c, c)
	for late := -longestSlip; late <= longestSlip; late++ {
		if s := q.agreement(c, -1, c, late); s.share() > intact && -overlap*s.lost() > clearLead {
			return event{Sensors: []int{c}, Lag: late}, false
		}
	}
	if own.share() > gone || overlap*own.lost() < 0.8*limit || best.weakest > gone && best.gain > overlap*own.lost() {
		return event{}, false
	}
	// The others must have kept what does not depend on this sensor.
	for _, other := range q.suspects {
		if other != c && (q.asWired(other, c).lost() > own.lost()/3 || q.asWired(other, -1).lost() > own.lost()-clearLead && len(q.model.ties[other]) > 1) {
			return event{}, false
		}
	}
	return event{Kind: publish.Detached, Sensors: []int{c}, Onset: q.first, Enough: limit}, true
}

// explainCut names the strongest relation that is lost while both of its ends keep others.
func (q *inquiry) explainCut() (event, bool) {
	var best support
	var cut relation
	for _, c := range q.suspects {
		for _, i := range q.model.ties[c] {
			r := q.model.relations[i]
			if s := r.between(q.surprises[r.To], q.surprises[r.From], 0); s.lost() > best.lost() && (!q.changed[r.To] || !q.changed[r.From]) {
				best, cut = s, r
			}
		}
	}
	limit := q.limits.of(relationLost, cut.To, cut.From)
	if best.lost() < 0.8*limit || best.share() > gone || q.inputs[cut.From] {
		return event{}, false
	}
	for _, c := range [...]int{cut.To, cut.From} {
		keeps := slices.ContainsFunc(q.model.ties[c], func(i int) bool {
			r := q.model.relations[i]
			s := r.between(q.surprises[r.To], q.surprises[r.From], 0)
			return s.share() > intact && -s.lost() > clearLead
		})
		if !keeps {
			return event{}, false
		}
	}
	for late := -longestSlip; late <= longestSlip; late++ {
		if cut.between(q.surprises[cut.To], q.surprises[cut.From], late).share() > intact {
			return event{}, false
		}
	}
	return event{Kind: publish.LinkRemoved, Sensors: []int{min(cut.To, cut.From), max(cut.To, cut.From)}, Onset: q.first, Enough: limit}, true
}
