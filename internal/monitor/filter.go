package monitor

import "math"

const (
	// An error of spikeSize times the usual is a spike, and kept from later predictions, for spikeRows rows at most.
	spikeSize, spikeRows = 8, 2
	// absurdSpreads bounds a reading's distance from its level.
	absurdSpreads = 1e4
	// mostUnsure is the variance from filled values beyond which a residual says nothing.
	mostUnsure = 3
	// The running size of a residual remembers stormRows rows, and scales it from stormSize on.
	stormRows, stormSize = 48, 1.3
)

// filter runs a model over rows. After each, its slices describe that row by
// channel, with NaN where there is nothing to say.
type filter struct {
	*model
	// masked sensors are replaced by their predictions, and changed ones predict others but share no errors
	// with them. held ones are in an event, and learn no lean.
	masked, changed, held []bool
	next                  int64
	// values holds the newest rows, at place lag·channels+channel. A missing
	// value is filled in, and has a variance in doubts. doubtful counts the rows until all of those have left.
	values, doubts []float64
	doubtful       int
	// surprises is laid out likewise, up to the longest lag of a relation.
	surprises  []float64
	surprisers []surpriser
	spikes     []int
	// leans are the running means of the residuals, and earlier the last few errors.
	leans   []float64
	earlier [][errorDepth]float64

	// predictions are from the past and the inputs, and errors in units of the noise.
	// unsure is the variance, in those units, that filled values add to an error.
	predictions, errors, unsure, residuals []float64
	// bounded is the residual clipped, and scaled down by its running size in
	// a storm. levels are the standardised readings up to the row before, smoothed.
	bounded, sizes, levels []float64
}

func newFilter(m *model, masked, changed, held []bool) *filter {
	n, longest := len(m.habits), 0
	for _, r := range m.relations {
		longest = max(longest, r.Lag)
	}
	missing := func(size int) []float64 {
		values := make([]float64, size)
		blank(values)
		return values
	}
	return &filter{
		model: m, masked: masked, changed: changed, held: held, next: math.MinInt64 / 2,
		values: make([]float64, n*(m.depth+1)), doubts: make([]float64, n*(m.depth+1)),
		surprises: missing(n * (longest + 1)), surprisers: make([]surpriser, n), spikes: make([]int, n), levels: missing(n), leans: make([]float64, n), earlier: make([][errorDepth]float64, n),
		predictions: missing(n), errors: missing(n), unsure: make([]float64, n), residuals: missing(n),
		bounded: missing(n), sizes: make([]float64, n),
	}
}

// push takes a row, after any gap before it.
func (f *filter) push(index int64, row []float64) {
	if gap := index - f.next; gap > longestHole {
		f.forget()
	} else {
		for range gap {
			f.step(nil)
		}
	}
	f.next = index + 1
	f.step(row)
}

// forget makes the whole past unknown.
func (f *filter) forget() {
	for place := range f.values {
		h := &f.habits[place%len(f.habits)]
		f.values[place], f.doubts[place] = h.Level, math.Inf(1)
	}
	blank(f.surprises)
	f.doubtful = f.depth + 1
}

func (f *filter) step(row []float64) {
	n := len(f.habits)
	copy(f.values[n:], f.values)
	copy(f.surprises[n:], f.surprises)
	if f.doubtful > 0 {
		copy(f.doubts[n:], f.doubts)
		clear(f.doubts[:n])
		f.doubtful--
	}
	for _, c := range f.active {
		h, reading := &f.habits[c], math.NaN()
		if c < len(row) {
			reading = h.Level + clip(row[c]-h.Level, absurdSpreads*h.Spread)
		}
		if f.errors[c], f.surprises[c] = reading, reading; !math.IsNaN(reading) {
			f.surprises[c] = f.surprisers[c].next(&h.Own, (reading-h.Level)/h.Spread)
		}
		if math.IsNaN(reading) || f.masked[c] {
			// A channel without a prediction keeps its last value.
			step := h.Own.Size * h.Spread
			f.fill(c, f.values[c], f.doubts[min(n+c, len(f.doubts)-n+c)]+step*step)
		} else {
			f.values[c] = reading
		}
	}
	for _, c := range f.predicted {
		f.predict(c)
	}
	for _, c := range f.predicted {
		f.compare(c)
	}
}

// compare sets a sensor's error against those of its peers.
func (f *filter) compare(c int) {
	h := &f.habits[c]
	rest, variance := f.errors[c], f.unsure[c]
	for _, t := range h.Peers {
		if t.Lag > 0 {
			if earlier := f.earlier[c][t.Lag-1]; !math.IsNaN(earlier) {
				rest -= t.Weight * earlier
			}
		} else if peer := f.errors[t.Channel]; math.IsNaN(peer) || f.habits[t.Channel].Noise == 0 || f.unsure[t.Channel] > 1 || f.changed[t.Channel] && !f.changed[c] {
			variance += t.Weight * t.Weight
		} else {
			rest, variance = rest-t.Weight*peer, variance+t.Weight*t.Weight*f.unsure[t.Channel]
		}
	}
	copy(f.earlier[c][1:], f.earlier[c][:])
	f.earlier[c][0] = clip(f.errors[c]/math.Sqrt(1+f.unsure[c]), spikeSize/2)
	residual := rest / math.Sqrt(h.Rest*h.Rest+variance)
	if f.unsure[c] > mostUnsure {
		residual = math.NaN()
	}
	// A prediction errs along whatever drifts, so only a sudden lean counts. Once one has, it must go on counting.
	if !f.held[c] && !math.IsNaN(residual) {
		residual -= f.leans[c]
		f.leans[c] += clip(residual, 2+math.Abs(f.leans[c])) * f.leanRate
	}
	f.residuals[c], f.bounded[c] = residual, math.NaN()
	level := (f.values[len(f.habits)+c] - h.Level) / h.Spread
	smoothed(&f.levels[c], level)
	if math.IsNaN(residual) || f.unsure[c] > 0.5 {
		return
	}
	size := f.sizes[c] * (1 / stormSize)
	if size < 1 {
		size = 1
	}
	f.bounded[c] = clip(residual/size, 4)
	f.sizes[c] += (math.Sqrt(math.Pi/2)*size*math.Abs(f.bounded[c]) - f.sizes[c]) * (1.0 / stormRows)
}

// predict turns the reading of a sensor, which errors holds so far, into its error.
func (f *filter) predict(c int) {
	n, h := len(f.habits), &f.habits[c]
	prediction, doubt := h.Offset, 0.0
	// Two sums do not wait for each other.
	terms, values, odd := h.Terms, f.values, 0.0
	for ; len(terms) > 1; terms = terms[2:] {
		prediction += terms[0].Weight * values[terms[0].Lag*n+terms[0].Channel]
		odd += terms[1].Weight * values[terms[1].Lag*n+terms[1].Channel]
	}
	for _, t := range terms {
		odd += t.Weight * values[t.Lag*n+t.Channel]
	}
	prediction += odd
	if f.doubtful > 0 {
		for _, t := range h.Terms {
			doubt += t.Weight * t.Weight * f.doubts[t.Lag*n+t.Channel]
		}
	}
	e := (f.errors[c] - prediction) / h.Noise
	if f.masked[c] {
		e = math.NaN()
	}
	f.predictions[c], f.errors[c], f.unsure[c] = prediction, e, doubt/(h.Noise*h.Noise)
	if e*e > spikeSize*spikeSize*(1+f.unsure[c]) {
		f.spikes[c] = min(f.spikes[c]+2, stormRows)
	} else if f.spikes[c] > 0 {
		f.spikes[c]--
		if !math.IsNaN(e) {
			return
		}
	}
	if math.IsNaN(e) || f.spikes[c] > 0 && f.spikes[c] <= 2*spikeRows {
		f.fill(c, h.Level+clip(prediction-h.Level, absurdSpreads*h.Spread), h.Noise*h.Noise+doubt)
	}
}

func (f *filter) fill(c int, value, variance float64) {
	const wholly = 4 // times the variance of the channel is as good as unknown.
	f.values[c], f.doubts[c], f.doubtful = value, min(variance, wholly*f.habits[c].Spread*f.habits[c].Spread), f.depth+1
}
