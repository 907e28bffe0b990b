package monitor

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/publish"
)

// watchPairs adds a row to the evidence that each changed link is as it was, and each swap undone.
func (m *Monitor) watchPairs() {
	f := m.filter
	for i := range m.now.Events {
		e := &m.now.Events[i]
		if e.Kind == publish.Swapped && e.Ended == 0 {
			e.Calm += f.inPlace(e.Sensors[0], e.Sensors[1]) + f.inPlace(e.Sensors[1], e.Sensors[0])
		}
		if p := e.Pair; p != nil {
			// The change itself swells the running size, so the residuals are not scaled by it.
			if score, variance := p.score(f.levels[p.A], f.levels[p.B], clip(f.residuals[p.A], spikeSize), clip(f.residuals[p.B], spikeSize)); !math.IsNaN(score) {
				e.Calm -= ratio(e.Effect, score, variance)
			}
		}
	}
}

// inPlace is the row's log-likelihood ratio that a sensor keeps its own relations better than its twin would.
func (f *filter) inPlace(c, twin int) (ratio float64) {
	for _, i := range f.ties[c] {
		r := f.relations[i]
		then := f.surprises[r.Lag*len(f.habits):]
		step := (f.surprises[c] - f.surprises[twin]) * then[r.From]
		if r.From == c {
			step = f.surprises[r.To] * (then[c] - then[twin])
		}
		if r.other(c) != twin && !math.IsNaN(step) {
			ratio += f.overlap[c] * r.Weight * step
		}
	}
	return ratio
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
	case e.Pair != nil || e.Kind == publish.Swapped:
		return 0
	case e.Trigger != nil:
		if at := m.placeOf(*e.Trigger); at >= 0 {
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
			case e.Kind == publish.Detached && !m.masked[other]:
				ratio += m.model.overlap[c] * (shown - expected/2)
			}
		}
	}
	return ratio
}
