package monitor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// A prediction has at most mostTerms terms, and an error is set against those of mostPeers other sensors.
	mostTerms, mostPeers = 24, 6
	// errorDepth is the most of its own earlier errors that a sensor's is set against.
	errorDepth = 3
	// deepest is the longest lag, and mostPlaces bounds channels times lags in one regression.
	deepest, mostPlaces = 12, 128
	// leastNoise, relative to a sensor's spread, and leastRest keep exact data from giving infinite scores.
	leastNoise, leastRest = 1e-4, 0.05
)

// habit is how a channel behaved in the rows of a fit.
type habit struct {
	// Level and Spread are the mean and the standard deviation. A channel without spread takes no part.
	Level  float64 `json:"level"`
	Spread float64 `json:"spread"`
	Own    ownPast `json:"own"`
	// Offset and Terms predict a sensor from the past and the inputs, with errors of size Noise. That is 0 without a prediction.
	Offset float64 `json:"offset"`
	Terms  []term  `json:"terms,omitempty"`
	Noise  float64 `json:"noise"`
	// Steered says that a controller seems to set an input by this sensor.
	Steered bool `json:"steered,omitempty"`
	// Peers predict that error from other sensors' errors in the same row and from
	// its own earlier ones, which sensor noise leaves in them, all in units of their Noise. What remains has the size Rest, and divided by
	// that is the residual: the sensor's entry of Σ⁻¹·e, with variance 1.
	Peers []term  `json:"peers,omitempty"`
	Rest  float64 `json:"rest"`
	// Oddness is how far the residuals' mean square is from 1, which it is if they are normal.
	Oddness float64 `json:"oddness,omitempty"`
	// Energy describes the logarithm of the mean square of a block's residuals.
	Energy norm `json:"energy"`
	// ShiftTrust is that of the mean residual.
	ShiftTrust float64 `json:"shift_trust"`
}

// norm describes a series: its mean, its standard deviation and the trust in its sums.
type norm struct {
	Mean      float64 `json:"mean"`
	Deviation float64 `json:"deviation"`
	Trust     float64 `json:"trust"`
}

func (n norm) score(value float64) float64 { return (value - n.Mean) / n.Deviation }

// model is what counts as normal until the next fit.
type model struct {
	habits []habit
	// active lists the channels that vary, and predicted the sensors with a prediction.
	active, predicted []int
	depth, rows       int
	// leanRate is the share of a residual that its running mean takes up.
	leanRate float64
	// energy describes the logarithm of the mean square of a row's residuals.
	energy    norm
	pairs     []pair
	relations []relation
	// ties lists each channel's relations, and overlap is the factor that discounts their sum for what they have in common.
	ties    [][]int
	overlap []float64
}

// fitting is the work of one fit.
type fitting struct {
	*model
	*workspace
	inputs []bool
	// held marks the sensors that keep the habit from before their event, and absent those that predict no other.
	held, absent []bool
	// levels are the standardised readings.
	levels table
	// counts are the numbers of their values.
	counts []int
	groups []group
}

// fit learns the model from the rows from ≤ index < to.
func (m *Monitor) fit(from, to int64) *model {
	n := len(m.now.Channels)
	f := fitting{model: &model{habits: make([]habit, n), depth: 1, leanRate: 1 / float64(m.leanRows())}, workspace: workspaces.Get().(*workspace), inputs: m.inputs, held: make([]bool, n), absent: m.masked}
	defer f.release()
	f.levels = m.load(from, to, f.workspace)
	for _, e := range m.now.Events {
		for i, h := range e.Habits {
			f.habits[e.Sensors[i]], f.held[e.Sensors[i]] = h, true
		}
		for _, r := range e.Relations {
			if !slices.Contains(f.relations, r) {
				f.relations = append(f.relations, r)
			}
		}
	}
	f.rows = len(f.levels[0])
	f.standardise()
	surprises := f.learnOwnPasts()
	f.groups = f.formGroups(surprises, &m.now.Neighbours)
	f.learnRelations(surprises)
	f.learnPredictions()
	errors := f.errors()
	residuals := f.learnPeers(errors)
	f.learnEnergies(residuals)
	f.learnPairs(errors, residuals)
	for _, c := range f.active {
		for _, t := range f.habits[c].Terms {
			f.depth = max(f.depth, t.Lag)
		}
	}
	return f.model
}

func (f *fitting) standardise() {
	for c, column := range f.levels {
		h := &f.habits[c]
		level, spread, count := describe(column)
		if f.counts = append(f.counts, count); !f.held[c] && count >= leastRows && spread > 1/largest {
			h.Level, h.Spread = level, spread
		}
		if h.Spread > 0 {
			f.active = append(f.active, c)
			level, scale := h.Level, 1/h.Spread
			for k, value := range column {
				column[k] = (value - level) * scale
			}
		}
	}
}

// depthFor returns the longest lag that a regression on so many channels considers.
func depthFor(channels int) int { return min(max(mostPlaces/channels, 2), deepest) }

// learnPredictions regresses each sensor on the recent past of its group, and on the inputs that act at once.
func (f *fitting) learnPredictions() {
	// A slow sensor would leave every prediction that uses it in doubt.
	most := slices.Max(f.counts)
	for _, g := range f.groups {
		channels := slices.DeleteFunc(slices.Clone(g.channels), func(c int) bool { return f.counts[c] < most*2/3 })
		if len(channels) == 0 || !f.regression.measure(f.levels, channels, min(depthFor(len(channels)), len(f.levels[0])/leastRows+1)) {
			continue
		}
		for _, c := range g.sensors {
			terms, offset, ok := f.prediction(c)
			if !ok {
				continue
			}
			h := &f.habits[c]
			h.Terms, h.Offset, h.Noise = terms, h.Level+h.Spread*offset, h.Spread
			for i, t := range terms {
				terms[i].Weight *= h.Spread / f.habits[t.Channel].Spread
				h.Offset -= terms[i].Weight * f.habits[t.Channel].Level
			}
		}
	}
}

// errors returns the errors of the new predictions in units of their Noise, which it sets.
func (f *fitting) errors() table {
	errors := make(table, len(f.levels))
	for _, c := range f.active {
		h := &f.habits[c]
		if h.Noise > 0 && !f.held[c] {
			column, offset := f.take(len(f.levels[c])), h.Offset-h.Level
			copy(column, f.levels[c])
			for _, t := range h.Terms {
				source := &f.habits[t.Channel]
				floats.AddScaled(column[t.Lag:], -t.Weight*source.Spread/h.Spread, f.levels[t.Channel][:len(column)-t.Lag])
				blank(column[:t.Lag])
				offset += t.Weight * source.Level
			}
			floats.AddConst(-offset/h.Spread, column)
			size, count := typicalSize(column)
			if h.Noise = 0; count >= leastRows {
				// Errors on new rows exceed those on the fitted ones by about this factor.
				size = max(size, leastNoise)
				h.Noise, errors[c] = size*h.Spread*(1+float64(len(h.Terms)+1)/count), column
				floats.Scale(1/size, column)
			}
		}
		if slices.ContainsFunc(h.Terms, func(t term) bool { return f.habits[t.Channel].Spread == 0 }) {
			h.Noise = 0
		}
		if h.Noise > 0 {
			f.predicted = append(f.predicted, c)
		}
	}
	return errors
}

// typicalSize is the standard deviation of normal values, and yields less than that to heavy tails.
func typicalSize(column []float64) (size, count float64) {
	for _, value := range column {
		if !math.IsNaN(value) {
			size, count = size+math.Abs(value), count+1
		}
	}
	return math.Sqrt(math.Pi/2) * size / max(count, 1), count
}
