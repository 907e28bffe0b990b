package estimate

import (
	"errors"
	"fmt"
	"slices"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/publish"
)

// faintModes is the most nodes that --hidden auto adds beyond the modes that stand out from the noise.
const faintModes = 3

// clearScore is the number of standard errors at which an edge of half the weight would still pass its test.
const clearScore = 8

// hiddenDepth returns the Hankel depth for a network with hidden nodes.
func hiddenDepth(m Settings, nodes, sensors int) int {
	if nodes > construct.MaxHiddenNetwork {
		return identify.ObservedDepth // The network will be refused, so spend nothing on it.
	}
	if m.Hidden.Auto {
		nodes = max(nodes, 2*sensors)
	}
	return identify.Horizon(nodes, sensors)
}

// solveCounting solves the network with the hidden nodes that the data call
// for. The last window's count stands for as long as it explains them.
func (p *problem) solveCounting(h hint) (*solution, error) {
	if count := len(h.nodes) - p.named; count >= 0 && (count > 0 || h.binding) {
		if s, err := p.withAnonymous(count).solveAsListed(h); h.binding || (err == nil && !s.unreliable && !s.faintFrom(p.named)) {
			return s, err
		}
	}
	order, err := p.countNodes()
	if err != nil {
		return nil, fmt.Errorf("counting the hidden nodes: %w", err)
	}
	count := max(order-p.named, 0)
	s, err := p.withAnonymous(count).solveAsListed(h)
	if errors.Is(err, construct.ErrBadSpec) || errors.Is(err, construct.ErrTooLarge) {
		return nil, fmt.Errorf("--hidden auto finds %d nodes in all: %w", order, err)
	}
	// Rows from both sides of a change show a mode too many, which no hidden node explains.
	if err == nil && count > 0 && len(h.nodes) == p.named && !s.linksFrom(p.named) {
		return p.solveAsListed(h)
	}
	if err == nil && len(s.nodes) > p.named {
		s.noteHidden(fmt.Sprintf("The readings call for hidden nodes without a name (%d). Give --hidden %[1]d to fix that number.", len(s.nodes)-p.named))
		if s.faintFrom(p.named) {
			s.unreliable, s.graph.Identifiability = true, construct.Ambiguous
			s.noteHidden("They barely stand out from the noise, so there may be more. More rows would tell.")
		}
	}
	return s, err
}

// countNodes returns the number of nodes that the data call for.
func (p *problem) countNodes() (order int, err error) {
	// Without inputs every hidden mode is faint, and disturbances that last would pass for modes.
	most := min(p.named+max(faintModes, p.named/2), construct.MaxUndrivenNetwork)
	if p.data.Inputs > 0 {
		if order, err = identify.Order(p.data); err != nil {
			return 0, err
		}
		most = max(order, p.named) + faintModes
	}
	// Where no larger network can be fitted, the modes decide alone.
	if nodes, err := construct.CountNodes(p.data, p.spec, construct.Sensing{Nodes: most}); err == nil {
		return nodes, nil
	}
	return order, nil
}

func (p *problem) withAnonymous(count int) *problem {
	larger := *p
	larger.nodes = slices.Clone(p.nodes)
	larger.addAnonymous(count)
	return &larger
}

// solveHidden solves a network with hidden nodes.
func (p *problem) solveHidden(h hint) (*solution, error) {
	solve := construct.Hidden
	if h.binding {
		solve = construct.RefitHidden
	}
	graph, findings, err := solve(p.data, p.spec, construct.Sensing{Nodes: len(p.nodes), C: p.output}, h.startFor(p.ids(), publish.PredictionError))
	if errors.Is(err, construct.ErrNoInputs) && p.output == nil {
		return p.solveAmongSensors(h)
	}
	if err != nil {
		return nil, err
	}
	// A refit on a few rows shows its doubt in its errors.
	s := &solution{graph: graph, estimator: publish.PredictionError, unreliable: findings.Misfit || (graph.Identifiability == construct.Ambiguous && !h.binding)}
	if findings.DiscreteInput {
		s.note(publish.ModelMismatch, nil, "--input-map is taken to give the inputs' effect over one period. No graph explains the readings if it gives their effect per second.")
	}
	p.explainOrder(s, findings)
	p.explainAmbiguity(s, findings)
	if p.model.Estimator == ChooseLikelihood {
		s.noteHidden("--estimator likelihood needs a sensor at every node, so this graph is fitted by prediction error. " +
			"Drop the flag, or check that the inputs and any --output-matrix name only nodes with a sensor.")
	}
	return s, nil
}

// solveAmongSensors leaves out hidden nodes that only known inputs could reveal.
func (p *problem) solveAmongSensors(h hint) (*solution, error) {
	p.nodes, p.named = p.nodes[:p.data.Sensors], p.data.Sensors
	s, err := p.solveObserved(h)
	if err != nil {
		return nil, err
	}
	s.graph.Identifiability = construct.Ambiguous
	s.noteHidden(fmt.Sprintf("The hidden nodes are left out, and the neighbours of one may seem to be linked directly. Without known inputs they can be found "+
		"only in an undirected graph of up to %d nodes, with a state map of degree 1. Record an input as a column u.<node>, or name it in --inputs.", construct.MaxUndrivenNetwork))
	return s, nil
}

// explainOrder compares the number of modes in the data with the number of nodes.
func (p *problem) explainOrder(s *solution, f construct.Findings) {
	nodes := len(p.nodes)
	switch {
	case f.Order == 0 || f.Order == nodes:
	case f.Order > nodes && s.unreliable:
		s.noteHidden(fmt.Sprintf(
			"The readings show %d modes, and the model has only %d nodes. Declare more hidden nodes, or give --hidden auto.", f.Order, nodes))
	case f.Order < nodes && p.data.Inputs == 0:
		s.note(publish.Unobservable, nil, fmt.Sprintf("Only %d of the %d hidden nodes leave a trace in the readings. Lower --hidden, or use more rows: "+
			"without known inputs a hidden node takes tens of thousands.", f.Order-p.data.Sensors, nodes-p.data.Sensors))
	case f.Order < nodes && f.Partial:
		s.note(publish.Unobservable, nil, fmt.Sprintf(
			"The sensors show only %d of the %d nodes' modes. The rest cannot be seen from where the sensors are, or lie below the noise. "+
				"Add or move a sensor, or use more rows.", f.Order, nodes))
		if p.output == nil && (p.named < nodes || len(p.model.Hidden.Names) > 0) {
			s.noteHidden(fmt.Sprintf(
				"%d nodes would explain the readings, so --hidden may declare too many. Lower it, or give --hidden auto.", max(f.Order, p.data.Sensors)))
		}
	case f.Order < nodes:
		s.note(publish.Unobservable, nil, fmt.Sprintf(
			"Only %d of the %d nodes' modes stand out from the noise, so some edges at hidden nodes rest on the graph being sparse. "+
				"Another sensor or more rows would confirm them.", f.Order, nodes))
	}
}

// explainAmbiguity says why a graph is incomplete or not the only one.
func (p *problem) explainAmbiguity(s *solution, f construct.Findings) {
	given := "The edges at hidden nodes should not be trusted."
	if f.Partial {
		given = "Only edges between observed nodes are given."
	}
	if f.Misfit && p.data.Inputs == 0 {
		s.noteHidden("Without known inputs, hidden nodes can be found only under disturbances that are brief, unrelated and equally strong for each node's capacity.")
	}
	switch {
	case f.Misfit:
		s.note(publish.ModelMismatch, nil, fmt.Sprintf(
			"No %s graph of %d nodes was found that explains the readings. %s Check the number of hidden nodes, --graph and the maps; "+
				"a change of the wiring within these rows does this too.", p.spec.Kind, len(p.nodes), given))
	case s.graph.Identifiability != construct.Ambiguous:
	case p.spec.Kind == construct.Directed && f.Partial:
		s.noteHidden("A directed graph with hidden nodes is unique only with an input of known gain at every node (--input-map=GAIN). " +
			given + " They assume that each input acts at its own node alone.")
	default:
		s.noteHidden("The readings do not rule out other graphs. " + given +
			" More rows, another sensor, or known inputs at the hidden nodes with --input-map would tell them apart.")
		if p.spec.Kind == construct.Diffusion {
			s.noteHidden("So may --graph laplacian, if the nodes share one unit and capacity and none leaks.")
		}
	}
}

// linksFrom reports whether a node from the given index on has an edge.
func (s *solution) linksFrom(first int) bool {
	return slices.ContainsFunc(s.graph.Edges, func(e construct.Edge) bool { return max(e.Source, e.Target) >= first })
}

// faintFrom reports whether most edges at the nodes from the given index on are so faint that a weaker node would be missed.
func (s *solution) faintFrom(first int) bool {
	balance := 0
	for _, e := range s.graph.Edges {
		switch {
		case max(e.Source, e.Target) < first:
		case e.Weight < clearScore*e.StdErr:
			balance++
		default:
			balance--
		}
	}
	return balance > 0
}

// noteHidden adds to the one note on hidden nodes.
func (s *solution) noteHidden(message string) {
	if at := slices.IndexFunc(s.notes, func(d publish.Diagnostic) bool { return d.Code == publish.HiddenNodes }); at >= 0 {
		s.notes[at].Message += " " + message
		return
	}
	s.note(publish.HiddenNodes, nil, message)
}
