package config

import (
	"cmp"
	"slices"

	"github.com/topowatch/topowatch/ingest"
)

// streamWindow is the rows in the window of a stream, which cannot do without one.
const streamWindow = 2000

// Model holds every setting of a network as a user writes it. A flag and its
// YAML key have the same name, and a zero field means the default.
type Model struct {
	Table    `embed:"" yaml:",inline"`
	Repairs  `embed:"" yaml:",inline"`
	Picture  `embed:"" yaml:",inline"`
	Inputs   Names    `group:"Samples" yaml:"inputs" placeholder:"NAME" help:"Known inputs, besides the columns named u.<node>. Takes patterns such as drive.*."`
	Lateness Duration `group:"Samples" yaml:"lateness" placeholder:"DURATION" help:"How long a row waits for its values. Default: 10 periods."`

	Window       Length  `group:"Model" yaml:"window" placeholder:"ROWS|TIME" help:"Length of the window, in rows or as a time such as 10d. Default: 2000 rows in a stream, and the whole of a file."`
	Every        Length  `group:"Model" yaml:"every" placeholder:"ROWS|TIME" help:"Step between updates, in rows or as a time such as 12h. Default: an eighth of the window."`
	Graph        string  `group:"Model" yaml:"graph" placeholder:"KIND" help:"diffusion (default), laplacian, normalized-laplacian, adjacency, nonnegative or directed."`
	StateMap     Numbers `group:"Model" yaml:"state-map" placeholder:"C0,C1,..." help:"f_x as a polynomial of the graph. Default: 0,-1, or 0,1 for adjacency and nonnegative."`
	InputMap     Numbers `group:"Model" yaml:"input-map" placeholder:"C0,C1,..." help:"f_u as a polynomial of a second graph, or one number for a multiple of the identity. Default: a free matrix."`
	Discrete     bool    `group:"Model" yaml:"discrete" help:"The maps give the one-step matrices A and B."`
	Hidden       Names   `group:"Model" yaml:"hidden" placeholder:"COUNT|NAMES|auto" help:"Nodes with neither sensor nor input."`
	Horizon      int     `group:"Model" yaml:"horizon" placeholder:"ROWS" help:"Past rows, and future rows, in a Hankel column. Default: chosen from the nodes and sensors."`
	OutputMatrix string  `group:"Model" yaml:"output-matrix" placeholder:"FILE" help:"A known C, as CSV with the header sensor,<node>,..."`
	Feedthrough  string  `group:"Model" yaml:"feedthrough" placeholder:"FILE" help:"A known D, as CSV with the header sensor,<input>,..."`
	Estimator    string  `group:"Model" yaml:"estimator" placeholder:"NAME" help:"auto (default), iv or likelihood."`
	MaxMemory    Size    `group:"Model" yaml:"max-memory" placeholder:"SIZE" help:"Refuse a fit that would need more, such as 4GiB. Default: on Linux, what the process may have."`

	FalseEdgeRate   float64 `group:"Updates" yaml:"false-edge-rate" placeholder:"P" help:"Chance of any false edge in a graph. Default: 0.001."`
	FalseAlarmRate  float64 `group:"Updates" yaml:"false-alarm-rate" placeholder:"P" help:"Chance of any false change in an update. Default: 0.001."`
	FalseAlarmEvery Length  `group:"Updates" yaml:"false-alarm-every" placeholder:"ROWS|TIME" help:"Mean distance between false alarms to aim at, in rows or as a time such as 90d. Default: 100 windows."`
	MinChange       float64 `group:"Updates" yaml:"min-change" placeholder:"SHARE" help:"Least relative change of a weight that is reported. Default: 0.25."`
	Expect          string  `group:"Updates" yaml:"expect" placeholder:"FILE" help:"The wiring as drawn, to compare each graph with: CSV with source and target, or a graph that fit wrote."`
	Positions       string  `group:"Updates" yaml:"positions" placeholder:"FILE" help:"The places of the nodes: CSV with name, and lat and lon or x and y."`
	AllPairs        bool    `group:"Updates" yaml:"all-pairs" help:"Add a score for every pair of nodes."`
	WithModel       bool    `group:"Updates" name:"model" yaml:"model" help:"Add the state and input matrices, and the spectrum."`
}

// WithStreamDefaults gives the settings the window that a stream needs.
func (m Model) WithStreamDefaults() Model {
	m.Window = cmp.Or(m.Window, Rows(streamWindow))
	return m
}

// Ingest returns the options for reading samples. An input is kept even if it looks like a counter or a flag.
func (m Model) Ingest() ingest.Options {
	o := m.Table.Ingest()
	o.Keep = slices.Concat(o.Keep, m.Inputs)
	return o
}
