// Package publish defines the update and the alarm, names the subjects that
// carry them, and writes them in other formats. It does not talk to NATS.
package publish

import "time"

// Schema is the version of the update document.
const Schema = 1

// Update is one estimate of a network's graph. Its JSON form is NetworkX
// node-link data with the key "edges", and holds only finite numbers.
type Update struct {
	Schema     int    `json:"schema"`
	Network    string `json:"network"`
	Directed   bool   `json:"directed"`
	Multigraph bool   `json:"multigraph"`
	Status     Status `json:"status"`
	Window     Window `json:"window"`
	// Nodes, Edges, InputEdges, Changes, Alarms, Standing and Diagnostics are never nil.
	Nodes      []Node   `json:"nodes"`
	Edges      []Edge   `json:"edges"`
	InputEdges []Edge   `json:"input_edges"`
	Changes    []Change `json:"changes"`
	// Alarms were raised since the previous update. Standing are those, however old, whose cause has neither gone nor become normal.
	Alarms          []Alarm         `json:"alarms"`
	Standing        []Alarm         `json:"standing"`
	Identifiability Identifiability `json:"identifiability"`
	Diagnostics     []Diagnostic    `json:"diagnostics"`
	Convergence     Convergence     `json:"convergence"`
	// Estimator is empty, and Fit nil, while there is no estimate.
	Estimator Estimator `json:"estimator,omitempty"`
	// Fit is 1 − ‖y − ŷ‖/‖y − ȳ‖ for the one-step prediction ŷ of the model
	// with the published graph: 1 is perfect, 0 no better than the mean.
	Fit   *float64 `json:"fit,omitempty"`
	Pairs []Pair   `json:"pairs,omitempty"`
	Model *Model   `json:"model,omitempty"`
	// Dynamics names the model that was fitted, and WeightUnit the unit of its weights.
	Dynamics   Dynamics `json:"dynamics,omitempty"`
	WeightUnit Unit     `json:"weight_unit,omitempty"`
	// Usage is zero while there is no estimate.
	Usage Usage `json:"usage,omitzero"`
	// Expected compares the graph with the wiring as drawn, if that was given.
	Expected *Expected `json:"expected,omitempty"`
}

// Status says whether an update's graph can be trusted.
type Status string

// The statuses of an update.
const (
	StatusOK         Status = "ok"
	StatusWarmingUp  Status = "warming_up"
	StatusUnreliable Status = "unreliable"
)

// Identifiability says how many graphs explain the data equally well.
type Identifiability string

// The degrees of identifiability.
const (
	Unique          Identifiability = "unique"
	UpToHiddenNames Identifiability = "up_to_hidden_names"
	Ambiguous       Identifiability = "ambiguous"
)

// Estimator names the method behind a graph.
type Estimator string

// The estimators.
const (
	InstrumentalVariables Estimator = "instrumental_variables"
	ClosedLoop            Estimator = "closed_loop"
	Likelihood            Estimator = "likelihood"
	PredictionError       Estimator = "prediction_error"
)

// Dynamics names a model of how the readings come about.
type Dynamics string

// Unit is the unit of a graph's weights.
type Unit string

// The units of weights.
const (
	// PerSecond is a rate at which two nodes even out, or a source drives its target.
	PerSecond Unit = "1/s"
	// PerSecondSquared is stiffness over mass.
	PerSecondSquared Unit = "1/s^2"
	// Gain is the lasting change of the target for a unit change of the source.
	Gain Unit = "gain"
	// Relative weights are only in proportion to each other.
	Relative Unit = "relative"
)

// Usage counts what a window's rows held.
type Usage struct {
	// Rows is the number of rows that the estimate used.
	Rows int `json:"rows"`
	// Missing and Repaired count values.
	Missing  int `json:"missing"`
	Repaired int `json:"repaired"`
}

// Expected sorts the differences between a graph and a drawing. No list is nil.
type Expected struct {
	// Missing links are drawn, but refuted by the data.
	Missing []Link `json:"missing"`
	// Unexpected links are found, but not drawn.
	Unexpected []Link `json:"unexpected"`
	// Undecided links are drawn, but neither found nor refuted.
	Undecided []Link `json:"undecided"`
}

// Link names two nodes.
type Link struct {
	Source string `json:"source"`
	Target string `json:"target"`
}

// Window locates the rows behind an update.
type Window struct {
	// Run names the time grid. Positions count from the start of their run.
	Run string `json:"run"`
	// Position is the number of grid rows, gaps included, up to the window's end.
	Position int64 `json:"position"`
	// Rows is the number of grid rows that the window spans.
	Rows int64 `json:"rows"`
	// Period is the grid's step in seconds.
	Period float64 `json:"period"`
	// Start and End are the times of the first and the last row.
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
}

// Node is a node of the graph. A hidden node is not observed.
type Node struct {
	ID       string `json:"id"`
	Observed bool   `json:"observed"`
	Position
}

// Position places a node on the globe, in degrees, or on a plan. Both pairs are nil where its place is not known.
type Position struct {
	Lat *float64 `json:"lat,omitempty"`
	Lon *float64 `json:"lon,omitempty"`
	X   *float64 `json:"x,omitempty"`
	Y   *float64 `json:"y,omitempty"`
}

// Edge is a link that the data support. In a directed graph the source drives the target.
type Edge struct {
	Source string  `json:"source"`
	Target string  `json:"target"`
	Weight float64 `json:"weight"`
	StdErr float64 `json:"stderr"`
	// Delay is the travel time in seconds, where a directed graph shows one.
	Delay float64 `json:"delay,omitempty"`
}

// ChangeKind says what happened to an edge.
type ChangeKind string

// The kinds of change.
const (
	Added        ChangeKind = "added"
	Removed      ChangeKind = "removed"
	Strengthened ChangeKind = "strengthened"
	Weakened     ChangeKind = "weakened"
)

// Change is a confirmed event, with the edge's weight on either side of it.
type Change struct {
	Kind   ChangeKind `json:"kind"`
	Source string     `json:"source"`
	Target string     `json:"target"`
	Before float64    `json:"before"`
	After  float64    `json:"after"`
}

// Convergence reports how the iteration that built the graph ended, and how far the graph has settled.
type Convergence struct {
	Iterations int     `json:"iterations"`
	Residual   float64 `json:"residual"`
	Step       float64 `json:"step"`
	Converged  bool    `json:"converged"`
	Warm       bool    `json:"warm"`
	// Distance is ‖W − W′‖ / max(‖W‖, ‖W′‖) for the weights W′ of the previous graph, or 0 without one.
	Distance float64 `json:"distance"`
	// RelativeStdErr is the median of the edges' standard errors over their weights, or 0 without an edge.
	RelativeStdErr float64 `json:"relative_stderr"`
}

// Pair scores two nodes; a higher score means a likelier edge.
type Pair struct {
	Source string  `json:"source"`
	Target string  `json:"target"`
	Score  float64 `json:"score"`
}

// Model holds the estimates of f_x(S) and f_u(S_u), as rows in the order of
// the update's nodes and in the sensors' units.
type Model struct {
	State [][]float64 `json:"state"`
	Input [][]float64 `json:"input"`
	// Inputs names the columns of Input.
	Inputs []string `json:"inputs"`
	// Spectrum holds the eigenvalues of State, by rising real part.
	Spectrum []Eigenvalue `json:"spectrum"`
}

// Eigenvalue is a complex number in a form that JSON can hold.
type Eigenvalue struct {
	Real      float64 `json:"re"`
	Imaginary float64 `json:"im"`
}
