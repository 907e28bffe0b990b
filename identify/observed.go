package identify

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// ErrDegenerate means that the channels move too much alike for any model to be estimated.
var ErrDegenerate = errors.New("the channels do not move independently")

// ObservedDepth is the Hankel depth that Observed makes full use of: two past
// rows, the present one and the next. It needs at least 3.
const ObservedDepth = 4

const (
	// instrumentLoad regularises the instruments, which are collinear without
	// noise. It only reweights them, so it adds no bias.
	instrumentLoad = 1e-10
	// roundingVariance is what rounding leaves of a noise-free residual's variance.
	roundingVariance = 1e-14
	// columnsPerInstrument is how many Hankel columns each instrument needs before a further lag pays.
	columnsPerInstrument = 20
	// concurrentChannels make an estimate long enough to repay a second thread.
	concurrentChannels = 128
)

// Estimate is the model y(k+1) = A·y(k) + B·u(k) + e(k) of a network with a
// sensor at every node, for the unit-variance channels of Data.
type Estimate struct {
	// Data is what the estimate rests on: the given data, or those WithoutDrift.
	Data *Data
	// B and BError are nil without inputs.
	A, B           *mat.Dense
	AError, BError Uncertainty
	// Residual is the covariance of e.
	Residual *mat.Dense
	Checks   Checks
}

// RowsNeeded returns the fewest Hankel columns that Observed accepts: twice its instruments, and a margin.
func RowsNeeded(sensors, inputs int) int { return 2*(sensors+2*inputs) + 20 }

// Observed estimates A and B by instrumental variables. Sensor noise biases
// least squares, because it is in both y(k) and e(k). The past is free of it,
// so y(k) is replaced by its projection on past readings and inputs. This is the
// paper's subspace estimate where the known C = I fixes the basis, and so needs no SVD.
//
// Where the checks find feedback or drift, the estimate is made in a form that they do not bias.
func Observed(d *Data) (*Estimate, error) {
	if needed := RowsNeeded(d.Sensors, d.Inputs); d.Columns < needed {
		return nil, fmt.Errorf("%w: found %d, need %d", ErrTooFewRows, d.Columns, needed)
	}
	if d.Depth < 3 || !linalg.Finite(d.Cov) {
		return nil, fmt.Errorf("%w: the moments must be finite and at least 3 rows deep", ErrBadArgument)
	}
	// A fit to the whole signal absorbs drift and so hides it. The test therefore starts from a fit without it.
	fast := d.WithoutDrift()
	if fast == d || fast.Columns < RowsNeeded(d.Sensors, d.Inputs) {
		return estimateOn(d)
	}
	// Most data have no drift, so in a wide network the whole is fitted meanwhile.
	whole := sync.OnceValues(func() (*Estimate, error) { return estimateOn(d) })
	if d.Sensors+d.Inputs >= concurrentChannels {
		var aside sync.WaitGroup
		defer aside.Wait()
		aside.Go(func() {
			defer func() { _ = recover() }() // The caller of whole meets the same panic.
			_, _ = whole()
		})
	}
	estimate, err := estimateOn(fast)
	if err == nil && !estimate.Checks.Unexcited && (estimate.findDrift(d) && !estimate.ownBiasExplains(d, whole) || estimate.losesNothing(d)) {
		return estimate, nil
	}
	return whole()
}

// projection splits the covariance of v = (y(k), u(k), y(k+1)) into what the instruments explain and the rest.
type projection struct {
	total, rest *mat.Dense
	// past holds the places of the instruments other than u(k), and predictor regresses y(k) on them.
	past      []int
	predictor *mat.Dense
}

func estimateOn(d *Data) (*Estimate, error) {
	now, width := d.Depth-2, d.Sensors+d.Inputs
	lags := min(max(d.Columns/(columnsPerInstrument*width), 1), now)
	past, present := linalg.Span((now-lags)*width, now*width), d.presentPlaces(0)

	p := projection{total: linalg.Pick(d.Cov, present, present), past: past}
	ofPast, err := factorInstruments(linalg.Pick(d.Cov, past, past))
	if err != nil {
		return nil, err
	}
	whitened := ofPast.Whiten(linalg.Pick(d.Cov, past, present))
	p.rest = linalg.Mul(whitened.T(), whitened)
	p.rest.Sub(p.total, p.rest)
	p.predictor = ofPast.Solve(linalg.Pick(d.Cov, past, present[:d.Sensors]))

	estimate := &Estimate{Data: d}
	if d.Inputs > 0 {
		if err := estimate.addInputInstruments(&p); err != nil {
			return nil, err
		}
	}
	return estimate, estimate.solve(p)
}

// addInputInstruments lets u(k) instrument itself. Under feedback it carries
// the noise of y(k), so only the part that y(k) does not explain may serve.
func (e *Estimate) addInputInstruments(p *projection) error {
	d := e.Data
	all := linalg.Span(0, 2*d.Sensors+d.Inputs)
	y, u := all[:d.Sensors], all[d.Sensors:d.Sensors+d.Inputs]
	source := p.rest
	var err error
	if e.Checks.Feedback, err = hasFeedback(p.rest, y, u, d.Columns-len(p.past)); err != nil {
		return err
	}
	if e.Checks.Feedback {
		bySensors, err := explained(linalg.Pick(p.rest, y, y), linalg.Pick(p.rest, y, all))
		if err != nil {
			return err
		}
		source = new(mat.Dense)
		source.Sub(p.rest, bySensors)
	}
	fresh := linalg.Pick(source, u, u)
	if e.Checks.WeakInputs, err = weakInputs(fresh); err != nil {
		return err
	}
	byInputs, err := explained(fresh, linalg.Pick(source, u, all))
	if err != nil {
		return err
	}
	p.rest.Sub(p.rest, byInputs)
	return nil
}

// solve is two-stage least squares with Nagar's correction: by chance alone,
// K instruments explain K/(T − K) times the rest, which is taken off again.
func (e *Estimate) solve(p projection) error {
	d := e.Data
	sensors, width := d.Sensors, d.Sensors+d.Inputs
	x, next := linalg.Span(0, width), linalg.Span(width, width+sensors)
	less := func(share float64, rows, columns []int) *mat.Dense {
		m := mat.NewDense(len(rows), len(columns), nil)
		for i, row := range rows {
			total, rest, to := p.total.RawRowView(row)[columns[0]:], p.rest.RawRowView(row)[columns[0]:], m.RawRowView(i)
			for j := range to {
				to[j] = total[j] - (1+share)*rest[j]
			}
		}
		return m
	}
	byChance := float64(len(p.past)-sensors) / float64(d.Columns-len(p.past)-d.Inputs)
	// The correction is safe only where the instruments explain well more than chance.
	margin := less(2*float64(len(p.past))/float64(d.Columns-len(p.past)-d.Inputs), x, x)
	if _, err := linalg.Factor(linalg.AddToDiagonal(margin, -instrumentLoad)); err != nil {
		e.Checks.Unexcited, byChance = true, 0
	}
	normal := less(byChance, x, x)
	if e.Checks.Unexcited {
		linalg.AddToDiagonal(normal, instrumentLoad)
	}
	factor, err := linalg.FactorLoaded(normal, 0)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDegenerate, err)
	}
	coefficients := factor.Solve(less(byChance, x, next))
	if !linalg.Finite(coefficients) {
		return ErrDegenerate
	}
	e.A = mat.DenseCopyOf(coefficients.Slice(0, sensors, 0, sensors).T())
	if d.Inputs > 0 {
		e.B = mat.DenseCopyOf(coefficients.Slice(sensors, width, 0, sensors).T())
	}
	inverse := factor.Inverse()
	spread := mat.DenseCopyOf(inverse)
	if byChance > 0 {
		spread = linalg.Mul(inverse, less(0, x, x), inverse)
	}
	spread.Scale(1/float64(d.Columns-width), spread)
	e.measureErrors(p, spread)
	e.measureLag(p, inverse)
	return nil
}

// measureErrors sets the uncertainties from the residual's covariance at lags 0 and 1.
func (e *Estimate) measureErrors(p projection, spread *mat.Dense) {
	d := e.Data
	residual := residualMap(e.A, e.B)
	e.Residual = linalg.Mul(residual, p.total, residual.T())
	linalg.Symmetrize(e.Residual)
	for i := range d.Sensors {
		e.Residual.Set(i, i, max(e.Residual.At(i, i), 0)+roundingVariance*float64(d.Sensors))
	}
	lagged := linalg.Mul(residual, linalg.Pick(d.Cov, d.presentPlaces(0), d.presentPlaces(1)), residual.T())

	y, u := linalg.Span(0, d.Sensors), linalg.Span(d.Sensors, d.Sensors+d.Inputs)
	ofSensors := linalg.Pick(spread, y, y)
	widen := e.findMisfit(p, linalg.Mul(residual, p.rest), residual, lagged)
	e.AError = Uncertainty{
		Rows: linalg.Rescaled(widen, e.Residual, widen), Columns: ofSensors,
		LagRows: linalg.Rescaled(widen, lagged, widen),
	}
	if d.Inputs > 0 {
		e.BError = Uncertainty{Rows: e.AError.Rows, Columns: linalg.Pick(spread, u, u)}
	}
}

// measureLag sets the lag-1 moment of the instruments as they enter A. In
// closed loop or without excitation it takes them to follow A, as the state does.
func (e *Estimate) measureLag(p projection, inverse *mat.Dense) {
	d := e.Data
	if e.Checks.Feedback || e.Checks.Unexcited {
		e.AError.LagColumns = linalg.Mul(e.AError.Columns, e.A)
		return
	}
	width := d.Sensors + d.Inputs
	weights := linalg.Mul(p.predictor, inverse.Slice(0, d.Sensors, 0, d.Sensors))
	if d.Inputs > 0 {
		var stacked mat.Dense
		stacked.Stack(weights, inverse.Slice(d.Sensors, width, 0, d.Sensors))
		weights = &stacked
	}
	earlier := slices.Concat(p.past, d.U(d.Depth-2, d.Depth-1))
	later := slices.Clone(earlier)
	for i := range later {
		later[i] += width
	}
	e.AError.LagColumns = linalg.Mul(weights.T(), linalg.Pick(d.Cov, later, earlier), weights)
	e.AError.LagColumns.Scale(1/float64(d.Columns-width), e.AError.LagColumns)
}

// presentPlaces returns the places of (y(k), u(k), y(k+1)), for the last k that z allows less back.
func (d *Data) presentPlaces(back int) []int {
	now := d.Depth - 2 - back
	return slices.Concat(d.Y(now, now+1), d.U(now, now+1), d.Y(now+1, now+2))
}

// residualMap returns [−A −B I], which takes (y(k), u(k), y(k+1)) to e(k).
func residualMap(a, b *mat.Dense) *mat.Dense {
	sensors, inputs := a.RawMatrix().Rows, 0
	if b != nil {
		_, inputs = b.Dims()
	}
	residual := mat.NewDense(sensors, 2*sensors+inputs, nil)
	for i := range sensors {
		row := residual.RawRowView(i)
		if copy(row, a.RawRowView(i)); b != nil {
			copy(row[sensors:], b.RawRowView(i))
		}
		for j := range sensors + inputs {
			row[j] = -row[j]
		}
		row[sensors+inputs+i] = 1
	}
	return residual
}

// explained returns crossᵀ·own⁻¹·cross: the covariance that regressors with
// covariance own explain. It overwrites own.
func explained(own, cross *mat.Dense) (*mat.Dense, error) {
	factor, err := factorInstruments(own)
	if err != nil {
		return nil, err
	}
	whitened := factor.Whiten(cross)
	return linalg.Mul(whitened.T(), whitened), nil
}

// factorInstruments loads own, a covariance of unit-variance channels or of what is left of them, in place.
func factorInstruments(own *mat.Dense) (*linalg.Cholesky, error) {
	factor, err := linalg.Factor(linalg.AddToDiagonal(own, instrumentLoad))
	if err != nil {
		factor, err = linalg.FactorLoaded(own, instrumentLoad)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDegenerate, err)
	}
	return factor, nil
}
