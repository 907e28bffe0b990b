package monitor

import (
	"iter"
	"math"
	"slices"

	"github.com/topowatch/topowatch/publish"
)

const (
	// An inquiry reads at most longestInquiry rows, and weighs the causes that concern mostSuspects sensors.
	longestInquiry, mostSuspects = 2048, 10
	// echoRows is how long after an event is found a test may still begin to answer to it.
	echoRows = 16
	// calmEnergy is the logarithm of the growth of the mean square of residuals that still counts as none.
	calmEnergy = 0.4
)

// accountsFor reports whether a test's rise may be due to an open event.
func (m *Monitor) accountsFor(e *event, t *test) bool {
	// A loss of relations is slow to show, and must not hide a misfit that begins after it was found.
	if e.Trigger != nil && e.Trigger.Family > sensorShift && t.Family <= sensorShift && t.Start > e.Found+echoRows {
		return false
	}
	echo := echoRows + (e.Found-e.Onset)/2
	if e.Kind == anomaly {
		echo = max(echo, m.settings.Window/8)
	}
	return e.Ended == 0 && (t.Start <= e.Found+echo && !e.ofRun() || t.concerns(e.Sensors) || t.A < 0 && e.Kind == anomaly)
}

// inquire looks for the cause behind the tests that stand at their limits.
// Many ring for one event, so only a test that no open event accounts for can open an anomaly.
func (m *Monitor) inquire(rung bool) {
	if m.position < m.now.NextInquiry && !rung || m.holding() >= mostHeld {
		return
	}
	var lead *test
	var cause *event
	rank := -1.0
	for i := range m.tests {
		t := &m.tests[i]
		if t.Sum < t.limit {
			continue
		}
		var known *event
		for j := range m.now.Events {
			if e := &m.now.Events[j]; m.accountsFor(e, t) && (known == nil || e.Kind == anomaly) {
				known = e
			}
		}
		if known != nil && m.position-t.Start > m.settings.Window/2 || m.position-t.Start > m.settings.Window {
			continue
		}
		r := 1 - float64(t.limit/t.Top)
		if known == nil {
			if r++; !t.Family.ofLink() {
				r++
			}
		}
		if r > rank {
			lead, cause, rank = t, known, r
		}
	}
	if lead == nil || rank < 2 && m.position < m.now.NextInquiry && cause != nil && !lead.Family.ofLink() {
		return
	}
	onset := lead.Start
	if cause != nil && cause.Kind == anomaly && lead.Start <= cause.Found {
		onset = cause.Onset
	}
	m.now.NextInquiry = m.position + max(blockRows, (m.position-onset)/8)
	jumping := m.jumping()
	blame := m.blame(jumping)
	if cause == nil && m.extrapolates(lead, blame) {
		return
	}
	q := m.newInquiry(onset, lead, blame)
	e, named := q.explain(cause == nil || cause.Kind == anomaly)
	// A jump spoils every test at its sensor. Only a swap explains one.
	if named && (e.Kind == publish.Swapped || len(jumping) == 0) && q.calmWithout(e.Sensors) {
		m.open(e)
		return
	}
	if rank < 2 {
		return
	}
	sensors := strongest(mostNamed, len(blame), func(c int) float64 { return blame[c] })
	if len(sensors) > 0 {
		top := blame[sensors[0]]
		sensors = slices.DeleteFunc(sensors, func(c int) bool { return blame[c] < top/3 })
		if e.Lag != 0 {
			sensors = append(e.Sensors, slices.DeleteFunc(sensors, e.names)...)[:len(sensors)]
		}
		e = event{Kind: anomaly, Sensors: sensors, Onset: onset, Trigger: new(lead.subject), Lag: e.Lag, Enough: float64(lead.limit)}
		// A name that is a few rows away is worth waiting for.
		for _, t := range m.tests {
			if t.Family == largeChange && t.Sum > t.limit/2 && len(sensors) <= 2 {
				ends := slices.DeleteFunc([]int{int(t.A), int(t.B)}, func(c int) bool { return !e.names(c) })
				e.Due = max(e.Due, onset+int64(len(ends))*echoRows)
			}
		}
		m.open(e)
	}
}

// blame says how much each sensor contributes to what the tests see.
func (m *Monitor) blame(jumping []int) []float64 {
	n := len(m.model.habits)
	worst, blame := make([][families]float64, n), make([]float64, n)
	for _, t := range m.tests {
		if t.A >= 0 && t.Sum > 0 {
			height := float64(t.Sum / t.limit)
			if t.Rang {
				height *= float64(t.Top / t.limit)
			}
			worst[t.A][t.Family], worst[t.B][t.Family] = max(worst[t.A][t.Family], height), max(worst[t.B][t.Family], height)
		}
	}
	for c, w := range worst {
		if slices.Contains(jumping, c) {
			w[sensorMisfit] = 4 * max(w[sensorMisfit], 1)
		}
		if !m.inputs[c] && !m.masked[c] && m.model.habits[c].Spread > 0 {
			blame[c] = w[sensorMisfit] + w[sensorShift] + w[agreementLost] + w[relationLost]/2 + max(w[largeChange], w[smallChange])/4 + max(m.filter.sizes[c]-1, 0.001)/2
		}
	}
	return blame
}

// inquiry holds what the model makes of the rows from first on, for the suspects and their neighbours.
type inquiry struct {
	*Monitor
	first    int64
	rows     int
	suspects []int
	// Each table has no column for a channel that is not involved.
	surprises, residuals, bounded, levels table
}

func (m *Monitor) newInquiry(onset int64, lead *test, blame []float64) *inquiry {
	n := len(blame)
	q := &inquiry{Monitor: m, first: max(onset, m.position-min(longestInquiry, m.settings.Window*3/4))}
	q.rows = int(m.position - q.first)
	q.suspects = strongest(mostSuspects, n, func(c int) float64 {
		if blame[c] > 0 && lead.concerns([]int{c}) {
			return math.Inf(1)
		}
		return blame[c]
	})
	involved := m.model.active
	if len(involved) > narrow {
		involved = slices.Clone(q.suspects)
		for _, c := range q.suspects {
			for _, i := range m.model.ties[c] {
				involved = append(involved, m.model.relations[i].other(c))
			}
		}
	}
	for _, t := range []*table{&q.surprises, &q.residuals, &q.bounded, &q.levels} {
		*t = make(table, n)
		for _, c := range involved {
			(*t)[c] = make([]float64, q.rows)
			blank((*t)[c])
		}
	}
	for index, f := range m.rerun(q.first, nil) {
		for _, c := range involved {
			if k := index - q.first; !m.masked[c] {
				q.surprises[c][k], q.residuals[c][k], q.bounded[c][k], q.levels[c][k] = f.surprises[c], f.residuals[c], f.bounded[c], f.levels[c]
			}
		}
	}
	return q
}

// rerun yields a new filter after each row from an onset on. From there it learns no leans, and does without some sensors.
func (m *Monitor) rerun(onset int64, without []int) iter.Seq2[int64, *filter] {
	return func(yield func(int64, *filter) bool) {
		f := newFilter(m.model, slices.Clone(m.masked), m.changed, slices.Clone(m.changed))
		for index, values := range m.rows.Rows(onset-m.warmRows(), onset) {
			f.push(index, values)
		}
		for c := range f.held {
			f.held[c], f.masked[c] = true, f.masked[c] || slices.Contains(without, c)
		}
		for index, values := range m.rows.Rows(onset, m.position) {
			if f.push(index, values); !yield(index, f) {
				return
			}
		}
	}
}

// calmWithout reports whether the other sensors are about as predictable as ever once these are left out.
func (q *inquiry) calmWithout(sensors []int) bool {
	var energy tally
	for _, f := range q.rerun(q.first, sensors) {
		var row tally
		for _, c := range f.predicted {
			if !f.changed[c] {
				row.add(f.residuals[c])
			}
		}
		if row.count > 0 {
			energy.add(logEnergy(row.squares, row.count) - f.energy.Mean)
		}
	}
	return energy.mean() < max(calmEnergy, q.model.energy.Deviation)
}

// explain returns the cause that is clearly ahead, if there is one. Without one, the event may still give a lag.
// A relation that is lost only names a link if no other event could have cost it.
func (q *inquiry) explain(alone bool) (e event, named bool) {
	if e, named = q.explainSensors(); named || e.Lag != 0 {
		return e, named
	}
	if e, named = q.explainLink(); named || !alone {
		return e, named
	}
	return q.explainCut()
}
