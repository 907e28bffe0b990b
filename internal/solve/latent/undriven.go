package latent

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/solve/latent/predict"
)

// MaxUndriven is the most nodes of a network without inputs.
const MaxUndriven = largestPlain

// A search without inputs makes fewestStarts to mostStarts random starts.
const fewestStarts, mostStarts = 4, 10

// undriven reports that only disturbances move the network. They are taken to be white and, in symmetric
// coordinates, equally strong at every node. A rotation among the hidden nodes leaves that so, as it leaves inputs' effect.
func (p *Problem) undriven() bool { return p.Data.Inputs == 0 }

// noises lists the parameters of the disturbances and of the sensors' noise.
func (p *Problem) noises() (list []parameter) {
	for place := 0; p.undriven() && place < predict.FirstSensor+p.Data.Sensors; place++ {
		if place != predict.Timing || !p.StepState {
			list = append(list, parameter{noise, place, 0})
		}
	}
	return list
}

// unlinkedFit starts a loosened problem of the sensed nodes from each sensor's own memory, with every pair an edge of weight 0.
func (p *Problem) unlinkedFit() (*fit, error) {
	n, d, level := newNetwork(p), p.Data, 0.0
	n.edges = p.pairs()
	for i := range d.Sensors {
		memory := min(max(d.Cov.At(i, d.Sensors+i), 0.05), 0.9999)
		if n.set(parameter{stateEdge, i, i}, math.Log(memory)/d.Period); p.StepState {
			n.set(parameter{stateEdge, i, i}, memory)
		}
		logVariance := math.Log(1-memory*memory) + 2*math.Log(d.Scale[i])
		if p.Shape.Scaled {
			n.set(parameter{logScale, i, 0}, logVariance/2)
		} else {
			level += logVariance / float64(d.Sensors)
		}
	}
	n.set(parameter{noise, predict.Level, 0}, level)
	n.set(parameter{noise, predict.Timing, 0}, 0.5)
	return evaluate(n)
}

// solveUndriven searches a network without inputs.
func (p *Problem) solveUndriven(g guide) (*Result, error) {
	dense, err := p.sensedFit()
	if err != nil {
		return nil, err
	}
	c := &contest{dense: dense}
	if !g.patient {
		p.scatter(c, nil, mostStarts)
	}
	order := 0
	if len(c.fits) > 0 {
		order = c.fits[0].linkedNodes()
		if order == p.nodes() && !c.fits[0].misfits() && p.withOneMore(dense, c.fits[0], 2) != nil {
			order++
		}
	}
	result, err := p.choose(c, g, false)
	if err == nil && result == nil {
		if result, err = p.partial(dense, p.nodesWhere(p.sensed)); err == nil {
			result.Misfit, result.Next = dense.predictsBadly(), &Start{Doubt: 1}
		}
	}
	if err != nil {
		return nil, err
	}
	if result.Order = order; order > p.nodes() {
		result.Ambiguous, result.Next.Rivalled, result.Next.Doubt = true, true, 1
	}
	return result, nil
}

// countUndriven adds nodes for as long as each pays for its edges.
func (p *Problem) countUndriven() (int, error) {
	dense, err := p.sensedFit()
	if err != nil {
		return 0, err
	}
	c := &contest{dense: dense}
	if p.resized(p.Data.Sensors).scatter(c, nil, 1); len(c.fits) == 0 {
		return p.Data.Sensors, nil
	}
	best := c.fits[0]
	for best.nodes() < p.nodes() {
		larger := p.withOneMore(dense, best, fewestStarts)
		if larger == nil {
			break
		}
		best = larger
	}
	// Nodes that leave a misfit only stand in for something else, such as disturbances that last.
	if best.predictsBadly() {
		return p.Data.Sensors, nil
	}
	return best.nodes(), nil
}

// withOneMore returns a graph with one node more than f, if that node pays for its edges and for itself, or nil.
func (p *Problem) withOneMore(dense, f *fit, starts int) *fit {
	c, larger := &contest{dense: dense}, p.resized(f.nodes()+1)
	larger.scatter(c, f, starts)
	if price := square(larger.threshold()); len(c.fits) == 0 || c.fits[0].linkedNodes() <= f.nodes() || c.fits[0].cost()+price > f.costAt(larger.threshold()) {
		return nil
	}
	return c.fits[0]
}

// resized returns the problem with so many nodes in all.
func (p *Problem) resized(nodes int) *Problem {
	other := *p
	other.Output = linalg.Pick(linalg.Identity(nodes), linalg.Span(0, p.Data.Sensors), linalg.Span(0, nodes))
	return &other
}

// sensedFit fits the sensed nodes alone, with every pair as an edge.
func (p *Problem) sensedFit() (*fit, error) {
	loose := p.loosened(p.nodesWhere(p.sensed))
	loose.StateMap = identityMap()
	f, err := loose.unlinkedFit()
	if err != nil {
		return nil, err
	}
	return f.refine()
}

// linkedNodes counts the sensed nodes, and the hidden ones that have an edge.
func (n *network) linkedNodes() int {
	return len(n.nodesWhere(func(node int) bool { return n.sensed(node) || n.degree(node) > 0 }))
}

func (n *network) degree(node int) (edges int) {
	for _, e := range n.edges {
		if e.i == node || e.j == node {
			edges++
		}
	}
	return edges
}

// scatter enters graphs from random starts, until two of them agree on the best. Every
// other start keeps all hidden nodes but one from the best so far, which is at first a smaller graph or nil.
func (p *Problem) scatter(c *contest, best *fit, starts int) {
	random, hidden := rand.New(rand.NewPCG(1, 2)), p.unsensed()
	for start := range starts {
		from, redrawn := c.dense, hidden
		if len(c.fits) > 0 {
			best = c.fits[0]
		}
		if best != nil && len(hidden) > 0 && start%2 == len(c.fits[:min(1, len(c.fits))]) {
			from, redrawn = best, []int{hidden[(start/2)%len(hidden)]}
			if best.nodes() < p.nodes() {
				redrawn = hidden[len(hidden)-1:]
			} else if lone := slices.IndexFunc(hidden, func(node int) bool { return best.degree(node) < 2 }); lone >= 0 {
				redrawn = hidden[lone : lone+1]
			}
		}
		if f, err := p.fitNonnegative(from, redrawn, start%4 == 3, random); err == nil { // a start that diverges has lost
			n := f.clone()
			n.Problem = p
			c.refine(n.drop(slices.DeleteFunc(slices.Clone(n.edges), func(e parameter) bool { return n.at(e) > weightFloor*f.typicalWeight(stateEdge) })), f.iterations)
		}
		agreed := len(c.fits) >= fewestStarts && c.fits[1].cost() < c.fits[0].cost()+1
		if agreed {
			return
		}
	}
}

// fitNonnegative ties some hidden nodes at random to the sensed nodes of a fit, and refits every pair that has a sensed end,
// or all if hidden nodes may be adjacent. A hidden node acts much like edges between its neighbours, and only the weights' signs keep the two apart.
func (p *Problem) fitNonnegative(from *fit, redrawn []int, adjacent bool, random *rand.Rand) (*fit, error) {
	state, still := mat.NewDense(p.nodes(), p.nodes(), nil), 0.0
	if state.Copy(from.dynamics.State); p.StepState {
		still = 1
	}
	sensors := p.Data.Sensors
	pace := still - mat.Trace(state.Slice(0, sensors, 0, sensors))/float64(sensors)
	for _, node := range redrawn {
		for other := range p.nodes() {
			tie := 0.0
			if other < sensors {
				tie = pace * random.ExpFloat64() / float64(sensors)
			}
			state.Set(node, other, tie)
			state.Set(other, node, tie)
		}
		state.Set(node, node, still-pace)
	}
	for i := range p.nodes() { // no mode may grow
		ties := 0.0
		for j, tie := range state.RawRowView(i) {
			if j != i {
				state.Set(i, j, max(tie, 0))
				ties += max(tie, 0)
			}
		}
		state.Set(i, i, min(state.At(i, i), still-ties-pace/100))
	}
	s, err := p.StateMap.Invert(state)
	if err != nil {
		return nil, fmt.Errorf("state map: %w", err)
	}
	bounded := *p
	bounded.nonnegative = true
	n := newNetwork(&bounded)
	n.values[logScale].Copy(from.values[logScale])
	n.values[noise].Copy(from.values[noise])
	n.adopt(stateEdge, s, math.Inf(-1))
	f, err := evaluate(n.drop(slices.DeleteFunc(p.pairs(), func(e parameter) bool { return e.j < sensors || adjacent })))
	if err != nil {
		return nil, err
	}
	return f.refine()
}
