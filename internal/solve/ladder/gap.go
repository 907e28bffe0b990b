package ladder

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/chance"
)

const (
	// gapRate is the chance that a true model is not found adequate.
	gapRate = 1e-4
	// Hankel columns overlap, so the best prediction gains more by chance than a regression on independent
	// rows would. In simulations that stays under overlap times the coefficients per row, as a share of the gain.
	overlap = 0.2
	// Beyond chance, a model may leave unexplained graphShare of what its links explain. That is
	// at least leastShare, and at most mostShare, of the variance of the prediction errors.
	graphShare, leastShare, mostShare = 0.03, 0.001, 0.01
)

// Best is the best linear prediction of the newest row of a Hankel column from the others.
// Every model is judged against it.
type Best struct {
	// loss is the negative log-likelihood per row, and freedom the deviance that a true model has by chance.
	loss, freedom float64
	rows, sensors float64
}

// NewBest needs more columns than a column has places.
func NewBest(d *identify.Data) (Best, error) {
	root, err := rootOf(d)
	if err != nil {
		return Best{}, err
	}
	return bestOf(d, root), nil
}

func bestOf(d *identify.Data, root *mat.Dense) Best {
	b := Best{rows: float64(d.Columns), sensors: float64(d.Sensors)}
	past := (d.Depth - 1) * (d.Sensors + d.Inputs)
	for i := past; i < past+d.Sensors; i++ {
		b.loss += math.Log(root.At(i, i)) + 0.5
		// The mean of −log(χ²/rows), by the digamma function's expansion.
		b.freedom += b.rows * math.Log(b.rows/(b.rows-float64(i)-2))
	}
	return b
}

// Gap compares a model with the best prediction. It is no more than chance if
// the model's errors are white, and have the covariance that it predicts.
type Gap struct {
	// deviance is twice the log-likelihood that the model loses, freedom is what
	// chance gives a true model, and worth is the deviance that the links explain.
	deviance, freedom, worth float64
	rows, values             float64
}

// Gap returns that of a model with this loss per row, so many fitted parameters, and links of this worth.
func (b Best) Gap(loss float64, parameters int, worth float64) Gap {
	return Gap{2 * b.rows * (loss - b.loss), max(b.freedom-float64(parameters), 1), worth, b.rows, b.rows * b.sensors}
}

func (g Gap) excess() float64 { return g.deviance - g.freedom }

// allowance is the excess that is either within chance, or too small to bend the graph.
func (g Gap) allowance() float64 {
	byChance := g.freedom * (chance.MeanSquare(gapRate, 1, int(g.freedom)) - 1 + overlap*g.freedom/g.values)
	return byChance + min(graphShare*g.worth+leastShare*g.values, mostShare*g.values)
}

// Misfit is the factor, at least 1, by which the model's errors scatter more than it allows.
func (g Gap) Misfit() float64 { return math.Sqrt(max(g.deviance/g.freedom, 1)) }

// Shortfall is the deviance beyond chance, in units of what an adequate model may leave.
func (g Gap) Shortfall() float64 { return max(g.excess(), 0) / g.allowance() }
