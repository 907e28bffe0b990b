package reversible

import "math"

// tinyRate is where series replace quotients that tend to 0/0.
const tinyRate = 1e-4

// spread is g(λ) = (1 − e^{−2λ})/λ, the variance of a mode's innovation.
func spread(rate float64) float64 {
	if math.Abs(rate) < tinyRate {
		return 2 - 2*rate + 4*rate*rate/3
	}
	return -math.Expm1(-2*rate) / rate
}

// logSpreadSlope is g′(λ)/g(λ).
func logSpreadSlope(rate float64) float64 {
	if math.Abs(rate) < tinyRate {
		return rate/3 - 1
	}
	return 2/math.Expm1(2*rate) - 1/rate
}

func spreadSlope(rate float64) float64 { return spread(rate) * logSpreadSlope(rate) }

// differenceWeight is p(λ) = (λ/4)·coth(λ/2).
func differenceWeight(rate float64) float64 {
	if math.Abs(rate) < tinyRate {
		return 0.5 + rate*rate/24
	}
	return rate / 4 / math.Tanh(rate/2)
}

func differenceWeightSlope(rate float64) float64 {
	if math.Abs(rate) < tinyRate {
		return rate / 12
	}
	coth := 1 / math.Tanh(rate/2)
	return coth/4 - rate/8*(coth*coth-1)
}

// sumWeight is q(λ) = (λ/4)·tanh(λ/2).
func sumWeight(rate float64) float64 { return rate / 4 * math.Tanh(rate/2) }

func sumWeightSlope(rate float64) float64 {
	tanh := math.Tanh(rate / 2)
	return tanh/4 + rate/8*(1-tanh*tanh)
}

// sampled is a scalar function with its slope, at the eigenvalues of K.
type sampled struct{ rates, values, slopes []float64 }

func sample(rates []float64, f, slope func(float64) float64) sampled {
	return sampled{rates, apply(rates, f), apply(rates, slope)}
}

func sampleDecay(rates []float64) sampled {
	return sample(rates, decay, func(rate float64) float64 { return -decay(rate) })
}

// divided returns the divided difference f[λ_a, λ_b]. In the basis of the
// modes, it is the derivative of entry (a, b) of f(K) by that of K.
func (s *sampled) divided(a, b int) float64 {
	gap := s.rates[a] - s.rates[b]
	if math.Abs(gap) < 1e-6*(1+math.Abs(s.rates[a])) {
		return (s.slopes[a] + s.slopes[b]) / 2
	}
	return (s.values[a] - s.values[b]) / gap
}
