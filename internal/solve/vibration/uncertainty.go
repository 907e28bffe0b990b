package vibration

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/solve/series"
)

// The rows are cut into fewestParts to mostParts parts, of shortestPart rows or more.
const fewestParts, mostParts, shortestPart = 8, 24, 24

// misfitRate is the chance of finding a misfit in a true model.
const misfitRate = 1e-3

// measureErrors sets Error and Excess from how each part of the rows pulls at the estimate. That presumes
// nothing of the errors but that they are short-lived, so forces may come in bursts.
func (r *regression) measureErrors(s *series.Series, result *Result) error {
	rows, _ := s.Runs()
	d, byChance := r.data, 0.0
	var pulls []*mat.Dense
	columns := 0
	for _, part := range s.Parts(min(mostParts, rows/shortestPart)) {
		own, err := part.Moments(d.Depth)
		if err != nil { // a channel rests throughout this part
			continue
		}
		units := make([]float64, s.Width())
		for channel := range units {
			units[channel] = own.Scale[channel] / d.Scale[channel]
		}
		units = slices.Repeat(units, d.Depth)
		errors := linalg.Mul(linalg.Rescaled(units, own.Cov, units), r.filter.T())
		shared := mat.DenseCopyOf(r.factor.Whiten(linalg.Pick(errors, r.places, linalg.Span(0, d.Sensors))).T())
		shared.Scale(float64(own.Columns)/float64(d.Columns), shared)
		moved := linalg.Mul(shared, r.weights)
		shared.Sub(shared, linalg.Mul(moved, r.causes.T()))
		byChance += r.foretold(shared)
		moved.Add(moved, r.coefficients)
		motion, err := continuous(moved, d.Period)
		if err != nil {
			return err
		}
		pull := restoring(motion)
		pull.Sub(pull, result.Restoring)
		pulls, columns = append(pulls, pull), columns+own.Columns
	}
	if len(pulls) < fewestParts/2 {
		return fmt.Errorf("%w: too few stretches hold every channel", ErrUnresolved)
	}
	u, err := separable(pulls)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUnresolved, err)
	}
	// The parts lack the columns that span a cut and have lost one degree of freedom to the
	// estimate. Weights from so few of them also flatter a fit, by one part for each factor.
	parts := float64(len(pulls))
	whole := float64(d.Columns) / float64(columns) * parts / (parts - 1)
	// The parts' scatter holds one part's worth of any misfit.
	misfit := r.misfit()
	byChance = max(byChance*whole-misfit/(parts-1), noiseFloor)
	freedom := d.Sensors * (len(r.places) - r.coefficients.RawMatrix().Cols)
	// The errors' own correlation leaves about half of the degrees of freedom.
	if result.Excess = max(misfit-byChance*chance.MeanSquare(misfitRate, 1, freedom/2), 0); result.Excess > 0 {
		whole *= 1 + result.Excess/byChance
	}
	u.Rows.Scale(whole*parts*(parts-1)/(parts-3), u.Rows)
	result.Error = u
	return nil
}

// separable returns the likeliest covariance Rows ⊗ Columns of matrices of mean zero, by fitting the factors in turn.
func separable(samples []*mat.Dense) (u identify.Uncertainty, err error) {
	const rounds = 4
	n, _ := samples[0].Dims()
	given := func(other *mat.Dense, side func(*mat.Dense) mat.Matrix) (*mat.Dense, error) {
		factor, err := linalg.FactorLoaded(other, 1e-6)
		if err != nil {
			return nil, err
		}
		sum := mat.NewDense(n, n, nil)
		for _, sample := range samples {
			whitened := factor.Whiten(mat.DenseCopyOf(side(sample)))
			sum.Add(sum, linalg.Mul(whitened.T(), whitened))
		}
		sum.Scale(1/float64(n*len(samples)), sum)
		return sum, nil
	}
	u.Rows = linalg.Identity(n)
	for round := 0; round < rounds && err == nil; round++ {
		if u.Columns, err = given(u.Rows, func(m *mat.Dense) mat.Matrix { return m }); err == nil {
			u.Rows, err = given(u.Columns, (*mat.Dense).T)
		}
	}
	return u, err
}
