package monitor

import (
	"math"
	"slices"
)

const (
	// blockRows is the number of rows between two steps of the tests.
	blockRows = 4
	// The tests of misfit are tuned to scores of these sizes, a row for the plant and a block for a sensor.
	// The bounds keep a single row from raising an alarm.
	plantSize, plantBound   = 1.5, 3
	sensorSize, sensorBound = 2, 4
	// notablePeak is below every limit, and lower peaks are not worth remembering.
	notablePeak = 2.5
)

// linkSizes are the mean scores that the tests of a link are tuned to. A size between them is found nearly as soon.
var linkSizes = [...]float64{1.3, 0.45, 0.12}

// family is a kind of test.
type family uint8

const (
	// plantMisfit and sensorMisfit find residuals that are too large, and sensorShift those that lean one way.
	plantMisfit family = iota
	sensorMisfit
	sensorShift
	// agreementLost finds that a sensor's relations have halved, and relationLost that one of them has.
	agreementLost
	relationLost
	// largeChange and smallChange find that a link has grown or shrunk.
	largeChange
	smallChange
	// repeating and missing count the rows for which a sensor has kept one value, or has had none.
	repeating
	missing
	families
)

func (f family) ofLink() bool { return f == largeChange || f == smallChange }

// subject names a test. A and B are channels, equal if it concerns one, and −1 if it concerns all.
type subject struct {
	Family family `json:"f"`
	A      int32  `json:"a"`
	B      int32  `json:"b"`
	// Way is the sign of the change that is looked for and, for a link, one more than its place in linkSizes.
	Way int8 `json:"way,omitempty"`
}

// test is a CUSUM (Page, 1954): a sum of log-likelihood ratios that cannot fall below zero.
type test struct {
	subject
	// Rang says that the sum has reached the limit since it left zero, at the row Start.
	Rang  bool  `json:"rang,omitempty"`
	Start int64 `json:"start"`
	// Sum stops at the limit, so that it is soon back once its cause has gone. Top is its highest value, plus what was cut off.
	Sum float32 `json:"sum"`
	Top float32 `json:"top"`

	limit, step float32
	// pace is the mean step for each row once a relation is lost.
	pace float32
}

// scores turns the rows of a block into the next step of each test.
type scores struct {
	plant                  tally
	residuals, bounded     []tally
	relations              []products
	pairScores, pairSpread []float64
	lost                   []float64
}

func newScores(m *model) scores {
	n := len(m.habits)
	return scores{
		residuals: make([]tally, n), bounded: make([]tally, n), lost: make([]float64, n), relations: make([]products, len(m.relations)),
		pairScores: make([]float64, len(m.pairs)), pairSpread: make([]float64, len(m.pairs)),
	}
}

func (s *scores) add(f *filter) {
	var row tally
	for _, c := range f.predicted {
		s.residuals[c].add(f.residuals[c])
		s.bounded[c].add(f.bounded[c])
		if !f.changed[c] {
			row.add(f.residuals[c])
		}
	}
	if row.count > 0 {
		// Fewer sensors give a wider spread.
		widen := math.Sqrt(row.count / float64(len(f.predicted)))
		s.plant.add(clip(widen*f.energy.score(logEnergy(row.squares, row.count)), plantBound))
	}
	n := len(f.habits)
	for i := range f.relations {
		r := &f.relations[i]
		s.relations[i].add(f.surprises[r.To], f.surprises[r.Lag*n+r.From])
	}
	pairs, levels := f.pairs, f.levels
	bounded, sums, spreads := f.bounded[:len(levels)], s.pairScores[:len(pairs)], s.pairSpread[:len(pairs)]
	for i := range pairs {
		p := &pairs[i]
		if score, variance := p.score(levels[p.A], levels[p.B], bounded[p.A], bounded[p.B]); !math.IsNaN(score) {
			sums[i] += score
			spreads[i] += variance
		}
	}
}

func (s *scores) reset() {
	s.plant = tally{}
	clear(s.residuals)
	clear(s.bounded)
	clear(s.relations)
	clear(s.pairScores)
	clear(s.pairSpread)
	clear(s.lost)
}

// listTests returns the tests of a model, in the order in which setSteps fills them.
func (m *Monitor) listTests() []test {
	tests := make([]test, 0, 1+4*len(m.model.active)+len(m.model.relations)+2*len(linkSizes)*len(m.model.pairs))
	add := func(f family, a, b int, ways ...int8) {
		for _, way := range ways {
			tests = append(tests, test{subject: subject{f, int32(a), int32(b), way}, Start: m.position})
		}
	}
	add(plantMisfit, -1, -1, 0)
	for _, c := range m.model.predicted {
		add(sensorMisfit, c, c, 0)
		add(sensorShift, c, c, 1, -1)
	}
	for _, r := range m.model.relations {
		add(relationLost, min(r.To, r.From), max(r.To, r.From), 0)
		tests[len(tests)-1].pace = float32(r.pace())
	}
	for _, c := range m.model.active {
		if m.model.overlap[c] > 0 {
			add(agreementLost, c, c, 0)
			for _, i := range m.model.ties[c] {
				tests[len(tests)-1].pace += float32(m.model.overlap[c] * m.model.relations[i].pace())
			}
		}
	}
	for _, p := range m.model.pairs {
		add(largeChange, p.A, p.B, 1, -1, 2, -2)
		add(smallChange, p.A, p.B, 3, -3)
	}
	return tests
}

// placeOf returns the place of a subject's test, or −1 if the model has none.
func (m *Monitor) placeOf(s subject) int {
	return slices.IndexFunc(m.tests, func(t test) bool { return t.subject == s })
}

// ratio is the log-likelihood ratio that scores with this sum and this variance have a mean of size per unit of variance.
func ratio(size, sum, variance float64) float64 { return size * (sum - size/2*variance) }

// setSteps gives each test its step for the block. A sensor that has an alarm of its own gives none.
func (m *Monitor) setSteps() {
	s, next := &m.scores, 0
	set := func(out bool, step float64) {
		if m.tests[next].step = float32(step); out {
			m.tests[next].step = 0
		}
		next++
	}
	plant := &m.now.Plant
	set(false, m.model.energy.Trust*ratio(plantSize, s.plant.sum-s.plant.count*plant.Excess, s.plant.count))
	plant.note(s.plant.sum, s.plant.count)
	for _, c := range m.model.predicted {
		g, h, block, step := &m.now.Channels[c], &m.model.habits[c], s.residuals[c], 0.0
		if block.count > 0 {
			score := clip(math.Sqrt(block.count/blockRows)*h.Energy.score(logEnergy(block.squares, block.count)), sensorBound)
			step = h.Energy.Trust * ratio(sensorSize, score-g.Excess, 1)
			g.note(score, 1)
		}
		set(m.changed[c], step)
		lean, count := s.bounded[c].sum/math.Sqrt(blockRows), s.bounded[c].count/blockRows
		set(m.changed[c], h.ShiftTrust*ratio(sensorSize, lean, count))
		set(m.changed[c], h.ShiftTrust*ratio(sensorSize, -lean, count))
	}
	for i := range m.model.relations {
		r := &m.model.relations[i]
		shown, expected := r.weigh(s.relations[i])
		out := m.masked[r.To] || m.masked[r.From] || m.changed[r.To] && m.changed[r.From]
		if set(out, expected/2-shown); !out {
			s.lost[r.To] += expected/2 - shown
			s.lost[r.From] += expected/2 - shown
		}
	}
	for _, c := range m.model.active {
		if overlap := m.model.overlap[c]; overlap > 0 {
			set(false, overlap*s.lost[c])
		}
	}
	for i := range m.model.pairs {
		p, tests := &m.model.pairs[i], (*[2 * len(linkSizes)]test)(m.tests[next+2*len(linkSizes)*i:])
		score, variance := p.Trust*s.pairScores[i], p.Trust*s.pairSpread[i]
		if m.changed[p.A] || m.changed[p.B] {
			score, variance = 0, 0
		}
		for k, size := range &linkSizes {
			tests[2*k].step, tests[2*k+1].step = float32(ratio(size, score, variance)), float32(ratio(size, -score, variance))
		}
	}
}

// advance adds the steps. It reports whether any test stands at its limit, and whether one has just come there.
func (m *Monitor) advance() (ringing, rung bool) {
	// Sums fall back to zero at random, so branches would be dear. Positive floats compare as their bits do.
	tests, position, notable := m.tests, m.position, math.Float32bits(notablePeak)
	for i := range tests {
		t := &tests[i]
		sum := math.Float32bits(t.Sum + t.step)
		negative := uint32(int32(sum) >> 31)
		sum &^= negative
		top := max(math.Float32bits(t.Top), sum)
		if top > notable {
			if next := math.Float32frombits(sum); next >= t.limit {
				ringing, rung = true, rung || !t.Rang
				t.Top, t.Sum, t.Rang = max(t.Top, t.limit)+next-t.limit, t.limit, true
				continue
			} else if !(next > 0) {
				if !t.Rang {
					m.notePeak(t.subject, float64(t.Top))
				}
				t.clear(position)
				continue
			}
		}
		t.Sum, t.Top = math.Float32frombits(sum), math.Float32frombits(top&^negative)
		t.Start += (position - t.Start) & int64(int32(negative))
	}
	return ringing, rung
}

func (t *test) clear(position int64) { t.Sum, t.Top, t.Start, t.Rang = 0, 0, position, false }

func (m *Monitor) clearTests() {
	for i := range m.tests {
		m.tests[i].clear(m.position)
	}
}

// underWay returns the tests whose sums are worth carrying over to the next model.
func (m *Monitor) underWay() (tests []test) {
	for _, t := range m.tests {
		if t.Sum > min(t.limit, 12)/4 {
			t.Sum, t.Top = float32(rounded(float64(t.Sum))), float32(rounded(float64(t.Top)))
			tests = append(tests, t)
		}
	}
	return tests
}

// carryOver gives the new tests the sums of the old ones on the same subject.
func (m *Monitor) carryOver(old []test) {
	sums := make(map[subject]test, len(old))
	for _, t := range old {
		sums[t.subject] = t
	}
	for i, t := range m.tests {
		if before, ok := sums[t.subject]; ok {
			before.pace = t.pace
			m.tests[i] = before
		}
	}
}

func (s subject) concerns(sensors []int) bool {
	return slices.Contains(sensors, int(s.A)) || slices.Contains(sensors, int(s.B))
}
