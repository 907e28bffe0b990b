package latent

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// largestPlain is the most nodes for which a fit with every pair as an edge is affordable.
const largestPlain = 32

// plainStart returns a network that takes from the dense fit only what concerns
// the sensed nodes, which noise harms least. Each hidden node is faintly tied to
// all others and driven by its own input, and every pair is an edge. The inputs
// then pull the nodes apart without a search.
func (p *Problem) plainStart(dense *fit, kept []int) (*network, error) {
	known, err := p.StateMap.Invert(dense.dynamics.State)
	if err != nil {
		return nil, fmt.Errorf("state map: %w", err)
	}
	n, sensed := newNetwork(p), p.nodesWhere(p.sensed)
	var diagonals, strengths, gains []float64
	for _, node := range sensed {
		i := slices.Index(kept, node)
		diagonals = append(diagonals, known.At(i, i))
		strengths = append(strengths, edgeNorm(known, i))
		n.set(parameter{logScale, node, 0}, math.Log(dense.scale(i)))
		copy(n.values[gain].RawRowView(node), dense.values[gain].RawRowView(i))
		if j := p.inputAt(node); j >= 0 {
			gains = append(gains, n.at(parameter{gain, node, j})*p.Data.Scale[p.Data.Sensors+j])
		}
	}
	s := mat.NewDense(p.nodes(), p.nodes(), nil)
	s.Apply(func(i, j int, _ float64) float64 {
		switch {
		case p.sensed(i) && p.sensed(j):
			return known.At(slices.Index(kept, i), slices.Index(kept, j))
		case i == j:
			return median(diagonals)
		default:
			return p.Shape.Sign * median(strengths) / float64(p.nodes())
		}
	}, s)
	n.adopt(stateEdge, s, math.Inf(-1))
	n.driveHidden(median(gains))
	return n.admitGains(keptLevel / 2), nil
}

// driveHidden completes an input matrix whose sensed rows are set, given the
// typical effect of an input at unit variance on its own node.
func (n *network) driveHidden(effect float64) {
	var own []float64
	for _, node := range n.nodesWhere(n.sensed) {
		if j := n.inputAt(node); j >= 0 {
			own = append(own, n.at(parameter{gain, node, j})*n.scale(node))
		}
	}
	if n.knownGain() {
		own = []float64{n.InputMap.Offset}
	}
	for _, node := range n.unsensed() {
		j := n.inputAt(node)
		value := effect / n.Data.Scale[n.Data.Sensors+j]
		if n.mapped(j) && n.Shape.Scaled && median(own)*value > 0 {
			n.set(parameter{logScale, node, 0}, math.Log(median(own)/value))
		} else if n.mapped(j) {
			value = median(own)
		}
		n.set(parameter{gain, node, j}, value)
	}
	if !n.hasInputGraph() {
		return
	}
	image := scaledIdentity(n.nodes(), median(own))
	for j, node := range n.InputNodes {
		for _, i := range n.nodesWhere(func(i int) bool { return node >= 0 && n.sensed(i) }) {
			value := n.at(parameter{gain, i, j}) * n.scale(node)
			image.Set(i, node, value)
			image.Set(node, i, value)
		}
	}
	s, err := n.InputMap.Invert(image)
	if err != nil { // outside the map's range, so start without input edges
		s = mat.NewDense(n.nodes(), n.nodes(), nil)
	}
	n.adopt(inputEdge, s, math.Inf(-1))
}
