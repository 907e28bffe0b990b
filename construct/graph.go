// Package construct turns a model, or a spectrum alone, into a graph.
//
// The model is dx/dt = f_x(S)·x + f_u(S_u)·u, y = C·x, after Coutino, Isufi,
// Maehara and Leus, "State-Space Network Topology Identification From Partial
// Observations" (2020).
package construct

import "gonum.org/v1/gonum/mat"

// Kind is the set of matrices that S lies in.
type Kind string

// The kinds of graph.
const (
	// Diffusion is symmetric after each node is rescaled, with no positive entry off the diagonal.
	Diffusion Kind = "diffusion"
	// Laplacian is a combinatorial Laplacian.
	Laplacian Kind = "laplacian"
	// NormalizedLaplacian is symmetric with a unit diagonal and no positive entry off it.
	NormalizedLaplacian Kind = "normalized-laplacian"
	// Adjacency is symmetric and nonnegative with a zero diagonal.
	Adjacency Kind = "adjacency"
	// Nonnegative is symmetric and nonnegative.
	Nonnegative Kind = "nonnegative"
	// Directed has no positive entry off the diagonal.
	Directed Kind = "directed"
)

// edgeSign is the sign of S_ij on an edge.
func (k Kind) edgeSign() float64 {
	if k == Adjacency || k == Nonnegative {
		return 1
	}
	return -1
}

// Spec states what is known about a network before its data are seen.
type Spec struct {
	Kind Kind
	// StateMap is f_x.
	StateMap Map
	// InputMap is f_u. Nil leaves the input matrix free, and a Polynomial with
	// one coefficient makes it that multiple of the identity.
	InputMap Map
	// InputNodes gives the node at which each input acts, or −1 if that is unknown.
	InputNodes []int
	// Discrete says that the maps give the one-step matrices A and B.
	Discrete bool
	// DiscreteInput says that InputMap gives B, while the state moves in
	// continuous time. Only Hidden heeds it.
	DiscreteInput bool
	// FalseEdgeRate is the chance that a graph holds any edge by accident.
	FalseEdgeRate float64
}

// Edge joins two nodes, given by index. Source is below Target unless the graph is directed.
type Edge struct {
	Source, Target int
	Weight, StdErr float64
}

// Identifiability says how many graphs explain the data equally well.
type Identifiability int

// The degrees of identifiability.
const (
	Unique Identifiability = iota
	UpToHiddenNames
	Ambiguous
)

// Convergence reports how an iteration ended.
type Convergence struct {
	Iterations int
	// Residual is the distance left between the sets, and Step the length of
	// the last move, both relative to the norm of the iterate.
	Residual, Step  float64
	Converged, Warm bool
}

// Graph is a constructed network.
type Graph struct {
	// Edges and InputEdges hold what the data support of S and S_u.
	Edges, InputEdges []Edge
	// Weight, StdErr and Score cover every pair, at [target, source]. Off the
	// edges Weight is the estimate that the pair would get as an edge, which
	// may be negative. A higher Score means a likelier edge.
	Weight, StdErr, Score *mat.Dense
	// State and Input are f_x(S) and f_u(S_u) in the channels' units. Input is nil without inputs.
	State, Input *mat.Dense
	// Fit is 1 − ‖y − ŷ‖/‖y − ȳ‖ for the one-step prediction ŷ, with each sensor at unit variance.
	Fit float64
	// Misfit is the factor, at least 1, by which Likelihood has widened the errors. Other methods leave it 0.
	Misfit float64
	// Sampling holds an error for each of Likelihood's Edges that is not widened, and leaves out the error of the nodes' speeds.
	Sampling        []float64
	Identifiability Identifiability
	Convergence     Convergence
	// Next starts the construction of the following window's graph.
	Next *Start

	// loss and parameters are those of a fit by Likelihood.
	loss       float64
	parameters int
}

// Start carries a solution from one window to the next. Its size grows with
// the edges rather than the pairs, and it survives a round trip through JSON.
type Start struct {
	Edges      []Edge    `json:"edges,omitempty"`
	InputEdges []Edge    `json:"input_edges,omitempty"`
	Diagonal   []float64 `json:"diagonal,omitempty"`
	Scales     []float64 `json:"scales,omitempty"`
	// Terms is set by Ladder alone.
	Terms *Terms `json:"terms,omitempty"`
	// Nuisance holds further parameters that only the method which wrote them can read.
	Nuisance []float64 `json:"nuisance,omitempty"`
}
