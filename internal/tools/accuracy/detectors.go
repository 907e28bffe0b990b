package main

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

// detector returns the alarms of some samples, without those that withdraw one.
type detector struct {
	name  string
	watch func(samples *ingest.Batch, inputs []string, window int64) ([]publish.Alarm, error)
}

var detectors = []detector{
	{"topowatch", monitorAlarms},
	{"PCA, T²", pcaAlarms(components.hotelling)},
	{"PCA, Q", pcaAlarms(components.residual)},
}

// monitorAlarms asks for no update, since alarms need none.
func monitorAlarms(samples *ingest.Batch, inputs []string, window int64) (alarms []publish.Alarm, err error) {
	model := config.Model{Inputs: inputs, Window: config.Rows(window), Every: config.Rows(2 * int64(len(samples.Times)))}
	err = drive(model, []*ingest.Batch{samples}, func(output track.Output) {
		if output.Alarm != nil && output.Alarm.Kind != publish.Restored {
			alarms = append(alarms, *output.Alarm)
		}
	})
	return alarms, err
}

// PCA keeps the components with pcaVariance of a window's variance, and is refitted four times a window.
// It raises an alarm once pcaRows rows in turn exceed the pcaQuantile of the window's own.
const pcaVariance, pcaQuantile, pcaRows = 0.9, 0.99, 5

type components struct {
	means, deviations, variances []float64
	// directions has a row for each component that is kept.
	directions [][]float64
}

func fitComponents(b *ingest.Batch, from, to int) (components, error) {
	var c components
	n := len(b.Channels)
	for channel := range n {
		var values []float64
		for k := from; k < to; k++ {
			if value := b.Row(k)[channel]; !math.IsNaN(value) {
				values = append(values, value)
			}
		}
		mean, deviation := stat.MeanStdDev(values, nil)
		c.means, c.deviations = append(c.means, mean), append(c.deviations, deviation)
	}
	rows := mat.NewDense(to-from, n, nil)
	for k := from; k < to; k++ {
		rows.SetRow(k-from, c.standardise(b.Row(k)))
	}
	scatter := linalg.Mul(rows.T(), rows)
	values, vectors, err := linalg.EigenSym(scatter)
	for i, kept := n-1, 0.0; err == nil && kept < pcaVariance*mat.Trace(scatter); i-- {
		c.variances, c.directions = append(c.variances, values[i]/float64(to-from)), append(c.directions, mat.Col(nil, i, vectors))
		kept += values[i]
	}
	return c, err
}

// standardise puts a missing value at the mean.
func (c components) standardise(row []float64) []float64 {
	z := make([]float64, len(row))
	for i, value := range row {
		if c.deviations[i] > 0 && !math.IsNaN(value) {
			z[i] = (value - c.means[i]) / c.deviations[i]
		}
	}
	return z
}

// hotelling returns the vector whose squares are each channel's share of T².
func (c components) hotelling(z []float64) []float64 {
	shares := make([]float64, len(z))
	for a, direction := range c.directions {
		score := linalg.Dot(direction, z) / math.Sqrt(c.variances[a])
		for i, entry := range direction {
			shares[i] += score * entry
		}
	}
	return shares
}

// residual returns what the components leave, whose squares add up to Q.
func (c components) residual(z []float64) []float64 {
	for _, direction := range c.directions {
		score := linalg.Dot(direction, z)
		for i, entry := range direction {
			z[i] -= score * entry
		}
	}
	return z
}

// pcaAlarms names the three channels that contribute most to a statistic.
func pcaAlarms(statistic func(components, []float64) []float64) func(*ingest.Batch, []string, int64) ([]publish.Alarm, error) {
	return func(b *ingest.Batch, _ []string, window int64) (alarms []publish.Alarm, err error) {
		w, run := int(window), 0
		for fitted := w; fitted < len(b.Times); fitted += w / 4 {
			c, err := fitComponents(b, fitted-w, fitted)
			if err != nil {
				return nil, err
			}
			var past []float64
			for k := fitted - w; k < fitted; k++ {
				shares := statistic(c, c.standardise(b.Row(k)))
				past = append(past, linalg.Dot(shares, shares))
			}
			slices.Sort(past)
			for k := fitted; k < min(fitted+w/4, len(b.Times)); k++ {
				shares := statistic(c, c.standardise(b.Row(k)))
				if run++; linalg.Dot(shares, shares) <= past[int(pcaQuantile*float64(w))] {
					run = 0
				}
				if run == pcaRows {
					order, alarm := linalg.Span(0, len(shares)), publish.Alarm{Kind: publish.Anomaly, Position: int64(k + 1)}
					slices.SortFunc(order, func(i, j int) int { return cmp.Compare(math.Abs(shares[j]), math.Abs(shares[i])) })
					for _, channel := range order[:min(3, len(order))] {
						alarm.Nodes = append(alarm.Nodes, b.Channels[channel])
					}
					alarms = append(alarms, alarm)
				}
			}
		}
		return alarms, nil
	}
}

// quarters counts the quarter windows that have an alarm, so that a burst counts once.
func quarters(alarms []publish.Alarm, window int64) int {
	return len(slices.CompactFunc(slices.Clone(alarms), func(a, b publish.Alarm) bool { return a.Position/(window/4) == b.Position/(window/4) }))
}
