package ladder

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// faint is the variance of a follower's disturbances over that of its noise. The likelihood needs some.
const faint = 0.1

// FollowersBeat reports whether unlinked sensors that only lag one driver, and add noise,
// are likelier than a model with this loss per row and so many parameters.
func (r *Record) FollowersBeat(loss float64, parameters int) bool {
	gap := r.best.Gap(loss, parameters, 0)
	models, err := r.followers()
	return err == nil && slices.ContainsFunc(models, func(m *Parameters) bool { return r.excessOf(m, nil) < gap.excess()/gap.values })
}

// followers estimates such sensors in closed form. Two successive readings of any of them give the driver, as
// (y(k+1) − a·y(k))/b. So it is the signal nearest to all these planes, once the older rows have rid them of noise.
// In few rows the sensors' common level lies as near, so there is a model for each of some blends of the two nearest.
func (r *Record) followers() (models []*Parameters, err error) {
	n, older := r.data.Sensors, (r.data.Depth-2)*(r.data.Sensors+r.data.Inputs)
	readings, inputs := r.newest()
	foreseen, planes := readings.leading(older, older).matrix(), newStack(n, 2, older)
	plane := func(i int) *mat.Dense { return linalg.Pick(foreseen, []int{i, n + i}, linalg.Span(0, older)) }
	for i := range n {
		factor, err := linalg.FactorLoaded(linalg.Mul(plane(i), plane(i).T()), ridge)
		if err != nil {
			return nil, err
		}
		planes.block(i).Copy(factor.Whiten(plane(i)))
	}
	nearest, err := principal(mat.DenseCopyOf(planes.matrix().T()), 2)
	if err != nil {
		return nil, err
	}
	all, err := linalg.FactorLoaded(linalg.Mul(r.readings.matrix(), r.readings.matrix().T()), ridge)
	if err != nil {
		return nil, err
	}
	precision := all.Inverse()
	for _, blend := range []float64{0, 0.5, -0.5} {
		m, step := NewParameters(n, r.data.Inputs, 1), mat.NewDense(n, n, nil)
		driver := linalg.Mul(mat.NewDense(1, 2, []float64{1, blend}), nearest.T())
		for i := range n {
			weights, err := regress(driver, plane(i))
			if err != nil {
				return nil, err
			}
			step.Set(i, i, min(max(-weights.At(0, 0)/weights.At(0, 1), 0.05), 1))
			m.Rates.Set(i, i, -math.Log(step.At(i, i)))
			// What all the other readings leave open of one is about its noise.
			m.Noise[i] = 1 / precision.At(n+i, n+i)
			m.LogScales[i] = -math.Log(faint*m.Noise[i]) / 2
		}
		if err := m.guessSources(readings, inputs, step); err != nil {
			return nil, err
		}
		models = append(models, m)
	}
	return models, nil
}

// OwnVariation is the variance that a node owes to its own disturbances and to known inputs, over that of its
// sensor's noise. A third of the nodes have no more than this.
func (s *Solution) OwnVariation() float64 {
	ratios := make([]float64, s.sensors())
	for i := range ratios {
		input, pole := s.Input[i*s.inputs():][:s.inputs()], math.Tanh(s.Colour[0]+s.OwnPoles[i])
		fresh := s.point.pushes.At(i, i)*math.Pow(s.point.lasts[i].At(0, 0), 2) + linalg.Dot(input, input)
		kept := decay(max(math.Abs(s.Rates.At(i, i)), 1/s.Gap.rows))
		ratios[i] = fresh * (1 + kept*pole) / ((1 - kept*pole) * (1 - kept*kept) * max(s.Noise[i], ridge))
	}
	slices.Sort(ratios)
	return ratios[(len(ratios)-1)/3]
}
