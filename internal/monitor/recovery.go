package monitor

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/publish"
)

// watchLinks adds a row to the evidence that each changed link is as it was.
func (m *Monitor) watchLinks() {
	f := m.filter
	for i := range m.now.Events {
		if e := &m.now.Events[i]; e.Pair != nil {
			p := e.Pair
			if score, variance := p.score(f.levels[p.A], f.levels[p.B], f.bounded[p.A], f.bounded[p.B]); !math.IsNaN(score) {
				e.Calm -= ratio(e.Effect, score, variance)
			}
		}
	}
}

// watchRecovery adds a block to the evidence that each event's cause has gone, and restores those with enough.
func (m *Monitor) watchRecovery() {
	for i := range m.now.Events {
		e := &m.now.Events[i]
		if e.Habits == nil {
			continue
		}
		if e.Calm = min(e.Calm+m.calm(e), e.Enough); e.Calm <= 0 || e.CalmSince == 0 {
			e.Calm, e.CalmSince = 0, m.position
		}
		astir := func(t test) bool {
			return t.Rang && t.Sum > t.limit/2 && !t.Family.ofLink() && (t.A < 0 || t.concerns(e.Sensors))
		}
		if e.Calm >= e.Enough && (e.Kind != anomaly || !slices.ContainsFunc(m.tests, astir)) {
			m.restore(e, e.CalmSince)
		}
	}
}

// calm returns the block's log-likelihood ratio that the network is as before an event.
func (m *Monitor) calm(e *event) (ratio float64) {
	switch {
	case e.Pair != nil:
		return 0
	case e.Trigger != nil:
		if at := slices.IndexFunc(m.tests, func(t test) bool { return t.subject == *e.Trigger }); at >= 0 {
			return -float64(m.tests[at].step)
		}
		return 0
	}
	for _, c := range e.Sensors {
		for _, i := range m.model.ties[c] {
			r := m.model.relations[i]
			other := r.other(c)
			shown, expected := r.weigh(m.scores.relations[i])
			switch {
			case e.Kind.OfLink() && e.names(other):
				ratio += (shown - expected/2) / 2
			case e.Kind == publish.Swapped:
				// Neighbours may resemble each other, so the bar lies midway to what the swap left.
				ratio += m.model.overlap[c] * (shown - (1+e.Effect)/2*expected)
			case e.Kind == publish.Detached && !m.masked[other]:
				ratio += m.model.overlap[c] * (shown - expected/2)
			}
		}
	}
	return ratio
}
