package construct

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/solve/reversible"
)

// ErrNotDiffusion means that a Spec does not describe a reversible diffusion.
var ErrNotDiffusion = errors.New("the likelihood needs a continuous-time diffusion or Laplacian with a state map c₀ + c₁·x, c₁ < 0")

// ErrNotFitted means that a likelihood could not be computed, as when channels nearly repeat each other.
var ErrNotFitted = errors.New("the likelihood breaks down")

func notFitted(stage string, cause error) error {
	return fmt.Errorf("%w: %s: %w", ErrNotFitted, stage, cause)
}

// Likelihood constructs the graph of a reversible diffusion that is driven by
// unmeasured disturbances, with or without known inputs. Node i is sensor i,
// and the sensors' own noise must be small beside the disturbances.
//
// It maximises the Gaussian likelihood of dx/dt = −K·x + B·u + noise, in which
// x is y with each sensor rescaled and K is symmetric. Standard errors are
// widened by the model's misfit. The input matrix is free: spec.InputMap is
// not used. A Laplacian takes the edges of the diffusion, and the leak c₀ of the state map.
//
// A start that is nil, or does not suit the data, means a cold start. A warm
// fit ends as soon as it has taken a step that lies within sampling error.
func Likelihood(d *identify.Data, spec Spec, start *Start) (*Graph, error) {
	return fitDiffusion(d, spec, start, (*reversible.Moments).Follow)
}

// LikelihoodWithDriver is Likelihood with one further unmeasured input, which
// may reach every node: the weather, say. Edges that it lacks beside those of
// Likelihood may be that driver's work. Where there is no driver, the input
// takes the place of part of the network, and true edges are lost.
func LikelihoodWithDriver(d *identify.Data, spec Spec, start *Start) (*Graph, error) {
	return fitDiffusion(d, spec, start, (*reversible.Moments).FitWithDriver)
}

// LikelihoodNear is a cheap look at data that resemble those behind start: one
// step of Fisher scoring from there. It sets only Weight, StdErr and Misfit.
func LikelihoodNear(d *identify.Data, spec Spec, start *Start) (*Graph, error) {
	if err := spec.CheckLikelihood(); err != nil {
		return nil, err
	}
	model := resumeDiffusion(start, d)
	if model == nil {
		return nil, fmt.Errorf("%w: it needs the Start that Likelihood left for the same sensors", ErrBadSpec)
	}
	moments, err := reversible.NewMoments(d)
	if err != nil {
		return nil, err
	}
	solution, err := moments.At(model)
	if err != nil {
		return nil, notFitted("evaluating the likelihood", err)
	}
	pairs := solution.Pairs()
	return weighPairs(d, spec, pairs, pairs.Misfit())
}

// CheckLikelihood returns ErrNotDiffusion or ErrBadSpec if Likelihood would refuse the Spec.
func (s Spec) CheckLikelihood() error {
	if _, slope, affine := affineParts(s.StateMap); !affine || !(slope < 0) || s.Discrete || (s.Kind != Diffusion && s.Kind != Laplacian) {
		return ErrNotDiffusion
	}
	if !(s.FalseEdgeRate > 0 && s.FalseEdgeRate < 1) {
		return fmt.Errorf("%w: it needs a FalseEdgeRate between 0 and 1", ErrBadSpec)
	}
	return nil
}

type diffusionFit func(*reversible.Moments, *reversible.Network) (*reversible.Solution, error)

func fitDiffusion(d *identify.Data, spec Spec, start *Start, fit diffusionFit) (*Graph, error) {
	if err := spec.CheckLikelihood(); err != nil {
		return nil, err
	}
	moments, err := reversible.NewMoments(d)
	if err != nil {
		return nil, err
	}
	model := resumeDiffusion(start, d)
	solution, err := fit(moments, model)
	if model != nil && (err != nil || !solution.Converged) {
		model = nil
		solution, err = fit(moments, nil)
	}
	if err != nil {
		return nil, notFitted("maximising the likelihood", err)
	}
	g, err := diffusionGraph(d, spec, moments, solution)
	if err != nil {
		return nil, err
	}
	g.Convergence.Warm = model != nil
	return g, nil
}

// weighPairs returns a graph with Weight, StdErr and Misfit.
func weighPairs(d *identify.Data, spec Spec, pairs reversible.Pairs, misfit float64) (*Graph, error) {
	_, slope, _ := affineParts(spec.StateMap)
	g := &Graph{Weight: &mat.Dense{}, StdErr: &mat.Dense{}, Misfit: misfit}
	g.Weight.Scale(1/(-slope*d.Period), pairs.Rate)
	g.StdErr.Scale(g.Misfit/(-slope*d.Period), pairs.StdErr)
	if !linalg.Finite(g.StdErr) {
		return nil, notFitted("the likelihood's errors", linalg.ErrNotFinite)
	}
	return g, nil
}

func diffusionGraph(d *identify.Data, spec Spec, moments *reversible.Moments, solution *reversible.Solution) (*Graph, error) {
	pairs := solution.Pairs()
	g, err := weighPairs(d, spec, pairs, pairs.Misfit())
	if err != nil {
		return nil, err
	}
	links := solution.Links(pairs, spec.FalseEdgeRate)
	model := solution.Restrict(pairs, links)
	if spec.Kind == Laplacian {
		offset, _, _ := affineParts(spec.StateMap)
		model = reversible.Laplacian(pairs, links, -offset*d.Period, d.Scale[:d.Sensors])
	}
	prediction, err := moments.Predict(model, solution.Colour)
	if err != nil {
		return nil, notFitted("predicting from the graph", err)
	}
	g.Score, g.Fit, g.Next = solution.Score(pairs), 1-prediction.Error, suspendDiffusion(solution.Network, d)
	g.loss, g.parameters = solution.Loss(), len(g.Next.Edges)+2*d.Sensors*(1+d.Inputs)+1
	g.State, g.Input = perSecond(prediction.State, d, 0), perSecond(prediction.Input, d, d.Sensors)
	g.Convergence = Convergence{
		Iterations: solution.Iterations, Residual: distanceToPairs(solution.K, pairs.Rate),
		Step: solution.Step, Converged: solution.Converged,
	}
	for _, link := range links {
		g.Sampling = append(g.Sampling, g.Weight.At(link.J, link.I)/pairs.Z.At(link.J, link.I))
	}
	return g.withLinks(links)
}

// withLinks completes a graph with its edges.
func (g *Graph) withLinks(links []reversible.Link) (*Graph, error) {
	for _, link := range links {
		g.Edges = append(g.Edges, Edge{link.I, link.J, g.Weight.At(link.J, link.I), g.StdErr.At(link.J, link.I)})
	}
	if !linalg.Finite(g.State) || math.IsNaN(g.Fit-g.Fit) {
		return nil, notFitted("the likelihood's graph", linalg.ErrNotFinite)
	}
	return g, nil
}

// perSecond puts a matrix whose columns are the channels from first on into the channels' units.
func perSecond(m *mat.Dense, d *identify.Data, first int) *mat.Dense {
	if m != nil {
		m.Apply(func(i, j int, value float64) float64 { return value * d.Scale[i] / d.Scale[first+j] / d.Period }, m)
	}
	return m
}

// distanceToPairs is the distance from k to its unbounded estimate, relative to k.
func distanceToPairs(k, rates *mat.Dense) float64 {
	var distance, norm float64
	for i := range k.RawMatrix().Rows {
		for j, value := range k.RawRowView(i) {
			norm += value * value
			if gap := value + rates.At(i, j); i != j {
				distance += gap * gap
			}
		}
	}
	return math.Sqrt(distance / max(norm, math.SmallestNonzeroFloat64))
}

// suspendDiffusion stores a model per second and in the sensors' units, which the next window shares.
func suspendDiffusion(model reversible.Network, d *identify.Data) *Start {
	start := &Start{}
	for i, scale := range model.Scales {
		start.Scales = append(start.Scales, scale/d.Scale[i])
		start.Diagonal = append(start.Diagonal, model.K.At(i, i)/d.Period)
		for j := i + 1; j < d.Sensors; j++ {
			if rate := -model.K.At(i, j); rate > 0 {
				start.Edges = append(start.Edges, Edge{Source: i, Target: j, Weight: rate / d.Period})
			}
		}
	}
	return start
}

// resumeDiffusion undoes suspendDiffusion. It returns nil for a start of another shape.
func resumeDiffusion(start *Start, d *identify.Data) *reversible.Network {
	n := d.Sensors
	if start == nil || len(start.Scales) != n || len(start.Diagonal) != n {
		return nil
	}
	model := &reversible.Network{K: mat.NewDense(n, n, nil), Scales: make([]float64, n)}
	for i := range n {
		model.Scales[i] = start.Scales[i] * d.Scale[i]
		model.K.Set(i, i, start.Diagonal[i]*d.Period)
	}
	for _, edge := range start.Edges {
		i, j := edge.Source, edge.Target
		if min(i, j) < 0 || max(i, j) >= n || i == j || edge.Weight < 0 {
			return nil
		}
		model.K.Set(i, j, -edge.Weight*d.Period)
		model.K.Set(j, i, -edge.Weight*d.Period)
	}
	return model
}
