package monitor

import "slices"

// A controller holds its plant close to a few states, so a fit learns little of the others, and errs once the
// weather or a new setting leads there. It also sets its input from the present reading, which a fit can take for physics.

const (
	// The present inputs must divide the variance of a sensor's errors by presentGain, or by replyGain if they look like a controller's reply.
	presentGain, replyGain = 2, 20
	// A test at a steered sensor must keep keptEvidence of its limit through a refit, or else rise to beyondDoubt times the limit.
	keptEvidence, beyondDoubt = 0.4, 3
)

// prediction chooses a sensor's terms. The present inputs are among them only if they act within the row, as a pump does on
// its flow. A controller's reply has the opposite sign to the input's effect: a warm room closes the valve that warms it.
func (f *fitting) prediction(c int) (terms []term, offset float64, ok bool) {
	terms, offset, ok = f.regression.predict(c, mostTerms, func(other, lag int) bool { return lag > 0 || f.inputs[other] })
	if !slices.ContainsFunc(terms, func(t term) bool { return t.Lag == 0 }) {
		return terms, offset, ok
	}
	unexplained := f.regression.unexplained
	past, pastOffset, _ := f.regression.predict(c, mostTerms, func(_, lag int) bool { return lag > 0 })
	replies := slices.ContainsFunc(terms, func(t term) bool { return t.Lag == 0 && t.Weight*weightOf(t.Channel, past) < 0 })
	gain := f.regression.unexplained / unexplained
	if f.habits[c].Steered = replies && gain < replyGain; f.habits[c].Steered || gain < presentGain {
		return past, pastOffset, true
	}
	return terms, offset, true
}

// weightOf sums a channel's weights over all lags.
func weightOf(channel int, terms []term) (sum float64) {
	for _, t := range terms {
		if t.Channel == channel {
			sum += t.Weight
		}
	}
	return sum
}

// extrapolates reports whether a test may ring only because a steered sensor has come to a state that the fit did not see.
// Then one prediction suits both the old rows and the new. After a fault the old rows contradict the new, and outvote them.
func (m *Monitor) extrapolates(t *test, blame []float64) bool {
	// The more of the rows are new, the more of a true fault a refit takes up.
	enough := t.limit * keptEvidence * (1 - 2*float32(m.position-t.Start)/float32(max(m.model.rows, 1)))
	if t.Family == agreementLost || t.Family == relationLost || t.Top >= beyondDoubt*t.limit || enough <= 0 ||
		!m.model.habits[slices.Index(blame, slices.Max(blame))].Steered {
		return false
	}
	trial, sum, blockEnd := m.refitted(), float32(0), after(t.Start, blockRows)
	at := m.placeOf(t.subject)
	for index, values := range m.rows.Rows(t.Start-m.warmRows(), m.position) {
		if trial.filter.push(index, values); index < t.Start {
			continue
		}
		if trial.scores.add(trial.filter); index+1 >= blockEnd {
			blockEnd = after(index+1, blockRows)
			trial.setSteps()
			trial.scores.reset()
			if sum = max(0, sum+trial.tests[at].step); sum > enough {
				return false
			}
		}
	}
	return true
}

// refitted returns a copy of the monitor whose predictions have learnt the newest rows too. Their errors are held to the old sizes.
func (m *Monitor) refitted() *Monitor {
	trial, model := *m, *m.model
	trial.now = m.now.clone()
	fresh := trial.fit(m.firstLearnt(), m.position)
	model.habits, model.depth = slices.Clone(model.habits), max(model.depth, fresh.depth)
	unknown := func(t term) bool { return t.Channel >= len(model.habits) || model.habits[t.Channel].Spread == 0 }
	for _, c := range model.predicted {
		if h := fresh.habits[c]; h.Noise > 0 && !slices.ContainsFunc(h.Terms, unknown) {
			model.habits[c].Terms, model.habits[c].Offset = h.Terms, h.Offset
		}
	}
	trial.model, trial.tests = &model, slices.Clone(m.tests)
	trial.filter, trial.scores = newFilter(&model, m.masked, m.changed, m.held), newScores(&model)
	return &trial
}
