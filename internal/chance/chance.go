// Package chance gives the thresholds of statistical tests.
package chance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// Normal returns the value that any of several standard normal statistics
// exceeds with at most the given probability (Bonferroni's bound).
func Normal(rate float64, tests int) float64 {
	return -mathext.NormalQuantile(rate / float64(max(tests, 1)))
}

// StepUp returns the threshold of Benjamini and Hochberg for one-sided tests
// of standard normal statistics, at this share of false discoveries. It overwrites z.
func StepUp(z []float64, rate float64) float64 {
	tests, least := len(z), Normal(rate, 1)
	z = slices.DeleteFunc(z, func(value float64) bool { return value < least })
	slices.Sort(z)
	for k, value := range z {
		if threshold := Normal(rate*float64(len(z)-k), tests); value >= threshold {
			return threshold
		}
	}
	return Normal(rate, tests)
}

// MeanSquare is like Normal for a χ² statistic divided by its degrees of
// freedom. It uses the cube-root approximation of Wilson and Hilferty.
func MeanSquare(rate float64, tests, freedom int) float64 {
	variance := 2 / (9 * float64(max(freedom, 1)))
	root := 1 - variance + Normal(rate, tests)*math.Sqrt(variance)
	return root * root * root
}
