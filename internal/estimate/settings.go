package estimate

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/publish"
)

// Settings says what to estimate. Package track has validated them, and documents each.
type Settings struct {
	Skip Skip
	// Inputs names, without patterns, the inputs besides those called u.<node>.
	Inputs []string
	Kind   construct.Kind
	// InputMap is nil for a free input matrix.
	StateMap, InputMap construct.Polynomial
	Discrete           bool
	Estimator          Choice
	Hidden             Hidden
	// Horizon is the number of past rows, and of future ones, in a Hankel column. 0 chooses it.
	Horizon int
	// Output and Feedthrough are a known C and D, or nil.
	Output, Feedthrough *Table

	FalseEdgeRate, FalseChangeRate, MinChange float64
	// MaxMemory is in bytes, or 0 for no limit.
	MaxMemory           int64
	AllPairs, WithModel bool
	// Drawn is the wiring as drawn, or nil.
	Drawn []publish.Link
}

// unit is that of the weights of a first-order model. They are rates only if dx/dt = −S·x, but for a leak.
func (m Settings) unit() publish.Unit {
	flows := m.Kind == construct.Diffusion || m.Kind == construct.Laplacian || m.Kind == construct.Directed
	if flows && !m.Discrete && len(m.StateMap) == 2 && m.StateMap[1] == -1 {
		return publish.PerSecond
	}
	return publish.Relative
}

// Choice says which estimator to use where every node has a sensor.
type Choice string

// The choices of estimator.
const (
	ChooseAuto       Choice = "auto"
	ChooseIV         Choice = "iv"
	ChooseLikelihood Choice = "likelihood"
)

// Hidden declares nodes that have neither sensor nor input. At most one field is set.
type Hidden struct {
	Count int
	Names []string
	Auto  bool
}

// Table is a matrix with a row for each sensor.
type Table struct {
	Sensors, Columns []string
	Values           [][]float64
}

// pick returns the named rows and columns. Entries that the table lacks are zero.
func (t *Table) pick(sensors, columns []string) *mat.Dense {
	picked := mat.NewDense(len(sensors), len(columns), nil)
	for i, sensor := range sensors {
		row := slices.Index(t.Sensors, sensor)
		for j, name := range columns {
			if column := slices.Index(t.Columns, name); row >= 0 && column >= 0 {
				picked.Set(i, j, t.Values[row][column])
			}
		}
	}
	return picked
}

// AllowsLikelihood reports whether the likelihood of a reversible diffusion can fit the model.
func (m Settings) AllowsLikelihood() bool {
	spec := construct.Spec{Kind: m.Kind, StateMap: m.StateMap, Discrete: m.Discrete}
	return m.InputMap == nil && !errors.Is(spec.CheckLikelihood(), construct.ErrNotDiffusion)
}
