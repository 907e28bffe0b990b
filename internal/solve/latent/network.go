package latent

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/solve/latent/predict"
)

// widestLogScale keeps the ratio of any two scales finite.
const widestLogScale = 300

var errRunaway = errors.New("the nodes' scales run away")

type class int

const (
	stateEdge class = iota // a weight of S; with i = j, an entry of its diagonal
	inputEdge              // the same for S_u
	gain                   // a free entry of the input matrix
	logScale               // log s_i, where node i's value is s_i times its symmetric coordinate
	noise                  // place i of predict.System.Noise
	classes
)

// parameter names one number of a network. An edge runs from j to i, and i > j unless it is directed.
type parameter struct {
	class class
	i, j  int
}

// network is a candidate answer.
type network struct {
	*Problem
	values [classes]*mat.Dense
	// edges lists the optional parameters that are fitted.
	edges []parameter
}

func newNetwork(p *Problem) *network {
	n := p.nodes()
	return &network{Problem: p, values: [classes]*mat.Dense{
		mat.NewDense(n, n, nil), mat.NewDense(n, n, nil), mat.NewDense(n, p.gainColumns(), nil), mat.NewDense(n, 1, nil),
		mat.NewDense(predict.FirstSensor+p.Data.Sensors, 1, nil),
	}}
}

func (n *network) at(p parameter) float64 { return n.values[p.class].At(p.i, p.j) }

func (n *network) set(p parameter, value float64) { n.values[p.class].Set(p.i, p.j, value) }

func (n *network) scale(node int) float64 { return math.Exp(n.values[logScale].At(node, 0)) }

// parameters lists what is fitted, edges first.
func (n *network) parameters() []parameter { return slices.Concat(n.edges, n.nuisance()) }

func (n *network) clone() *network {
	c := &network{Problem: n.Problem, edges: slices.Clone(n.edges)}
	for class, values := range n.values {
		c.values[class] = mat.DenseCopyOf(values)
	}
	return c
}

// withFreeDiagonal returns the same matrices as a network of p, whose diagonal is free.
func (n *network) withFreeDiagonal(p *Problem) *network {
	c := n.clone()
	c.Problem = p
	for _, graph := range []class{stateEdge, inputEdge} {
		s := n.matrix(graph)
		for i := range n.nodes() {
			c.set(parameter{graph, i, i}, s.At(i, i))
		}
	}
	return c
}

// moved returns the network with step added to the parameters.
func (n *network) moved(parameters []parameter, step []float64) *network {
	c := n.clone()
	for k, p := range parameters {
		c.set(p, n.at(p)+step[k])
	}
	return c
}

// drop removes edges in place.
func (n *network) drop(edges []parameter) *network {
	for _, e := range edges {
		n.set(e, 0)
	}
	n.edges = slices.DeleteFunc(n.edges, func(e parameter) bool { return slices.Contains(edges, e) })
	return n
}

// admitGains lets the free entries of the input matrix be fitted, but for those below a share of their column's norm.
func (n *network) admitGains(share float64) *network {
	before := mat.DenseCopyOf(n.values[gain])
	for _, g := range n.gains() {
		if math.Abs(n.at(g)) >= share*mat.Norm(before.ColView(g.j), 2) {
			n.edges = append(n.edges, g)
		} else {
			n.set(g, 0)
		}
	}
	return n
}

// typicalWeight is the median over the nodes of their strongest edge in one graph, or 0 without edges.
func (n *network) typicalWeight(graph class) float64 {
	strongest := make([]float64, n.nodes())
	for _, e := range n.edges {
		if e.class == graph {
			strongest[e.i], strongest[e.j] = max(strongest[e.i], n.at(e)), max(strongest[e.j], n.at(e))
		}
	}
	return median(slices.DeleteFunc(strongest, func(w float64) bool { return w == 0 }))
}

func (n *network) typicalWeights() [classes]float64 {
	return [classes]float64{stateEdge: n.typicalWeight(stateEdge), inputEdge: n.typicalWeight(inputEdge)}
}

// matrix returns S or S_u, in symmetric coordinates.
func (n *network) matrix(graph class) *mat.Dense {
	s := mat.NewDense(n.nodes(), n.nodes(), nil)
	for i := range n.nodes() {
		switch n.Shape.Diagonal {
		case Unit:
			s.Set(i, i, 1)
		case Free:
			s.Set(i, i, n.values[graph].At(i, i))
		}
	}
	for _, e := range n.edges {
		if e.class == graph {
			addTerms(s, n.at(e), n.Shape.terms(e))
		}
	}
	return s
}

// system returns the network's dynamics, in symmetric coordinates.
func (n *network) system() (m predict.System, err error) {
	if scales := n.values[logScale]; !(max(mat.Max(scales), -mat.Min(scales)) < widestLogScale) {
		return m, errRunaway
	}
	m = predict.System{Output: new(mat.Dense), Noise: mat.Col(nil, 0, n.values[noise]), StepState: n.StepState, StepInput: n.StepInput}
	m.Output.Apply(func(_, j int, v float64) float64 { return v * n.scale(j) }, n.Output)
	if m.State, err = n.StateMap.Apply(n.matrix(stateEdge)); err != nil {
		return m, err
	}
	m.Input = mat.DenseCopyOf(n.values[gain])
	if n.InputMap == nil {
		return m, nil
	}
	image, err := n.InputMap.Apply(n.matrix(inputEdge))
	if err != nil {
		return m, err
	}
	for j, node := range n.InputNodes {
		for i := 0; i < n.nodes() && node >= 0; i++ {
			m.Input.Set(i, j, image.At(i, node)/n.scale(node))
		}
	}
	return m, nil
}
