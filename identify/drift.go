package identify

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/internal/linalg"
)

// affordableLoss is the factor by which leaving out the slow part may raise an estimate's variance for no reason.
const affordableLoss = 1.2

// slowPart returns the slow moments of whole's (y(k), u(k), y(k+1)), in the scales of the estimate's data.
func (e *Estimate) slowPart(whole *Data) *mat.Dense {
	present := whole.presentPlaces(0)
	factors := make([]float64, len(present))
	for i := range factors {
		channel := i % len(whole.Scale)
		factors[i] = whole.Scale[channel] / e.Data.Scale[channel]
	}
	return linalg.Rescaled(factors, linalg.Pick(whole.slow(), present, present), factors)
}

// findDrift tests whether a model of the fast part also explains the slow part
// of the whole data. It lists the sensors where it does not, and where the slow part is most of the signal.
func (e *Estimate) findDrift(whole *Data) (found bool) {
	slow, residual := e.slowPart(whole), residualMap(e.A, e.B)
	weighted := linalg.Mul(residual, slow)
	share := float64(whole.slowTerms) / float64(whole.Columns)
	// The estimate's own error also leaves a slow residual, mostly along one direction.
	byError := 0.0
	for i := range whole.Sensors {
		byError += linalg.Dot(e.AError.Columns.RawRowView(i), slow.RawRowView(i))
	}
	noise := share*chance.MeanSquare(checkRate, whole.Sensors, whole.slowTerms) + byError*chance.MeanSquare(checkRate, whole.Sensors, 1)
	for i := range whole.Sensors {
		bias := 2 * e.trendBias(i, whole.slowTerms)
		if linalg.Dot(weighted.RawRowView(i), residual.RawRowView(i)) > noise*e.Residual.At(i, i)+(bias*bias+instrumentLoad)*slow.At(i, i) {
			found = true
			if whole.slow().At(i, i) > 0.5 {
				e.Checks.Drifting = append(e.Checks.Drifting, i)
			}
		}
	}
	return found
}

// trendBias approximates how far fitting levels and slopes pulls A_ii down,
// because they absorb part of each disturbance (Nickell, 1981).
func (e *Estimate) trendBias(i, terms int) float64 {
	stretches := 2 * float64(terms) / float64(e.Data.Columns)
	return min(stretches, float64(terms)*e.Residual.At(i, i)*e.AError.Columns.At(i, i)/max(1-e.A.At(i, i), stretches))
}

// ownBiasExplains reports whether an estimate differs from that of the whole data by no more than its trend bias may be.
// In a very long recording that bias dwarfs the error bars, and passes for drift.
func (e *Estimate) ownBiasExplains(whole *Data, estimate func() (*Estimate, error)) bool {
	bias, stdErr := 0.0, 0.0
	for i := range whole.Sensors {
		bias, stdErr = max(bias, e.trendBias(i, whole.slowTerms)), max(stdErr, math.Sqrt(e.AError.At(i, i, i, i)))
	}
	if bias < 2*stdErr {
		return false
	}
	other, err := estimate()
	if err != nil {
		return false
	}
	for i := range whole.Sensors {
		for j := range whole.Sensors {
			rescale := whole.Scale[i] / e.Data.Scale[i] * e.Data.Scale[j] / whole.Scale[j]
			if math.Abs(rescale*other.A.At(i, j)-e.A.At(i, j)) > 2*bias {
				return false
			}
		}
	}
	return true
}

// losesNothing reports whether an estimate from the whole data would be neither noticeably sharper nor less biased.
func (e *Estimate) losesNothing(whole *Data) bool {
	y := whole.Y(0, 1)
	ofWhole, errWhole := factorInstruments(linalg.Pick(whole.Cov, y, y))
	ofFast, errFast := factorInstruments(linalg.Pick(e.Data.Cov, y, y))
	if errWhole != nil || errFast != nil {
		return false
	}
	precisionWhole, precisionFast := ofWhole.Inverse(), ofFast.Inverse()
	var loss, bias float64
	for i := range y {
		ratio := whole.Scale[i] / e.Data.Scale[i]
		loss += ratio * ratio * precisionFast.At(i, i) / precisionWhole.At(i, i)
		bias += e.trendBias(i, whole.slowTerms) / math.Sqrt(e.AError.At(i, i, i, i))
	}
	return loss <= affordableLoss*float64(len(y)) && bias <= float64(len(y))
}
