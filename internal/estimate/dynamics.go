package estimate

import (
	"slices"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/internal/solve/series"
)

// otherDynamics lists the estimators to try where no first-order model is adequate.
func (p *problem) otherDynamics() []estimator {
	if p.spec.Kind == construct.Directed {
		return []estimator{flow{}}
	}
	return []estimator{structure{}}
}

// allowsOtherDynamics reports whether the settings leave the kind of model open.
func (p *problem) allowsOtherDynamics() bool {
	m := p.model
	return m.Estimator != ChooseIV && m.Estimator != ChooseLikelihood && !m.Discrete && m.InputMap == nil &&
		slices.Equal(m.StateMap, construct.Polynomial{0, -1}) && p.data.Sensors > 1
}

// series returns the problem's rows.
func (p *problem) series() *series.Series {
	return series.Read(p.rows(), p.data.Sensors, p.data.Inputs, p.data.Period)
}

// newestRows returns the newest rows of the first sensors, so that its cost is bounded.
func (p *problem) newestRows(rows int64, sensors int) *series.Series {
	source, newest := *p.source, *p
	source.From, newest.source = max(source.From, source.To-rows), &source
	return series.Read(newest.rows(), min(sensors, p.data.Sensors), 0, p.data.Period)
}
