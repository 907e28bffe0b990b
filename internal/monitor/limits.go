package monitor

import (
	"cmp"
	"math"
	"slices"
)

// DefaultFalseAlarmWindows is the mean distance between false alarms that is aimed at by default, in windows.
const DefaultFalseAlarmWindows = 100

const (
	// never is the limit of a test that is still learning what is usual.
	never = math.MaxFloat32
	// peakMemory is the share of a peak that is left after a window.
	peakMemory = 0.9
)

// gauge is what the past has shown of the tests on one channel, or on the whole plant.
//
// Under the model, a CUSUM reaches h about once in e^h steps. Real errors are
// neither white nor normal, and its sums run higher. So a limit grows with
// the amount by which the peaks of the past exceeded those that the model expects.
type gauge struct {
	// Peaks are the highest sums that came to nothing, by family. They fade over a few windows.
	Peaks [families]float64 `json:"peaks"`
	// Excess is the mean score of misfit on new rows.
	Excess float64 `json:"excess,omitempty"`
	// Age counts the rows since a channel's first value, or those that the plant's tests have seen.
	Age int64 `json:"age,omitempty"`
	// Repeats and Missing are the lengths of a sensor's present runs.
	Repeats int64 `json:"repeats,omitempty"`
	Missing int64 `json:"missing,omitempty"`

	// scores are those of misfit since the last fit.
	scores, count float64
}

func (g *gauge) note(scores, count float64) { g.scores, g.count = g.scores+scores, g.count+count }

// rounded keeps two decimals of a sum, and short four of a share, which is all that a checkpoint need carry.
func rounded(value float64) float64 { return math.Round(100*value) / 100 }
func short(value float64) float64   { return math.Round(1e4*value) / 1e4 }

// turn closes the span between two fits, which is this share of a window. Only a calm span tells the excess.
func (g *gauge) turn(share float64, kept *[families]float64, calm bool) {
	for f, peak := range g.Peaks {
		g.Peaks[f] = math.Round(10*peak*kept[f]) / 10
	}
	if calm && g.count > 0 {
		g.Excess = rounded(g.Excess + min(1, 2*share)*(max(0, g.scores/g.count)-g.Excess))
	}
	g.scores, g.count = 0, 0
}

func (m *Monitor) gauge(channel int32) *gauge {
	if channel < 0 {
		return &m.now.Plant
	}
	return &m.now.Channels[channel]
}

func (m *Monitor) notePeak(s subject, height float64) {
	for _, g := range [...]*gauge{m.gauge(s.A), m.gauge(s.B)} {
		if height > g.Peaks[s.Family] {
			g.Peaks[s.Family] = height
		}
	}
}

// limits holds each channel's limit for each family.
type limits [][families]float32

func (l limits) of(f family, a, b int) float64 { return float64(max(l[a][f], l[b][f])) }

// rule says how the limits of a family are set.
type rule struct {
	// share is the family's part of the false alarms.
	share float64
	// excursions is about the number of times a row that a sum sets out for a height h, times e^h.
	excursions float64
	// A limit grows by margin times what a peak exceeds tolerance times the one that the model expects.
	margin, tolerance float64
	// A sensor's own past is short, so its peak is at least this quantile of all sensors' peaks.
	quantile float64
	// While the window fills, a peak shrinks with this power of the rows that the models are fitted to.
	youth float64
}

// rules are wary where real data have long tails: in the misfit of one sensor, and in runs.
var rules = [families]rule{
	plantMisfit:   {share: 0.1, excursions: 0.2, margin: 2, tolerance: 0.5, youth: 2},
	sensorMisfit:  {share: 0.025, excursions: 0.05, margin: 5, tolerance: 1, quantile: 0.9, youth: 0.5},
	sensorShift:   {share: 0.025, excursions: 0.05, margin: 5, tolerance: 1, quantile: 0.9, youth: 0.5},
	agreementLost: {share: 0.35, excursions: 0.015, margin: 1.2, tolerance: 1, quantile: 0.49},
	relationLost:  {share: 0.15, excursions: 0.008, margin: 1.4, tolerance: 1, quantile: 0.49},
	largeChange:   {share: 0.15, excursions: 0.02, margin: 3, tolerance: 1.2, quantile: 0.75, youth: 0.5},
	smallChange:   {share: 0.15, excursions: 0.008, margin: 2, tolerance: 1.2, quantile: 0.75, youth: 0.5},
	repeating:     {share: 0.025, excursions: 1, margin: 5, quantile: 0.49},
	missing:       {share: 0.025, excursions: 1, margin: 5, quantile: 0.49},
}

// setLimits shares the false alarms out among the families, and within each among its tests.
func (m *Monitor) setLimits() {
	var counts [families]float64
	for _, t := range m.tests {
		counts[t.Family]++
	}
	n, w := len(m.now.Channels), float64(m.settings.Window)
	counts[repeating], counts[missing] = float64(n), float64(n)
	every := cmp.Or(float64(m.settings.FalseAlarmEvery), DefaultFalseAlarmWindows*w)
	m.limits = make(limits, n)
	plantLimit, peaks := float32(never), make([]float64, 0, n)
	for f := range families {
		r := rules[f]
		least := max(math.Log(every/r.share*counts[f]*r.excursions), 4)
		each := max(counts[f]/float64(max(len(m.model.predicted), 1)), 1)
		expected := 1 + math.Log(max(2*w*each*r.excursions, 4))
		limit := func(peak float64) float32 { return float32(least + r.margin*max(0, peak-r.tolerance*expected)) }
		if f == plantMisfit && m.now.Armed {
			plantLimit = limit(m.now.Plant.Peaks[f])
		}
		peaks = peaks[:0]
		for c, g := range m.now.Channels {
			if !m.inputs[c] {
				peaks = append(peaks, g.Peaks[f])
			}
		}
		common := 0.0
		if slices.Sort(peaks); len(peaks) > 0 {
			common = peaks[int(r.quantile*float64(len(peaks)))]
		}
		for c, g := range m.now.Channels {
			if m.limits[c][f] = never; m.mature(c) && (m.now.Armed || f >= repeating) {
				m.limits[c][f] = limit(max(g.Peaks[f], common))
			}
		}
	}
	for i := range m.tests {
		if t := &m.tests[i]; t.A < 0 {
			t.limit = plantLimit
		} else {
			t.limit = float32(m.limitOf(t))
		}
	}
}

func (m *Monitor) limitOf(t *test) float64 {
	limit, w := m.limits.of(t.Family, int(t.A), int(t.B)), float64(m.settings.Window)
	switch {
	case limit == never:
	case t.pace > 0:
		// Relations lapse now and then, and a long window holds weak ones that drift. So a loss must last.
		return max(limit, float64(t.pace)*min(w/6, 224), min(w/80, 25))
	case t.Family.ofLink():
		return m.linkLimit(t.Family, int(t.A), int(t.B), t.Way < 0)
	}
	return limit
}

// linkLimit favours the loss of a link: there are few to lose, and many to gain.
func (m *Monitor) linkLimit(f family, a, b int, loss bool) float64 {
	if loss && m.model.linked(a, b) {
		return 0.84 * m.limits.of(f, a, b)
	}
	return 1.2 * m.limits.of(f, a, b)
}

// filled reports whether a whole window has passed since the monitor's first row.
func (m *Monitor) filled() bool { return m.position-m.now.First >= m.settings.Window }

// mature reports whether a channel has been seen for long enough to know what is usual for it.
func (m *Monitor) mature(c int) bool {
	return m.filled() && 4*m.now.Channels[c].Age >= 3*m.settings.Window
}

// turnGauges closes the span of so many rows between two fits. Until a test has a limit, all that it does is usual.
func (m *Monitor) turnGauges(rows int64) {
	var highest test
	for i := range m.tests {
		if t := &m.tests[i]; t.limit == never {
			if t.Family == largeChange && t.Top > highest.Top {
				highest = *t
			}
			m.notePeak(t.subject, float64(t.Top))
			t.clear(m.position)
		}
	}
	if !m.now.Armed && m.standsAlone(float64(highest.Top)) {
		m.beginAfter(highest.Start)
	}
	share := min(1, float64(rows)/float64(m.settings.Window))
	var kept [families]float64
	for f, r := range rules {
		if kept[f] = math.Pow(peakMemory, share); !m.now.Armed {
			kept[f] *= math.Pow(float64(m.model.rows)/float64(int64(m.model.rows)+rows), r.youth)
		}
	}
	calm := !slices.ContainsFunc(m.now.Events, func(e event) bool { return e.Kind == anomaly && (e.Ended == 0 || e.Ended > m.position-rows) })
	m.now.Plant.turn(share, &kept, calm)
	for c := range m.now.Channels {
		m.now.Channels[c].turn(share, &kept, calm)
	}
	m.now.Armed = m.now.Armed || m.filled() && 2*min(m.now.Plant.Age, m.position-m.now.Normal) >= m.settings.Window-blockRows
}

// standsAlone reports whether a link's peak is that of a true change. A poor model gives high peaks everywhere.
func (m *Monitor) standsAlone(peak float64) bool {
	const leastPeak, lead = 60, 3
	low := 0
	for _, c := range m.model.predicted {
		if lead*m.now.Channels[c].Peaks[largeChange] < peak {
			low++
		}
	}
	return peak > leastPeak && 3*low > 2*len(m.model.predicted)
}

// beginAfter takes a link that changed while the window first filled for the new normal. Its peaks would blind the tests for many windows.
func (m *Monitor) beginAfter(onset int64) {
	m.now.Normal = onset
	clear(m.now.Plant.Peaks[:])
	for c := range m.now.Channels {
		peaks := &m.now.Channels[c].Peaks
		clear(peaks[:agreementLost])
		peaks[largeChange], peaks[smallChange] = 0, 0
	}
}
