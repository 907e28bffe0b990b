// Package transport finds who leads whom, and by how long.
//
// Each target is regressed on its own past, and on the past of the sources that
// explain it further (Granger's test, with sources chosen stepwise). Travel times
// beyond the regression's reach are first found by cross-correlation.
package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/solve/series"
)

const (
	// mostLags is the regression's reach. Each lag needs rowsPerLag rows, and runRowsPerLag rows in a typical run.
	mostLags, rowsPerLag, runRowsPerLag = 16, 40, 12
	// Where little travels, a lag needs rowsPerIdleLag rows: it would mostly dilute the test of the first.
	rowsPerIdleLag = 500
	// The Hankel column, and so the memory, is bounded by mostPlaces, and by mostShiftedPlaces with the shifted copies.
	mostPlaces, mostShiftedPlaces = 2048, 2560
	// shiftsPerTarget bounds the distant sources that a target considers.
	shiftsPerTarget = 5
	// rowsPerCoefficient is the least that a regression needs.
	rowsPerCoefficient = 4
)

// Layout says what the regressions see. They work on the means of Stride rows,
// and take Lags of those from each channel: the latest, unless it is shifted.
type Layout struct {
	Stride, Lags int
	Shifts       []Shift
}

// Shift moves a target's view of a source so many Rows of the layout's grid into the past.
type Shift struct{ Source, Target, Rows int }

// Link runs from one sensor to another.
type Link struct {
	Source, Target int
	// Inverse says that the target falls when the source rises.
	Inverse bool
}

// Result is a directed graph. Its matrices cover every pair of sensors, at [target, source].
type Result struct {
	Layout Layout
	Links  []Link
	// Gain is the lasting change of the target for a unit change of the source, without its sign on a link.
	// Delay is in seconds. A higher Score means a likelier link.
	Gain, StdErr, Delay, Score *mat.Dense
	// Fit is 1 − ‖y − ŷ‖/‖y − ȳ‖ for the one-step prediction ŷ.
	Fit float64
	// Doubts is set by Fit alone.
	Doubts Doubts
	// Rounds is the most sources that a target took on.
	Rounds int
}

// Fit finds the links, given those of the window before, if any. falseRate is the chance of any link by accident.
func Fit(s *series.Series, former []Link, falseRate float64) (*Result, error) {
	layout := chooseLayout(s, falseRate)
	s = s.Coarse(layout.Stride)
	rows := layout.extend(s)
	g, err := newGraph(rows, layout, history{former: former}, falseRate)
	// Gaps can leave too few rows whole, and the more so the further a layout reaches.
	filled, _ := s.Runs()
	for (err != nil || 4*g.data.Columns < filled) && (len(layout.Shifts) > 0 || layout.Lags > 1) {
		if len(layout.Shifts) == 0 {
			layout.Lags /= 2
		}
		rows, layout.Shifts = s, nil
		g, err = newGraph(rows, layout, history{former: former}, falseRate)
	}
	if err != nil {
		return nil, err
	}
	result, err := g.result()
	if err != nil {
		return nil, err
	}
	result.Doubts, err = g.doubts(rows, result.Links, falseRate)
	return result, err
}

// Refit is Fit with a given layout. The kept links stay in the regressions, so that few
// rows widen their errors instead of changing the other gains; they are listed only if they hold.
func Refit(s *series.Series, layout Layout, kept []Link, falseRate float64) (*Result, error) {
	g, err := newGraph(layout.extend(s.Coarse(layout.Stride)), layout, history{kept: kept}, falseRate)
	if err != nil {
		return nil, err
	}
	return g.result()
}

// chooseLayout takes as many lags as the rows support, and shifts them to each distant arrival.
// Where most arrivals are so spread out that they show best on a much coarser grid, it moves towards that.
func chooseLayout(s *series.Series, falseRate float64) Layout {
	layout := Layout{Stride: 1}
	for {
		rows, runs := s.Runs()
		layout.Lags = max(1, min(mostLags, rows/rowsPerLag, rows/max(runs, 1)/runRowsPerLag, mostPlaces/s.Width()-1))
		arrivals := Arrivals(s, 1, falseRate)
		leading, spread := 0, 0
		for _, a := range arrivals {
			if a.Clearest {
				leading++
			}
			if a.Clearest && a.spread {
				spread++
			}
		}
		if 4*leading < s.Sensors {
			layout.Lags = max(1, min(layout.Lags, rows/rowsPerIdleLag))
		}
		if 2*spread < s.Sensors || rows < coarsening*mostLags*rowsPerLag {
			layout.Shifts = layout.shiftsTo(arrivals, s)
			return layout
		}
		s, layout.Stride = s.Coarse(coarsening), layout.Stride*coarsening
	}
}

// shiftsTo gives every target its clearest distant arrival before any gets a second, for as long as there is room.
func (l Layout) shiftsTo(arrivals []Arrival, s *series.Series) (shifts []Shift) {
	var rounds [shiftsPerTarget][]Shift
	taken := make([]int, s.Sensors)
	for _, a := range arrivals {
		// A shift costs as many rows as it is long.
		if round := taken[a.Target]; round < shiftsPerTarget && a.Lag > max(1, l.Lags*3/4) && 4*a.Lag <= s.Len() {
			rounds[round] = append(rounds[round], Shift{Source: a.Source, Target: a.Target, Rows: a.Lag - max(1, l.Lags/3)})
			taken[a.Target]++
		}
	}
	shifts = slices.Concat(rounds[:]...)
	return shifts[:max(0, min(len(shifts), mostShiftedPlaces/(l.Lags+1)-s.Width()))]
}

// extend appends a shifted copy of the source for each shift, and leaves out the first rows, which lack those.
func (l Layout) extend(s *series.Series) *series.Series {
	if len(l.Shifts) == 0 {
		return s
	}
	wide := &series.Series{Sensors: s.Sensors, Inputs: s.Inputs + len(l.Shifts), Period: s.Period}
	first := slices.MaxFunc(l.Shifts, func(a, b Shift) int { return a.Rows - b.Rows }).Rows
	wide.Values = make([]float64, 0, s.Len()*wide.Width())
	for k := first; k < s.Len(); k++ {
		wide.Values = append(wide.Values, s.Row(k)...)
		for _, shift := range l.Shifts {
			value := math.NaN()
			if !s.IsGap(k) {
				value = s.Row(k - shift.Rows)[shift.Source]
			}
			wide.Values = append(wide.Values, value)
		}
	}
	return wide
}
