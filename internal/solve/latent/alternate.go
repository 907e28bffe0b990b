package latent

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

const (
	// Weights are measured against the norm of a typical node's edges. A frame's
	// distance counts a pair in full from sparseLevel, and a candidate keeps the pairs above keptLevel.
	sparseLevel, keptLevel = 0.15, 0.04
	// stageLength bounds the iterations at one threshold.
	stageLength = 60
)

// aligner searches the consistent set for sparse graphs of the problem's kind.
type aligner struct {
	*Problem
	freedom
	scales []float64
	noise  *mat.Dense
	origin *frame
	// strength is the norm of a typical node's edges, and inputWeight brings the inputs to that size.
	strength, inputWeight float64
	hidden                []int
	// partner gives the input at each node, or −1.
	partner []int
	random  *rand.Rand
}

// newAligner starts from a dense fit of the kept nodes. The others begin without edges.
func (p *Problem) newAligner(dense *fit, kept []int) (*aligner, error) {
	known, err := p.StateMap.Invert(dense.dynamics.State)
	if err != nil {
		return nil, fmt.Errorf("state map: %w", err)
	}
	a := &aligner{Problem: p, noise: dense.values[noise], hidden: p.unsensed(), random: rand.New(rand.NewPCG(1, 2))}
	s, input := scaledIdentity(p.nodes(), mat.Trace(known)/float64(len(kept))), mat.NewDense(p.nodes(), p.Data.Inputs+1, nil)
	a.scales = slices.Repeat([]float64{1}, p.nodes())
	for i, node := range kept {
		for j, other := range kept {
			s.Set(node, other, known.At(i, j))
		}
		copy(input.RawRowView(node), dense.dynamics.Input.RawRowView(i))
		a.scales[node] = dense.scale(i)
	}
	for node := range p.nodes() {
		a.partner = append(a.partner, p.inputAt(node))
	}
	if a.freedom, err = p.freedom(a.scales); err != nil {
		return nil, err
	}
	var norms []float64
	for _, i := range p.nodesWhere(p.sensed) {
		norms = append(norms, edgeNorm(s, i))
	}
	a.strength = max(median(norms), slices.Max(norms)/10, 1e-100)
	a.origin = &frame{s: s, b: input}
	a.weighInputs()
	return a, a.loadZeroMode()
}

// edgeNorm is the norm of row i of s without its diagonal entry.
func edgeNorm(s *mat.Dense, i int) float64 {
	return math.Sqrt(max(0, square(mat.Norm(s.RowView(i), 2))-square(s.At(i, i))))
}

// loadZeroMode adds the vector that a Laplacian annihilates, which must come out constant.
func (a *aligner) loadZeroMode() error {
	if a.Shape.Diagonal != Balanced {
		return nil
	}
	values, vectors, err := linalg.EigenSym(a.origin.s)
	if err != nil {
		return fmt.Errorf("modes of the graph: %w", err)
	}
	// A graph in several parts has several zero modes. What the sensors see of the constant picks among them.
	seen := make([]float64, a.nodes())
	for k, value := range values {
		if k > 0 && value > 1e-3*values[len(values)-1] {
			break
		}
		image, constant := linalg.Mul(a.Output, vectors.ColView(k)), linalg.Mul(a.Output, ones(a.nodes()))
		share := linalg.Mul(image.T(), constant).At(0, 0) / max(linalg.Mul(image.T(), image).At(0, 0), 1e-6*linalg.Mul(constant.T(), constant).At(0, 0), 1e-100)
		for i := range seen {
			seen[i] += share * vectors.At(i, k) * a.strength / 2
		}
	}
	a.origin.b.SetCol(a.Data.Inputs, seen)
	return nil
}

func ones(n int) *mat.Dense { return mat.NewDense(n, 1, slices.Repeat([]float64{1}, n)) }

// project sets target to the structured frame nearest to f, without the edges below least, and returns the squared distance.
func (a *aligner) project(target, f *frame, least float64, withInputs bool) (distance float64) {
	for i := range a.nodes() {
		from, to := f.s.RawRowView(i), target.s.RawRowView(i)
		for j, value := range from {
			if to[j] = 0; a.Shape.Sign*value > least {
				to[j] = value
			}
		}
		switch a.Shape.Diagonal {
		case Unit:
			to[i] = 1
		case Zero:
			to[i] = 0
		case Free, Balanced:
			to[i] = from[i]
		}
		distance += squaredDistance(from, to) / 2
		from, to = f.b.RawRowView(i), target.b.RawRowView(i)
		clear(to) // a column without a target exerts no pull
		if last := a.Data.Inputs; a.Shape.Diagonal == Balanced {
			to[last] = a.strength / 2
			distance += squaredDistance(from[last:last+1], to[last:])
		}
	}
	if withInputs && a.InputMap != nil {
		distance += a.projectInputs(target, f)
	}
	return distance
}

func squaredDistance(x, y []float64) (sum float64) {
	for k := range x {
		sum += (x[k] - y[k]) * (x[k] - y[k])
	}
	return sum
}

// alternate projects in turn onto the structured and the consistent set, once for each threshold.
func (a *aligner) alternate(f *frame, withInputs bool, levels ...float64) {
	target := f.clone()
	for _, level := range levels {
		last := math.Inf(1)
		for range stageLength {
			f.iterations++
			distance := a.project(target, f, level*a.strength, withInputs)
			if math.Abs(last-distance) < 1e-3*distance+1e-10*a.strength*a.strength {
				break
			}
			last = distance
			a.approach(f, target, a.Data.Inputs+1)
			if !withInputs {
				a.orient(f)
			}
		}
	}
	f.distance = 4 * a.project(target, f, 0, withInputs) / square(sparseLevel*a.strength)
	for i := range a.nodes() {
		for _, value := range target.s.RawRowView(i)[:i] {
			f.distance += min(1, math.Abs(value)/(sparseLevel*a.strength))
		}
	}
}

// orient reflects each hidden node whose edges are mostly negative, which no rotation can do.
func (a *aligner) orient(f *frame) {
	for _, i := range a.hidden {
		balance := 0.0
		for j, value := range f.s.RawRowView(i) {
			if j != i {
				balance += a.Shape.Sign * value * math.Abs(value)
			}
		}
		if balance < 0 {
			f.reflect(i)
		}
	}
}

// finish names the hidden nodes by their inputs and lets those take part.
func (a *aligner) finish(f *frame) *frame {
	a.nameByInputs(f)
	a.alternate(f, true, sparseLevel, keptLevel)
	return f
}

// explore returns the frames that the given number of random starts reach, with
// those found before, nearest first. Half of the starts disturb part of the best so far.
func (a *aligner) explore(found []*frame, starts int) []*frame {
	byDistance := func(x, y *frame) int { return cmp.Compare(x.distance, y.distance) }
	for start := range starts {
		f, count := a.origin.clone(), len(a.axes)
		if start%2 == 1 {
			f, count = slices.MinFunc(found, byDistance).clone(), 2+a.random.IntN(max(len(a.axes)/2, 1))
		}
		a.shake(f, count, a.random)
		if start%4 < 2 {
			a.alternate(f, false, 0)
		}
		a.alternate(f, false, (1+2*a.random.Float64())*sparseLevel, sparseLevel)
		found = append(found, a.finish(f))
	}
	slices.SortStableFunc(found, byDistance)
	return found
}

// candidate returns the sparse network that a frame suggests.
func (a *aligner) candidate(f *frame) *network {
	n := newNetwork(a.Problem)
	n.values[noise].Copy(a.noise)
	for node, scale := range a.scales {
		n.set(parameter{logScale, node, 0}, math.Log(scale))
	}
	n.adopt(stateEdge, f.s, keptLevel*a.strength)
	a.adoptInputs(n, f)
	return n.admitGains(keptLevel / 2)
}
