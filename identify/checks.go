package identify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/internal/linalg"
)

const (
	// checkRate is the chance that a check objects to data that meet its assumptions.
	checkRate = 1e-4
	// leastNews is the share of an input's variance that must be neither
	// predictable from the past nor shared with other inputs.
	leastNews = 1e-3
	// leastMisfit is the predictable share of a residual below which a misfit, however certain, is harmless.
	leastMisfit = 0.05
	// spillover is the share of the worst sensor's misfit that may reach others within a row. Quiet data make even that certain.
	spillover = 0.02
)

// Checks reports which assumptions of an estimate the data contradict.
type Checks struct {
	// Feedback says that inputs and sensors affect each other within one row.
	Feedback bool
	// WeakInputs lists the inputs that bring almost nothing new, such as a single sine.
	WeakInputs []int
	// Unexcited says that in some direction the instruments explain little more than chance.
	Unexcited bool
	// Misfit lists the sensors whose residual the past predicts. Their errors are widened accordingly.
	Misfit []int
	// Predictable is the mean share of the residuals that the past predicts, if that is beyond chance, and otherwise 0.
	Predictable float64
	// Drifting lists the sensors that mostly drift, in a way that the model does not explain.
	Drifting []int
}

// hasFeedback tests whether y(k) and u(k) are correlated given the past. In
// open loop the sum of their squared canonical correlations is χ² over the columns.
func hasFeedback(rest *mat.Dense, y, u []int, columns int) (bool, error) {
	ofSensors, err := factorInstruments(linalg.Pick(rest, y, y))
	if err != nil {
		return false, err
	}
	ofInputs, err := factorInstruments(linalg.Pick(rest, u, u))
	if err != nil {
		return false, err
	}
	half := mat.DenseCopyOf(ofSensors.Whiten(linalg.Pick(rest, y, u)).T())
	size, freedom := mat.Norm(ofInputs.Whiten(half), 2), len(y)*len(u)
	// A single loop is lost in that sum when the network is wide, so each pair is tested too.
	strongest := 0.0
	for _, i := range y {
		for _, j := range u {
			strongest = max(strongest, rest.At(i, j)*rest.At(i, j)/((rest.At(i, i)+instrumentLoad)*(rest.At(j, j)+instrumentLoad)))
		}
	}
	return float64(columns)*size*size/float64(freedom) > chance.MeanSquare(checkRate, 2, freedom) ||
		math.Sqrt(float64(columns)*strongest) > chance.Normal(checkRate, 4*freedom), nil
}

// weakInputs takes the covariance of what is new in the inputs.
func weakInputs(fresh *mat.Dense) ([]int, error) {
	factor, err := factorInstruments(mat.DenseCopyOf(fresh))
	if err != nil {
		return nil, err
	}
	var weak []int
	precision := factor.Inverse()
	for input := range fresh.RawMatrix().Rows {
		if 1/precision.At(input, input) < leastNews {
			weak = append(weak, input)
		}
	}
	return weak, nil
}

// findMisfit is Sargan's test, sensor by sensor: spare instruments must not
// predict the residual. Where they do, it returns the factor by which they
// overstep chance, to widen that sensor's errors by.
func (e *Estimate) findMisfit(p projection, restOfResidual, residual, lagged *mat.Dense) []float64 {
	d := e.Data
	spare := len(p.past) - d.Sensors
	widen, missed := make([]float64, d.Sensors), make([]float64, d.Sensors)
	var total, totalByChance float64
	for i := range widen {
		widen[i] = 1
		variance := e.Residual.At(i, i)
		if spare == 0 || variance < 1e3*roundingVariance*float64(d.Sensors) {
			continue
		}
		predictable := 1 - linalg.Dot(restOfResidual.RawRowView(i), residual.RawRowView(i))/variance
		// Sensor noise makes the residual a moving average, whose spectrum peaks at 1 + 2|ρ|.
		byChance := float64(spare) / float64(d.Columns) * (1 + min(1, 2*math.Abs(lagged.At(i, i))/variance))
		total, totalByChance = total+predictable, totalByChance+byChance
		if predictable > byChance*chance.MeanSquare(checkRate, d.Sensors, spare) {
			widen[i] = math.Sqrt(predictable / byChance)
			if predictable-byChance > leastMisfit {
				missed[i] = (predictable - byChance) * variance
			}
		}
	}
	if total > totalByChance*chance.MeanSquare(checkRate, 1, spare*d.Sensors) {
		e.Checks.Predictable = (total - totalByChance) / float64(d.Sensors)
	}
	least := spillover * slices.Max(missed)
	for i, variance := range missed {
		if variance > least {
			e.Checks.Misfit = append(e.Checks.Misfit, i)
		}
	}
	// A misfit at a few sensors has one cause, such as a neighbour without a
	// sensor, and all of it may land on one entry rather than spread over the spare instruments.
	if 2*len(e.Checks.Misfit) <= d.Sensors {
		for _, i := range e.Checks.Misfit {
			widen[i] *= max(1, math.Sqrt(float64(spare))/chance.Normal(checkRate, 1))
		}
	}
	return widen
}

// Fit returns 1 − ‖y − ŷ‖/‖y − ȳ‖ for the prediction ŷ(k+1) = a·y(k) + b·u(k) of
// the unit-variance channels. b is nil without inputs.
func (d *Data) Fit(a, b *mat.Dense) float64 {
	residual, present := residualMap(a, b), d.presentPlaces(0)
	weighted := linalg.Mul(residual, linalg.Pick(d.Cov, present, present))
	sum := 0.0
	for i := range d.Sensors {
		sum += linalg.Dot(weighted.RawRowView(i), residual.RawRowView(i))
	}
	return 1 - math.Sqrt(max(sum, 0)/float64(d.Sensors))
}
