package construct

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/solve/latent"
)

const (
	// MaxHiddenNetwork is the most nodes, with and without a sensor, that Hidden takes.
	MaxHiddenNetwork = 64
	// MaxUndrivenNetwork is the most that it takes without known inputs.
	MaxUndrivenNetwork = latent.MaxUndriven
	// maxFreeGains bounds the entries of an input matrix that no map describes, each of which is a parameter.
	maxFreeGains = 2048
)

var (
	// ErrTooLarge means that a network with hidden nodes is beyond the practical size.
	ErrTooLarge = errors.New("too large a network for hidden nodes")
	// ErrNoInputs means that the data have no known input, and this network's hidden nodes cannot be found without.
	ErrNoInputs = errors.New("these hidden nodes can be found only with known inputs")
)

// Sensing says how the sensors see a network.
type Sensing struct {
	// Nodes counts the nodes with and without a sensor.
	Nodes int
	// C is the Sensors×Nodes output matrix, in the sensors' units. Nil means that sensor i reads node i.
	C *mat.Dense
}

// Findings holds what Hidden learns about the data besides the graph.
type Findings struct {
	// Order is the number of modes that the sensors show. Fewer than the nodes
	// means that the network is unobservable or has fewer hidden nodes than
	// stated. It is 0 if a warm start made counting them needless.
	Order int
	// Partial says that the graph holds only the edges between observed nodes,
	// because the rest could not be recovered.
	Partial bool
	// Misfit says that no graph of the stated kind and size was found to explain the data.
	Misfit bool
	// DiscreteInput says that the input map was taken to give B, as if the
	// Spec had said so, because no graph explains the data if it gives F_u.
	DiscreteInput bool
}

// Hidden constructs the graph of a network in which some nodes have no sensor,
// or more generally whose C has a rank below the number of nodes. The depth of
// the data should be identify.Horizon. A start keeps each hidden node in its
// place, and saves the search if the data agree with where it leads; nil starts cold.
//
// Data without inputs need an undirected graph of at most MaxUndrivenNetwork nodes, an affine state map and no C. A hidden node takes its identity from the input
// that acts at it, and those without one come in an arbitrary order. A pair on
// which the data say nothing has a StdErr of 1e12.
func Hidden(d *identify.Data, spec Spec, sensing Sensing, start *Start) (*Graph, Findings, error) {
	return solveHidden(latent.Solve, d, spec, sensing, start)
}

// RefitHidden measures a graph from Hidden on other rows, so that the two can be
// compared pair by pair. It adds edges but never searches, and it keeps the
// start's edges in the fit, so that few rows widen the errors instead of changing the graph.
func RefitHidden(d *identify.Data, spec Spec, sensing Sensing, start *Start) (*Graph, Findings, error) {
	return solveHidden(latent.Refit, d, spec, sensing, start)
}

// CountNodes returns the number of nodes that the data call for. It starts from
// identify.Order and adds nodes without sensor or input, up to sensing.Nodes in
// all, for as long as each improves the prediction by more than chance.
func CountNodes(d *identify.Data, spec Spec, sensing Sensing) (int, error) {
	problem, err := hiddenProblem(d, spec, sensing)
	if err != nil {
		return 0, err
	}
	return latent.Count(problem)
}

func solveHidden(solve func(latent.Problem, *latent.Start) (*latent.Result, error), d *identify.Data, spec Spec, sensing Sensing, start *Start) (*Graph, Findings, error) {
	problem, err := hiddenProblem(d, spec, sensing)
	if err != nil {
		return nil, Findings{}, err
	}
	stated, previous := problem.StepInput, unpackHiddenStart(start)
	problem.StepInput = stated || (previous != nil && previous.StepInput && spec.InputMap != nil)
	result, err := solve(problem, previous)
	if err != nil {
		return nil, Findings{}, fmt.Errorf("hidden nodes: %w", err)
	}
	if result.Misfit && result.Partial && spec.InputMap != nil && !problem.StepInput {
		problem.StepInput = true
		if other, err := solve(problem, nil); err == nil && !other.Ambiguous {
			result = other
		}
	}
	g := &Graph{
		Edges: convertEdges[Edge](result.Edges), InputEdges: convertEdges[Edge](result.InputEdges),
		Weight: result.Weight, StdErr: result.StdErr, Score: new(mat.Dense),
		State: result.State, Input: result.Input, Fit: result.Fit, Next: packHiddenStart(result.Next),
		Convergence: Convergence{Iterations: result.Iterations, Residual: result.Excess, Step: result.Step, Converged: result.Converged, Warm: result.Warm},
	}
	g.Score.Apply(func(i, j int, weight float64) float64 { return weight / max(g.StdErr.At(i, j), 1e-100) }, g.Weight)
	if result.Ambiguous {
		g.Identifiability = Ambiguous
	} else if !result.Named {
		g.Identifiability = UpToHiddenNames
	}
	return g, Findings{Order: result.Order, Partial: result.Partial, Misfit: result.Misfit, DiscreteInput: result.Next.StepInput && !stated}, nil
}

func hiddenProblem(d *identify.Data, spec Spec, sensing Sensing) (p latent.Problem, err error) {
	if spec.InputNodes == nil {
		spec.InputNodes = slices.Repeat([]int{-1}, max(d.Inputs, 0))
	}
	if err := errors.Join(spec.Kind.Validate(), d.Validate()); err != nil {
		return p, err
	}
	if err := spec.checkHidden(d, sensing); err != nil {
		return p, err
	}
	p = latent.Problem{
		Shape: spec.Kind.latentShape(), StateMap: latentMap(spec.StateMap), InputNodes: spec.InputNodes, Output: sensing.C,
		StepState: spec.Discrete, StepInput: spec.Discrete || spec.DiscreteInput, FalseEdgeRate: spec.FalseEdgeRate,
	}
	if spec.InputMap != nil {
		inputMap := latentMap(spec.InputMap)
		p.InputMap = &inputMap
	}
	if p.Output == nil {
		p.Output = linalg.Pick(linalg.Identity(sensing.Nodes), linalg.Span(0, d.Sensors), linalg.Span(0, sensing.Nodes))
	}
	p.Data, err = affordableDepth(d, sensing.Nodes)
	return p, err
}

func (s Spec) checkHidden(d *identify.Data, sensing Sensing) error {
	nodes, free := sensing.Nodes, 0
	for _, node := range s.InputNodes {
		if node < 0 || s.InputMap == nil {
			free++
		}
	}
	gain, constant := knownGain(s.InputMap)
	_, flat := knownGain(s.StateMap)
	_, _, affine := affineParts(s.StateMap)
	switch {
	case d.Inputs == 0 && (s.Kind == Directed || sensing.C != nil || !affine || nodes > MaxUndrivenNetwork):
		return fmt.Errorf("%w: without, the graph must be undirected, with at most %d nodes, a state map of degree 1 and no output matrix", ErrNoInputs, MaxUndrivenNetwork)
	case nodes > MaxHiddenNetwork:
		return fmt.Errorf("%w: it has %d nodes and the limit is %d; fit it in parts", ErrTooLarge, nodes, MaxHiddenNetwork)
	case nodes*free > maxFreeGains:
		return fmt.Errorf("%w: %d nodes and %d free inputs pass the limit of %d on their product; give an input map", ErrTooLarge, nodes, free, maxFreeGains)
	case s.StateMap == nil || flat || !(s.FalseEdgeRate > 0 && s.FalseEdgeRate < 0.5):
		return fmt.Errorf("%w: it needs a StateMap that is not constant, and a FalseEdgeRate between 0 and 0.5", ErrBadSpec)
	case constant && gain == 0:
		return fmt.Errorf("%w: an input map of 0 gives the inputs no effect", ErrBadSpec)
	case len(s.InputNodes) != d.Inputs || slices.ContainsFunc(s.InputNodes, func(node int) bool { return node >= nodes }):
		return fmt.Errorf("%w: InputNodes must give a node, or −1, for each of the %d inputs", ErrBadSpec, d.Inputs)
	case nodes < 2 || (sensing.C == nil && nodes < d.Sensors):
		return fmt.Errorf("%w: %d nodes are too few for a graph with %d sensors", ErrBadSpec, nodes, d.Sensors)
	case sensing.C != nil && (sensing.C.RawMatrix().Rows != d.Sensors || sensing.C.RawMatrix().Cols != nodes || !linalg.Finite(sensing.C) || mat.Norm(sensing.C, 1) == 0):
		return fmt.Errorf("%w: C must be %d×%d, finite and not all zero", ErrBadSpec, d.Sensors, nodes)
	}
	return nil
}

// affordableDepth leaves out the rows of the Hankel column that the number of columns cannot support.
func affordableDepth(d *identify.Data, nodes int) (*identify.Data, error) {
	// Past and future must each show every mode, with a row to spare for telling modes from noise.
	width, least := d.Sensors+d.Inputs, 2*((nodes+d.Sensors-1)/d.Sensors+1)
	if d.Depth < least {
		return nil, fmt.Errorf("%w: %d nodes and %d sensors need a horizon of at least %d rows each way, not %d", ErrBadSpec, nodes, d.Sensors, least/2, d.Depth/2)
	}
	if d.Columns < 2*width*least {
		return nil, fmt.Errorf("%w: found %d, and %d nodes with %d sensors and %d inputs need %d",
			identify.ErrTooFewRows, d.Columns+d.Depth-1, nodes, d.Sensors, d.Inputs, 2*width*least+d.Depth-1)
	}
	if d = d.Affordable(); d.Depth < least {
		return nil, fmt.Errorf("%w: %d sensors are too few for %d nodes and %d inputs", ErrTooLarge, d.Sensors, nodes, d.Inputs)
	}
	return d, nil
}

func (k Kind) latentShape() latent.Shape {
	shape := latent.Shape{Sign: k.edgeSign(), Directed: k == Directed, Scaled: k == Diffusion}
	switch k {
	case Laplacian:
		shape.Diagonal = latent.Balanced
	case NormalizedLaplacian:
		shape.Diagonal = latent.Unit
	case Adjacency:
		shape.Diagonal = latent.Zero
	case Diffusion, Nonnegative, Directed:
	}
	return shape
}

func latentMap(f Map) latent.Map {
	m := latent.Map{
		Apply:  func(s *mat.Dense) (*mat.Dense, error) { return applyMap(f, s) },
		Invert: func(image *mat.Dense) (*mat.Dense, error) { return invertMap(f, image) },
	}
	m.Offset, m.Slope, m.Affine = affineParts(f)
	return m
}

func convertEdges[To, From Edge | latent.Edge](edges []From) (converted []To) {
	for _, edge := range edges {
		converted = append(converted, To(edge))
	}
	return converted
}

// packHiddenStart puts Doubt, Filled, Rivalled and StepInput at the head of Nuisance.
func packHiddenStart(s *latent.Start) *Start {
	number := map[bool]float64{true: 1}
	head := []float64{float64(s.Doubt), number[s.Filled], number[s.Rivalled], number[s.StepInput]}
	return &Start{Edges: convertEdges[Edge](s.Edges), InputEdges: convertEdges[Edge](s.InputEdges), Nuisance: append(head, s.Others...)}
}

func unpackHiddenStart(s *Start) *latent.Start {
	if s == nil || len(s.Nuisance) < 4 {
		return nil
	}
	return &latent.Start{
		Edges: convertEdges[latent.Edge](s.Edges), InputEdges: convertEdges[latent.Edge](s.InputEdges),
		Doubt: int(s.Nuisance[0]), Filled: s.Nuisance[1] != 0, Rivalled: s.Nuisance[2] != 0, StepInput: s.Nuisance[3] != 0, Others: s.Nuisance[4:],
	}
}
