package construct

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/solve/ladder"
	"github.com/topowatch/topowatch/internal/solve/reversible"
)

// Ladder refuses more sensors than this, and more entries of the input matrix.
const (
	MaxLadderSensors = 48
	MaxLadderInputs  = 600
)

// Rung says how well a model from Ladder describes the data.
type Rung struct {
	// Shortfall is as for [Graph.Shortfall].
	Shortfall float64
	// Shallow says that the data's Hankel depth is too short for this model, which biases the weights.
	Shallow bool
	// OwnVariation is the variance that a node has beside the drivers', over that of its sensor's noise, and the
	// most that a third of the nodes have. Links show only in that variation, so well below 1 they fit the noise.
	OwnVariation float64
}

// Ladder is Likelihood with further terms: noisy sensors, disturbances that last or
// differ in size, and drivers that nobody records, such as the weather. It takes the fewest
// terms that make the model adequate, or else comes as near as it can; Next.Terms holds them.
// Feedback does not bias it. It needs a Hankel depth of at least 3, and 4 is usually enough.
//
// A start from Ladder keeps its terms, and may gain any but a driver. With
// any other start, or none, the ladder is climbed from its foot.
func Ladder(d *identify.Data, spec Spec, start *Start) (*Graph, Rung, error) {
	return fitLadder(d, spec, resumeLadder(start, d), ladder.MoreTerms)
}

// RefitLadder is Ladder with the very terms of the start, so that the weights can be compared.
func RefitLadder(d *identify.Data, spec Spec, start *Start) (*Graph, Rung, error) {
	model := resumeLadder(start, d)
	if model == nil {
		return nil, Rung{}, fmt.Errorf("%w: it needs the Start that Ladder left for the same channels", ErrBadSpec)
	}
	return fitLadder(d, spec, model, ladder.SameTerms)
}

// Shortfall judges a graph that Likelihood made of these data against the best linear prediction of a
// row. Up to 1, its model is adequate: what it leaves unexplained is within chance, or too little to bend the graph.
func (g *Graph) Shortfall(d *identify.Data) (float64, error) {
	if g.parameters == 0 {
		return 0, fmt.Errorf("%w: the graph does not come from Likelihood", ErrBadSpec)
	}
	best, err := ladder.NewBest(d)
	if err != nil {
		return 0, err
	}
	worth := 0.0
	for _, edge := range g.Edges {
		worth += edge.Weight * edge.Weight / (edge.StdErr * edge.StdErr)
	}
	return best.Gap(g.loss, g.parameters, worth).Shortfall(), nil
}

// YieldsToFollowers reports whether a graph that Likelihood made of these data is less likely than
// sensors without links or disturbances, which each lag one unrecorded driver and add noise.
func (g *Graph) YieldsToFollowers(d *identify.Data) bool {
	record, err := ladder.NewRecord(d)
	return err == nil && g.parameters > 0 && record.FollowersBeat(g.loss, g.parameters)
}

func fitLadder(d *identify.Data, spec Spec, start *ladder.Parameters, terms ladder.Terms) (*Graph, Rung, error) {
	if err := spec.CheckLikelihood(); err != nil {
		return nil, Rung{}, err
	}
	if d.Sensors < 2 || d.Sensors > MaxLadderSensors || d.Sensors*d.Inputs > MaxLadderInputs {
		return nil, Rung{}, fmt.Errorf("%w: the ladder takes 2 to %d sensors, and %d sensors times inputs", ErrBadSpec, MaxLadderSensors, MaxLadderInputs)
	}
	record, err := ladder.NewRecord(d)
	if err != nil {
		return nil, Rung{}, err
	}
	var solution *ladder.Solution
	if start == nil {
		solution, err = record.Climb()
	} else {
		solution, err = record.Fit(start, terms)
	}
	if err != nil {
		return nil, Rung{}, notFitted("maximising the likelihood", err)
	}
	g, err := ladderGraph(d, spec, solution)
	if err != nil {
		return nil, Rung{}, err
	}
	g.Convergence.Warm = start != nil
	return g, Rung{Shortfall: solution.Gap.Shortfall(), Shallow: solution.Shallow(), OwnVariation: solution.OwnVariation()}, nil
}

func ladderGraph(d *identify.Data, spec Spec, solution *ladder.Solution) (*Graph, error) {
	pairs := reversible.Pairs{Z: new(mat.Dense)}
	pairs.Rate, pairs.StdErr = solution.Pairs()
	pairs.Z.Apply(func(i, j int, rate float64) float64 {
		return rate / max(pairs.StdErr.At(i, j), math.SmallestNonzeroFloat64)
	}, pairs.Rate)
	g, err := weighPairs(d, spec, pairs, solution.Gap.Misfit())
	if err != nil {
		return nil, err
	}
	prediction, err := solution.Predict()
	if err != nil {
		return nil, notFitted("predicting from the graph", err)
	}
	k, norms := solution.K(), make([]float64, d.Sensors)
	for i := range norms {
		norms[i] = 1 / math.Sqrt(max(k.At(i, i), 1/float64(d.Columns)))
	}
	g.Score, g.Fit, g.Next = linalg.Rescaled(norms, pairs.Rate, norms), 1-prediction.Error, suspendLadder(solution.Parameters, d)
	links := ladderLinks(pairs.Z, g, spec.FalseEdgeRate)
	if spec.Kind == Laplacian {
		offset, _, _ := affineParts(spec.StateMap)
		laplacian := reversible.Laplacian(pairs, links, -offset*d.Period, d.Scale[:d.Sensors])
		prediction.State = linalg.Rescaled(linalg.Reciprocals(laplacian.Scales), laplacian.K, laplacian.Scales)
		prediction.State.Scale(-1, prediction.State)
	}
	g.State, g.Input = perSecond(prediction.State, d, 0), perSecond(prediction.Input, d, d.Sensors)
	g.Convergence = Convergence{
		Iterations: solution.Iterations, Residual: distanceToPairs(k, pairs.Rate), Step: solution.Move, Converged: solution.Converged,
	}
	return g.withLinks(links)
}

// ladderLinks returns the pairs that stand out at the family-wise rate. Once any two do, main
// paths are allowed a share √rate of false discoveries, as in Likelihood. The graph has Score and Misfit.
func ladderLinks(z *mat.Dense, g *Graph, rate float64) (links []reversible.Link) {
	n := z.RawMatrix().Rows
	var all []float64
	for i := range n {
		for _, score := range z.RawRowView(i)[:i] {
			all = append(all, score/g.Misfit)
		}
	}
	minor := chance.Normal(rate, len(all))
	major := minor
	if slices.Sort(all); len(all) > 1 && all[len(all)-2] >= minor {
		major = chance.StepUp(all, math.Sqrt(rate))
	}
	for i := range n {
		for j := i + 1; j < n; j++ {
			if score := z.At(i, j) / g.Misfit; score >= minor || score >= major && g.Score.At(i, j) >= reversible.MajorCoupling {
				links = append(links, reversible.Link{I: i, J: j})
			}
		}
	}
	return links
}
