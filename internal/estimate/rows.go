package estimate

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/window"
)

// between returns the problem of the rows from ≤ index < to, with those of p's channels that take part there.
// It is not safe for concurrent use.
func (p *problem) between(from, to int64) (*problem, error) {
	e := *p.source
	e.From, e.To = from, to
	moments := e.Window.Moments(from, to)
	return e.newProblem(moments, e.settings.assignRoles(e.Channels, moments).within(p.roles))
}

// measured is like between, but reads the rows themselves, as a part of a growing window needs. It fails unless all of p's channels take part.
func (p *problem) measured(from, to int64) (*problem, error) {
	e := *p.source
	e.From, e.To = from, to
	moments, err := p.moments(from, to, p.data.Depth)
	if err != nil {
		return nil, err
	}
	part, err := e.newProblem(moments, p.roles)
	if err != nil {
		return nil, err
	}
	part.nodes, part.named = p.nodes, p.named
	return part, nil
}

// halves splits the rows that the window still holds into two spans with equally many.
func (p *problem) halves() [2][2]int64 {
	var indices []int64
	for index := range p.source.Window.Rows(p.source.From, p.source.To) {
		indices = append(indices, index)
	}
	middle := p.source.To
	if len(indices) > 0 {
		middle = indices[len(indices)/2]
	}
	return [2][2]int64{{p.source.From, middle}, {middle, p.source.To}}
}

// deeper returns the data with so many rows in a Hankel column. It reads every row again.
func (p *problem) deeper(depth int) (*identify.Data, error) {
	return p.measure(p.source.From, p.source.To, depth)
}

// measure is like deeper for the rows from ≤ index < to.
func (p *problem) measure(from, to int64, depth int) (*identify.Data, error) {
	moments, err := p.moments(from, to, depth)
	if err != nil {
		return nil, err
	}
	return p.arrange(moments)
}

func (p *problem) moments(from, to int64, depth int) (*window.Moments, error) {
	channels := slices.Sorted(slices.Values(slices.Concat(p.roles.sensors, p.roles.inputs)))
	moments := p.source.Window.Measure(from, to, depth, channels)
	if len(moments.Channels) < len(channels) || moments.Effective < 2 {
		return nil, fmt.Errorf("%w: too few stretches of %d rows hold every channel", identify.ErrTooFewRows, depth)
	}
	return moments, nil
}

// arrange turns moments into the data of the problem's nodes and inputs.
func (p *problem) arrange(moments *window.Moments) (*identify.Data, error) {
	data, err := identify.FromMoments(moments, p.roles.sensors, p.roles.inputs, p.source.Period.Seconds())
	if err != nil || p.ofSensors == nil {
		return data, err
	}
	return data.Combine(p.ofSensors, p.ofInputs)
}

// rows yields the grid index of each row that the window still holds, and its values in the order of
// p.data: sensors, then inputs. They are in the channels' units, NaN where missing, and are overwritten by the next row.
func (p *problem) rows() iter.Seq2[int64, []float64] {
	channels, sensors := slices.Concat(p.roles.sensors, p.roles.inputs), len(p.roles.sensors)
	return func(yield func(int64, []float64) bool) {
		picked := make([]float64, len(channels))
		row := picked
		if p.ofSensors != nil {
			row = make([]float64, p.data.Sensors+p.data.Inputs)
		}
		for index, values := range p.source.Window.Rows(p.source.From, p.source.To) {
			for i, channel := range channels {
				if picked[i] = math.NaN(); channel < len(values) {
					picked[i] = values[channel]
				}
			}
			if p.ofSensors != nil {
				copy(row[p.data.Sensors:], picked[sensors:])
				for i := range p.data.Sensors {
					if row[i] = linalg.Dot(p.ofSensors.RawRowView(i), picked[:sensors]); p.ofInputs != nil {
						row[i] += linalg.Dot(p.ofInputs.RawRowView(i), picked[sensors:])
					}
				}
			}
			if !yield(index, row) {
				return
			}
		}
	}
}
