package reversible

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/simulate"
)

func pointAt(t *testing.T, m *Moments, at parameters) *point {
	t.Helper()
	p, err := m.evaluate(at)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// scatter returns random symmetric parameters of the given size.
func scatter(n int, size float64, seed uint64) parameters {
	random, p := simulate.Rand(seed), newParameters(n)
	for k := range p {
		p[k] = size * random.NormFloat64()
	}
	precision, _ := p.split(n)
	linalg.Symmetrize(precision)
	return p
}

func TestTheValueIsTheGaussianLikelihoodOfTheInnovations(t *testing.T) {
	_, m := network(t, 5, 1000, 3, 1)
	at := m.initial(nil)
	addScaled(at, 1, scatter(5, 0.1, 2))
	p := pointAt(t, m, at)

	var step mat.Dense
	step.Scale(-1, p.k)
	step.Exp(&step)
	filter := innovationFilter(Network{p.k, p.scales}.onSensors(&step), p.colour)
	noise, err := linalg.Factor(rescale(linalg.FromEigen(p.vectors, apply(p.rates, spread)), apply(p.scales, inverse)))
	if err != nil {
		t.Fatal(err)
	}
	_, logScales := at.split(5)
	want := (noise.LogDet() + mat.Trace(noise.Solve(linalg.Mul(filter, m.lagged, filter.T()))) + linalg.Dot(logScales, logScales)/m.rows) / 2
	if math.Abs(p.value-want) > 1e-10 {
		t.Errorf("got %v, want %v", p.value, want)
	}
}

func TestTheGradientMatchesDifferences(t *testing.T) {
	const n, h = 6, 1e-6
	for _, speed := range []float64{0.05, 1, 30} {
		_, m := network(t, n, 1000, speed, 3)
		// Equal rates take the limit of the divided differences.
		equal := m.initial(&Network{linalg.Identity(n), slices.Repeat([]float64{1}, n)})
		for _, at := range []parameters{m.initial(nil), equal} {
			p, direction := pointAt(t, m, at), scatter(n, 1, 4)
			p.differentiate()
			ahead, behind := slices.Clone(at), slices.Clone(at)
			addScaled(ahead, h, direction)
			addScaled(behind, -h, direction)
			got, want := linalg.Dot(p.gradient, direction), (pointAt(t, m, ahead).value-pointAt(t, m, behind).value)/(2*h)
			if math.Abs(got-want) > 1e-5*(1+math.Abs(want)) {
				t.Errorf("speed %v: got %v, want %v", speed, got, want)
			}
		}
	}
}

func TestSeriesJoinTheirFunctions(t *testing.T) {
	for name, f := range map[string]func(float64) float64{
		"g": spread, "g′/g": logSpreadSlope, "p": differenceWeight, "p′": differenceWeightSlope,
	} {
		for _, rate := range []float64{-tinyRate, tinyRate} {
			if inside, outside := f(rate*(1-1e-9)), f(rate); math.Abs(inside-outside) > 1e-10 {
				t.Errorf("%s jumps from %v to %v at %v", name, inside, outside, rate)
			}
		}
	}
}
