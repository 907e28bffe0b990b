package estimate

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/window"
)

var (
	errNoSensor = errors.New("no sensor has readings that vary and cover most of the rows; check the sensors, --inputs and --ignore")
	errSettings = errors.New("the settings do not fit the data")
)

// fewestForFlow is the fewest rows in which a directed graph is looked for, a few sources at a time.
const fewestForFlow = 40

// problem is a span of rows, ready for an estimator.
type problem struct {
	source *estimation
	roles  channelRoles
	// The nodes read ofSensors·y + ofInputs·u. Both are nil without a known output equation.
	ofSensors, ofInputs *mat.Dense

	model Settings
	data  *identify.Data
	spec  construct.Spec
	// columns counts those of data without the discount for values that were filled in.
	columns int
	// nodes are in the order of the graph's indices. Those from named on are anonymous.
	nodes []publish.Node
	named int
	// output is a C that leaves nodes hidden, or nil if sensor i reads node i.
	output *mat.Dense
	inputs []string
	// estimate and plainFit are made when first asked for, since several estimators may need them.
	estimate func() (*identify.Estimate, error)
	plainFit func() (*plainFit, error)
	// drowned says that the ladder has found little in the readings but drivers and sensor noise.
	drowned bool
	// notes say where the problem departs from the settings.
	notes []publish.Diagnostic
}

func (e *estimation) newProblem(moments *window.Moments, r channelRoles) (*problem, error) {
	m, declared := e.settings, e.Channels.Declared
	if err := m.checkNames(declared); err != nil {
		return nil, err
	}
	gapped := moments.Columns == 0 && len(moments.Channels) > 0
	needed := identify.RowsNeeded(max(len(r.sensors), 1), len(r.inputs))
	if m.Kind == construct.Directed {
		needed = min(needed, fewestForFlow)
	}
	if int(moments.Effective) < needed {
		if len(r.sensors) > 0 || gapped || moments.Rows < needed+moments.Depth {
			return nil, tooFewRows(moments, needed)
		}
	}
	if len(r.sensors) == 0 || moments.Columns == 0 {
		return nil, errNoSensor
	}
	p := &problem{source: e, roles: r, model: m, inputs: r.named(r.inputs), columns: moments.Columns}
	err := p.placeNodes(r, m.hiddenNames(r.listed, declared))
	if err != nil {
		return nil, err
	}
	if p.data, err = p.arrange(moments); err != nil {
		return nil, err
	}
	p.spec = construct.Spec{Kind: m.Kind, StateMap: m.StateMap, Discrete: m.Discrete, FalseEdgeRate: e.settings.FalseEdgeRate}
	p.placeInputs()
	p.estimate = sync.OnceValues(func() (*identify.Estimate, error) { return identify.Observed(p.data) })
	p.plainFit = sync.OnceValues(func() (*plainFit, error) { return fitPlain(p.data, p.spec, nil) })
	return p, nil
}

func tooFewRows(moments *window.Moments, columns int) error {
	needed := columns + moments.Depth - 1
	if moments.Rows < needed {
		return fmt.Errorf("%w: found %d, and these channels need %d", identify.ErrTooFewRows, moments.Rows, needed)
	}
	return fmt.Errorf("%w: found %d, but gaps leave the worth of %d, and these channels need %d; a longer --period may close the gaps",
		identify.ErrTooFewRows, moments.Rows, int(moments.Effective), needed)
}

// checkNames refuses settings that name a channel which is not there, or give one two roles.
func (m Settings) checkNames(channels []string) error {
	for _, name := range m.Inputs {
		if !slices.Contains(channels, name) {
			return fmt.Errorf("%w: --inputs names %q, and there is no such column", errSettings, name)
		}
	}
	for _, name := range m.Hidden.Names {
		if slices.Contains(channels, name) {
			return fmt.Errorf("%w: --hidden names %q, which has a sensor; add --ignore to hide it", errSettings, name)
		}
	}
	isSensor := func(name string) bool { return slices.Contains(channels, name) && !m.IsInput(name) }
	if m.Output != nil {
		for _, name := range slices.Concat(m.Output.Sensors, channels) {
			if !m.IsInput(name) && isSensor(name) != slices.Contains(m.Output.Sensors, name) {
				return fmt.Errorf("%w: --output-matrix needs one row for each sensor, and %q is not in both", errSettings, name)
			}
		}
	}
	if d := m.Feedthrough; d != nil {
		if at := slices.IndexFunc(d.Sensors, func(name string) bool { return !isSensor(name) }); at >= 0 {
			return fmt.Errorf("%w: --feedthrough has a row for %q, which is no sensor", errSettings, d.Sensors[at])
		}
		for _, name := range slices.Concat(d.Columns, channels) {
			if slices.Contains(d.Columns, name) && (!slices.Contains(channels, name) || !m.IsInput(name)) {
				return fmt.Errorf("%w: --feedthrough has a column for %q, which is no input", errSettings, name)
			}
			if isSensor(name) && !slices.Contains(d.Sensors, name) || m.IsInput(name) && !slices.Contains(d.Columns, name) {
				return fmt.Errorf("%w: --feedthrough needs a row for each sensor and a column for each input, and lacks %q", errSettings, name)
			}
		}
	}
	return nil
}

// placeNodes lists the nodes, and undoes as much of y = C·x + D·u as is known.
func (p *problem) placeNodes(r channelRoles, hidden []string) error {
	m, sensors := p.model, r.named(r.sensors)
	if m.Feedthrough != nil && len(p.inputs) > 0 {
		p.ofSensors, p.ofInputs = linalg.Identity(len(sensors)), m.Feedthrough.pick(sensors, p.inputs)
		p.ofInputs.Scale(-1, p.ofInputs)
	}
	if m.Output != nil {
		return p.placeOutputNodes(m.Output.pick(sensors, m.Output.Columns))
	}
	for _, name := range sensors {
		p.nodes = append(p.nodes, publish.Node{ID: name, Observed: true})
	}
	for _, name := range hidden {
		p.nodes = append(p.nodes, publish.Node{ID: name})
	}
	p.named = len(p.nodes)
	p.addAnonymous(m.Hidden.Count)
	return nil
}

// addAnonymous adds hidden nodes under names that no other node has.
func (p *problem) addAnonymous(count int) {
	for number := 1; count > 0; number++ {
		if name := fmt.Sprint("hidden", number); !slices.Contains(p.ids(), name) {
			p.nodes, count = append(p.nodes, publish.Node{ID: name}), count-1
		}
	}
}

// placeOutputNodes solves y = C·x for the nodes if C has full column rank, and otherwise keeps C.
func (p *problem) placeOutputNodes(c *mat.Dense) error {
	for node, name := range p.model.Output.Columns {
		p.nodes = append(p.nodes, publish.Node{ID: name, Observed: mat.Norm(c.ColView(node), 2) > 0})
	}
	p.named = len(p.nodes)
	var factors mat.SVD
	if !factors.Factorize(c, mat.SVDThin) {
		return fmt.Errorf("%w: --output-matrix cannot be factorised", errSettings)
	}
	if factors.Rank(1e-10) < len(p.nodes) {
		p.output = c
		return nil
	}
	p.ofSensors = new(mat.Dense)
	factors.SolveTo(p.ofSensors, linalg.Identity(len(p.roles.sensors)), len(p.nodes))
	if p.ofInputs != nil {
		p.ofInputs = linalg.Mul(p.ofSensors, p.ofInputs)
	}
	return nil
}

// placeInputs applies the input map if the inputs allow it.
func (p *problem) placeInputs() {
	ids := p.ids()
	for _, input := range p.inputs {
		node, ok := inputNode(input)
		if p.spec.InputNodes = append(p.spec.InputNodes, -1); ok {
			p.spec.InputNodes[len(p.spec.InputNodes)-1] = slices.Index(ids, node)
		}
	}
	if p.model.InputMap == nil {
		return
	}
	if len(p.inputs) > 0 && !slices.Contains(p.spec.InputNodes, -1) && (len(p.model.InputMap) == 1 || len(p.inputs) == len(ids)) {
		p.spec.InputMap = p.model.InputMap
		return
	}
	p.notes = append(p.notes, publish.Diagnostic{Code: publish.BadSettings, Message: fmt.Sprintf(
		"--input-map is not applied: it needs every input to be a column u.<node>, and an input graph needs one at each of the %d nodes. "+
			"There are %d usable inputs. Rename or add inputs, or drop the flag.", len(ids), len(p.inputs))})
}

func (p *problem) ids() []string { return nodeIDs(p.nodes) }

func nodeIDs(nodes []publish.Node) []string {
	ids := make([]string, len(nodes))
	for i, node := range nodes {
		ids[i] = node.ID
	}
	return ids
}
