package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
)

// rewiring gives the channels in moved the readings of those in sources. An alarm should name one of the culprits.
type rewiring struct {
	kind                     string
	culprits, moved, sources []int
}

// cuts returns a rewiring for each edge that alone joins two parts of at least two sensors.
func (r recording) cuts() (cuts []rewiring) {
	for a := range r.sensors {
		for b := a + 1; b < len(r.sensors); b++ {
			if !r.edges[newPair(r.sensors[a], r.sensors[b])] {
				continue
			}
			side := []int{a}
			for i := 0; i < len(side); i++ {
				for next, name := range r.sensors {
					if r.edges[newPair(r.sensors[side[i]], name)] && !slices.Contains(side, next) && (i > 0 || next != b) {
						side = append(side, next)
					}
				}
			}
			if !slices.Contains(side, b) && len(side) >= 2 && len(side) <= len(r.sensors)-2 {
				cuts = append(cuts, rewiring{"cut", []int{a, b}, side, side})
			}
		}
	}
	return cuts
}

// draw returns a detached sensor and, as far as the network has them, a swap of two without an edge and a cut.
func (r recording) draw(random *rand.Rand) []rewiring {
	order := random.Perm(len(r.sensors))
	drawn := []rewiring{{"detached", order[:1], order[:1], order[:1]}}
	a := order[len(order)-1]
	if at := slices.IndexFunc(order, func(b int) bool { return b != a && !r.edges[newPair(r.sensors[a], r.sensors[b])] }); at >= 0 {
		drawn = append(drawn, rewiring{"swapped", []int{a, order[at]}, []int{a, order[at]}, []int{order[at], a}})
	}
	if cuts := r.cuts(); len(cuts) > 0 {
		drawn = append(drawn, cuts[random.IntN(len(cuts))])
	}
	return drawn
}

// splice returns the rows before end, rewired from a row on without a jump. Sensors that are
// not swapped get their own readings from whole days or years away, so that only their ties are lost.
func (r recording) splice(w rewiring, row, end int) *ingest.Batch {
	rows, width := len(r.samples.Times), len(r.samples.Channels)
	shift, period := rows/3, time.Duration(r.samples.Times[rows-1]-r.samples.Times[0])/time.Duration(rows-1)
	for _, cycle := range []time.Duration{24 * time.Hour, 365 * 24 * time.Hour} {
		if length := int(cycle / period); length > 0 && length <= rows/3 {
			shift = rows / 3 / length * length
		}
	}
	if w.kind == "swapped" {
		shift = 0
	}
	spliced := &ingest.Batch{Channels: r.samples.Channels, Times: r.samples.Times[:end], Values: slices.Clone(r.samples.Values[:end*width])}
	for i, channel := range w.moved {
		source := func(k int) float64 { return r.samples.Row((k + shift) % rows)[w.sources[i]] }
		offset := math.NaN()
		for k := row - 1; k >= 0 && math.IsNaN(offset); k-- {
			offset = r.samples.Row(k)[channel] - source(k)
		}
		for k := row; k < end; k++ {
			spliced.Row(k)[channel] = source(k) + offset
		}
	}
	return spliced
}

// rewiredTable counts a rewiring as found by an alarm within a window that names one of its sensors, and that the untouched recording lacks.
func rewiredTable(recordings []recording, runs int) (table, error) {
	t := newTable("Recordings, rewired after the fact (median and longest delay in rows)",
		"Recording", "Window", "Detector", "Rewirings found", "Of them with the right kind and sensors", "Quarter windows with an alarm when untouched")
	for _, r := range recordings {
		rows := len(r.samples.Times)
		window := int64(min(windowRows, rows/12*4))
		// Fewer sensors have no neighbours to be told apart by.
		if len(r.sensors) < 5 {
			continue
		}
		for _, d := range detectors {
			untouched, err := d.watch(r.samples, r.inputs, window)
			if err != nil {
				return t, fmt.Errorf("%s: %w", r.name, err)
			}
			var found, named delays
			for seed := range runs {
				random := simulate.Rand(uint64(seed))
				row := 3*window/2 + random.Int64N(int64(rows)-5*window/2)
				for _, w := range r.draw(random) {
					alarms, err := d.watch(r.splice(w, int(row), int(row+window)), r.inputs, window)
					if err != nil {
						return t, fmt.Errorf("%s: %w", r.name, err)
					}
					alarms = slices.DeleteFunc(alarms, func(a publish.Alarm) bool {
						return slices.ContainsFunc(untouched, func(b publish.Alarm) bool {
							return b.Position > row && b.Position <= row+window && slices.Equal(a.Nodes, b.Nodes)
						})
					})
					found.listen(alarms, row, row+window, func(a publish.Alarm) bool { return r.culpritsIn(w, a) > 0 })
					named.listen(alarms, row, row+window, func(a publish.Alarm) bool {
						return r.culpritsIn(w, a) == len(w.culprits) && (string(a.Kind) == w.kind || w.kind == "cut" && a.Kind == publish.LinkRemoved)
					})
				}
			}
			t.add(r.name, fmt.Sprint(window), d.name, found.String(), fmt.Sprint(len(named.rows)), fmt.Sprint(quarters(untouched, window)))
		}
	}
	return t, nil
}

func (r recording) culpritsIn(w rewiring, a publish.Alarm) (count int) {
	for _, c := range w.culprits {
		if slices.Contains(a.Nodes, r.sensors[c]) {
			count++
		}
	}
	return count
}
