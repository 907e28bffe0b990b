package track

import (
	"cmp"
	"time"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/estimate"
	"github.com/topowatch/topowatch/publish"
)

// Settings describes one network. The zero value fits one diffusion to all rows.
type Settings struct {
	// Read says how tables are read. Its Period and MaxChannels also shape the time grid.
	Read ingest.Options
	// Repair says which repairs the readings get. Default: all.
	Repair ingest.RepairConfig
	// Lateness is how long a row waits for its values. Default: 10 periods.
	Lateness time.Duration
	// Window is the length of the sliding window. Without it and Every there is
	// one update, for all rows, when the tracker finishes, and there are no alarms.
	// With Every alone it is 2,000 rows.
	Window Length
	// Every is the step between updates. Default: an eighth of the window.
	Every Length
	Model Model
	// FalseEdgeRate is the chance of any false edge in a graph, and
	// FalseChangeRate that of any false change in an update. Default: 0.001.
	FalseEdgeRate, FalseChangeRate float64
	// FalseAlarmEvery is the mean distance between false alarms of the whole network that the
	// monitor aims at. Default: 100 windows.
	FalseAlarmEvery Length
	// MinChange is the least relative change of a weight that is reported. Default: 0.25.
	MinChange float64
	// MaxMemory is the most bytes that an estimate may need. A larger one is refused before it begins. Default: no limit.
	MaxMemory int64
	// Drawn is the wiring as it is believed to be. Each update then says how its graph differs.
	Drawn []publish.Link
	// Positions gives nodes their places, by name.
	Positions map[string]publish.Position
	// AllPairs and WithModel add pairs and model to each update.
	AllPairs, WithModel bool
}

// Length is a number of rows, or a time that the grid's period turns into rows. At most one field is set.
type Length struct {
	Rows int64
	Time time.Duration
}

// Model holds the settings that give a weight its meaning. Graphs under different Models cannot be compared.
type Model struct {
	// Inputs names the inputs besides those called u.<node>. A name may be a pattern, as in [ingest.Match].
	Inputs []string
	// Kind is the set that the graph lies in. Default: [construct.Diffusion].
	Kind construct.Kind
	// StateMap is f_x. Default: 0,−1, or 0,1 for adjacency and nonnegative graphs.
	StateMap construct.Polynomial
	// InputMap is f_u, or nil for a free input matrix.
	InputMap construct.Polynomial
	// Discrete says that the maps give the one-step matrices A and B.
	Discrete bool
	// Estimator is "auto", the default, "iv" or "likelihood".
	Estimator string
	Hidden    Hidden
	// Horizon is the number of past rows, and of future ones, in a Hankel column. Default: chosen from the nodes and sensors.
	Horizon int
	// Output and Feedthrough are a known C and D, or nil.
	Output, Feedthrough *Table
}

// Hidden declares nodes that have neither sensor nor input. At most one field is set.
type Hidden struct {
	Count int
	Names []string
	// Auto finds the count from the data.
	Auto bool
}

// Table is a matrix with a row of Values for each sensor.
type Table struct {
	Sensors, Columns []string
	Values           [][]float64
}

const (
	defaultWindow    = 2000
	updatesPerWindow = 8
	defaultRate      = 1e-3
	defaultMinChange = 0.25
)

func (s Settings) withDefaults() Settings {
	if s.Every != (Length{}) {
		s.Window = cmp.Or(s.Window, Length{Rows: defaultWindow})
	}
	s.FalseEdgeRate, s.FalseChangeRate = cmp.Or(s.FalseEdgeRate, defaultRate), cmp.Or(s.FalseChangeRate, defaultRate)
	s.MinChange = cmp.Or(s.MinChange, defaultMinChange)
	m := &s.Model
	m.Kind, m.Estimator = cmp.Or(m.Kind, construct.Diffusion), cmp.Or(m.Estimator, string(estimate.ChooseAuto))
	if m.StateMap, m.InputMap = trimmed(m.StateMap), trimmed(m.InputMap); m.StateMap == nil {
		m.StateMap = construct.Polynomial{0, -1}
		if m.Kind == construct.Adjacency || m.Kind == construct.Nonnegative {
			m.StateMap = construct.Polynomial{0, 1}
		}
	}
	return s
}

// trimmed drops trailing zeros, so that the length of a polynomial tells its degree.
func trimmed(p construct.Polynomial) construct.Polynomial {
	if len(p) == 0 {
		return nil
	}
	for len(p) > 1 && p[len(p)-1] == 0 {
		p = p[:len(p)-1]
	}
	return p
}

// rows returns the rows in a window and between updates, on a grid with this period.
func (s Settings) rows(period time.Duration) (length, every int64) {
	length = min(s.Window.rows(period), longestWindow)
	return length, cmp.Or(min(s.Every.rows(period), longestWindow), max(length/updatesPerWindow, 1))
}

func (l Length) rows(period time.Duration) int64 {
	if l.Time == 0 {
		return l.Rows
	}
	return max(int64(l.Time.Round(period)/period), 1)
}

func (s Settings) grid() ingest.GridConfig {
	return ingest.GridConfig{Period: s.Read.Period, Lateness: s.Lateness, MaxChannels: s.Read.MaxChannels}
}

func (s Settings) estimating() estimate.Settings {
	m := s.Model
	return estimate.Settings{
		Inputs: m.Inputs, Kind: m.Kind, StateMap: m.StateMap, InputMap: m.InputMap, Discrete: m.Discrete,
		Estimator: estimate.Choice(m.Estimator), Hidden: estimate.Hidden(m.Hidden), Horizon: m.Horizon,
		Output: (*estimate.Table)(m.Output), Feedthrough: (*estimate.Table)(m.Feedthrough),
		FalseEdgeRate: s.FalseEdgeRate, FalseChangeRate: s.FalseChangeRate, MinChange: s.MinChange,
		AllPairs: s.AllPairs, WithModel: s.WithModel, Drawn: s.Drawn, MaxMemory: s.MaxMemory,
	}
}

// inputsAmong replaces each pattern of the inputs by the columns that it
// matches. One that matches none stays, so that the estimate can complain of it.
func (m Model) inputsAmong(columns []string) (inputs []string) {
	for _, pattern := range m.Inputs {
		matches := ingest.Match([]string{pattern}, columns)
		if len(matches) == 0 {
			matches = []string{pattern}
		}
		inputs = append(inputs, matches...)
	}
	return inputs
}
