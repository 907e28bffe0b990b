package predict

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
)

// System is dx/dt = State·x + Input·u, y = Output·x, in the channels' units.
type System struct {
	State, Input, Output *mat.Dense
	// Noise describes what drives a system without inputs; see Level.
	Noise []float64
	// StepState says that State is the one-step matrix A. StepInput says that
	// Input is B, which StepState implies.
	StepState, StepInput bool
}

// sampled is a model's one-step form, for channels at unit variance.
type sampled struct {
	a, b, c *mat.Dense
	// hold turns Input into B. It is nil if they are the same.
	hold *mat.Dense
}

func (m System) sample(d *identify.Data) (*sampled, error) {
	s := &sampled{a: m.State, b: new(mat.Dense), c: new(mat.Dense)}
	s.c.Apply(func(i, _ int, v float64) float64 { return v / d.Scale[i] }, m.Output)
	if !m.StepState {
		a, integral, err := linalg.Hold(m.State, d.Period)
		if err != nil {
			return nil, fmt.Errorf("sampling the model: %w", err)
		}
		if s.a = a; !m.StepInput {
			s.hold = integral
		}
	}
	s.b.Apply(func(_, j int, v float64) float64 { return v * d.Scale[d.Sensors+j] }, m.Input)
	if s.hold != nil {
		s.b = linalg.Mul(s.hold, s.b)
	}
	return s, nil
}

// Part names one of a model's matrices.
type Part int

// The parts of a model.
const (
	State Part = iota
	Input
	Output
	// Noise counts as a matrix of one column.
	Noise
)

// Entry is a nonzero of a sparse vector.
type Entry struct {
	Index int
	Value float64
}

// Term is the rank-one change Column·Rowᵀ of one part of a model.
type Term struct {
	Part        Part
	Column, Row []Entry
}

// Direction is the derivative of a model with respect to one parameter.
type Direction []Term
