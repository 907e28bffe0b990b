package latent

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/solve/latent/predict"
)

// Count returns how many of the problem's nodes the data call for, or the
// number of modes if that is larger. Its anonymous nodes must come last.
func Count(p Problem) (count int, err error) {
	if p.record, err = predict.NewRecord(p.Data); err != nil {
		return 0, fmt.Errorf("factoring the moments: %w", err)
	}
	if p.undriven() {
		return p.countUndriven()
	}
	order, err := identify.Order(p.Data)
	if err != nil {
		return 0, fmt.Errorf("counting the modes: %w", err)
	}
	kept := p.visibleNodes(order)
	if !p.canAddNodes(kept) {
		return order, nil
	}
	dense, err := p.alignedModel(kept)
	if err == nil && !dense.noiseFree() {
		if dense, err = dense.refine(); err == nil {
			return len(kept) + len(p.addNodes(dense, kept)), nil
		}
	}
	return order, nil //nolint:nilerr // Without a model, the modes are all there is to count.
}

// canAddNodes reports whether nodes are missing, and they are anonymous and the last ones.
func (p *Problem) canAddNodes(kept []int) bool {
	return len(kept) < p.nodes() && p.nodes() <= largestPlain && !p.Shape.Directed && p.StateMap.Affine && slices.Equal(kept, linalg.Span(0, len(kept))) &&
		!slices.ContainsFunc(linalg.Span(len(kept), p.nodes()), func(node int) bool { return p.sensed(node) || p.inputAt(node) >= 0 })
}

// addNodes adds the missing nodes one by one, for as long as each pays for its
// edges, and returns the graph after each. A node with a few edges stands out
// from noise that covers its mode, which has a parameter for every channel and lag.
// The graphs have a free diagonal, since a node that is left out acts as a leak.
func (p *Problem) addNodes(dense *fit, kept []int) (grown []*fit) {
	best := p.sparse(len(kept)).sparsest(dense)
	for count := len(kept) + 1; best != nil && count <= p.nodes(); count++ {
		larger := p.sparse(count)
		wide, err := larger.withNewNode(best)
		if err != nil {
			break
		}
		next := larger.sparsest(wide)
		if next == nil || !next.knowable() || next.cost() > best.costAt(next.threshold())-1 {
			break
		}
		best, grown = next, append(grown, next)
	}
	return grown
}

// sparse returns the loosened problem on the first nodes, with its gains selected.
func (p *Problem) sparse(count int) *Problem {
	loose := p.loosened(linalg.Span(0, count))
	loose.StateMap, loose.dense = identityMap(), false
	loose.Shape.Sign = math.Copysign(1, p.Shape.Sign*p.StateMap.Slope) // that of an edge in f_x(S)
	return loose
}

// sparsest returns the best graph that a short search finds among the rotations of a fit, or nil.
func (p *Problem) sparsest(wide *fit) *fit {
	c := &contest{dense: wide}
	if c.enterRotations(p, wide, startsPerRound); len(c.fits) == 0 {
		return nil
	}
	return c.fits[0]
}

// enterRotations enters the sparsest rotations of a fit that has all of the problem's nodes.
func (c *contest) enterRotations(p *Problem, f *fit, starts int) {
	a, err := p.newAligner(f, linalg.Span(0, p.nodes()))
	if err != nil { // the other candidates decide
		return
	}
	if len(a.axes) < 2 {
		starts = 1
	}
	c.enterFrames(a, a.explore([]*frame{a.finish(a.origin.clone())}, starts))
}

// withNewNode refits a graph with one more node. That starts faintly tied to all
// others, and every hidden node may take any edge, so that they can share out their neighbours anew.
func (p *Problem) withNewNode(f *fit) (*fit, error) {
	n, last := newNetwork(p), f.nodes()
	for class, values := range f.values {
		n.values[class].Copy(values)
	}
	n.edges = slices.Clone(f.edges)
	n.set(parameter{stateEdge, last, last}, mat.Trace(f.dynamics.State)/float64(last))
	for _, e := range p.pairs() {
		if p.sensed(e.i) != p.sensed(e.j) && !slices.Contains(n.edges, e) {
			n.edges = append(n.edges, e)
			if e.i == last {
				n.set(e, f.typicalWeight(stateEdge)/math.Sqrt(float64(2*last)))
			}
		}
	}
	start, err := evaluate(n)
	if err != nil {
		return nil, err
	}
	return start.refine()
}
