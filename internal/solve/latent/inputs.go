package latent

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// weighInputs rescales the input matrix of the origin. Mapped columns become
// those of f_u(S_u) times a common weight. The others, whose units are unknown, get a common norm.
func (a *aligner) weighInputs() {
	f, input := a.origin, a.origin.b
	f.weights = make([]float64, a.Data.Inputs)
	known := func(j int) bool { return a.mapped(j) && (!a.Shape.Scaled || a.sensed(a.InputNodes[j])) }
	var norms []float64
	for j := range f.weights {
		if known(j) {
			norms = append(norms, mat.Norm(input.ColView(j), 2)*a.scales[a.InputNodes[j]])
		}
	}
	size := 2 * a.strength
	if a.inputWeight = size; median(norms) > 0 {
		a.inputWeight = size / median(norms)
	}
	for j := range f.weights {
		if f.weights[j] = size / max(mat.Norm(input.ColView(j), 2), 1e-100); known(j) {
			f.weights[j] = a.inputWeight * a.scales[a.InputNodes[j]]
		}
		for i := range a.nodes() {
			f.b.Set(i, j, input.At(i, j)*f.weights[j])
		}
	}
}

// projectInputs sets the mapped columns of target.b to the nearest that are
// symmetric and have the right signs, and returns the squared distance.
func (a *aligner) projectInputs(target, f *frame) (distance float64) {
	for j, node := range a.InputNodes {
		if node < 0 {
			continue
		}
		if a.Shape.Scaled && !a.sensed(node) {
			a.rescaleInput(f, j)
		}
		for i, k := range a.partner {
			value := f.b.At(i, j)
			if k >= 0 {
				value = (value + f.b.At(node, k)) / 2
			}
			if i == node && a.knownGain() {
				value = a.InputMap.Offset * a.inputWeight
			} else if i != node && a.InputMap.Affine && a.Shape.Sign*a.InputMap.Slope*value <= 0 {
				value = 0
			}
			target.b.Set(i, j, value)
			distance += square(value - f.b.At(i, j))
		}
	}
	return distance
}

// rescaleInput updates the scale of the hidden node at which an input acts, so
// that its column is as long as its row, or as the known gain.
func (a *aligner) rescaleInput(f *frame, j int) {
	node := a.InputNodes[j]
	var column, row float64
	for i, k := range a.partner {
		if k >= 0 && i != node {
			column, row = column+square(f.b.At(i, j)), row+square(f.b.At(node, k))
		}
	}
	if a.knownGain() {
		column, row = square(mat.Norm(f.b.ColView(j), 2)), square(a.InputMap.Offset*a.inputWeight)
	}
	slack := 1e-4 * a.strength * a.strength // keeps a scale that nothing determines
	factor := math.Pow((row+slack)/(column+slack), 0.25)
	f.weights[j] *= factor
	for i := range a.nodes() {
		f.b.Set(i, j, f.b.At(i, j)*factor)
	}
}

// closedForms returns the frames that inputs at hidden nodes give without a
// search. A definite input matrix is the root of BᵀB. For an indefinite one,
// the inputs' effect on the sensed nodes is the transpose of what is wanted.
func (a *aligner) closedForms() ([]*frame, error) {
	if len(a.anonymous()) == len(a.hidden) && a.InputMap == nil {
		return nil, nil
	}
	b := a.origin.b.Slice(0, a.nodes(), 0, a.Data.Inputs)
	values, vectors, err := linalg.EigenSym(linalg.Mul(b.T(), b))
	if err != nil {
		return nil, fmt.Errorf("root of BᵀB: %w", err)
	}
	for k, value := range values {
		values[k] = math.Sqrt(max(value, 0))
	}
	root := linalg.FromEigen(vectors, values)
	var frames []*frame
	for _, sign := range []float64{1, -1, 0} {
		f, target := a.origin.clone(), a.origin.clone()
		target.b.Apply(func(i, j int, _ float64) float64 { return a.guessInput(root, sign, i, j) }, target.b)
		if err := a.matchInputs(f, target); err != nil {
			return nil, err
		}
		a.alternate(f, true, 0, sparseLevel, keptLevel)
		a.nameByInputs(f)
		frames = append(frames, f)
	}
	return frames, nil
}

// guessInput returns entry (i, j) of an input matrix that is sign·root, or for sign 0 merely symmetric.
func (a *aligner) guessInput(root *mat.Dense, sign float64, i, j int) float64 {
	k := a.partner[i]
	switch {
	case k < 0 || j >= a.Data.Inputs || a.InputNodes[j] < 0:
		return 0
	case sign != 0:
		return sign * root.At(k, j)
	case a.sensed(a.InputNodes[j]):
		return a.origin.b.At(a.InputNodes[j], k)
	default:
		return 0
	}
}

// nameByInputs reorders the hidden nodes to suit their inputs. A free input
// should act most at its own node, and a mapped one should also be symmetric.
func (a *aligner) nameByInputs(f *frame) {
	if len(a.anonymous()) == len(a.hidden) {
		return
	}
	order := assign(a.nodes(), a.hidden, func(place, node int) float64 {
		j := a.partner[place]
		if j < 0 {
			return 0
		}
		merit := square(f.b.At(node, j))
		for _, i := range a.pinned {
			if k := a.partner[i]; k >= 0 && a.InputMap != nil {
				merit += 4 * f.b.At(node, k) * f.b.At(i, j)
			}
		}
		return merit
	})
	f.s, f.b = linalg.Pick(f.s, order, order), linalg.Pick(f.b, order, linalg.Span(0, f.b.RawMatrix().Cols))
}

// adoptInputs gives n the frame's input matrix, with the scales and the input graph that it implies.
func (a *aligner) adoptInputs(n *network, f *frame) {
	for j, node := range a.InputNodes {
		for i := range a.nodes() {
			n.set(parameter{gain, i, j}, f.b.At(i, j)/f.weights[j])
		}
		if a.Shape.Scaled && a.mapped(j) {
			n.set(parameter{logScale, node, 0}, math.Log(f.weights[j]/a.inputWeight))
		}
	}
	if !a.hasInputGraph() {
		return
	}
	image := scaledIdentity(a.nodes(), a.InputMap.Offset)
	for j, node := range a.InputNodes {
		for i := 0; i < a.nodes() && node >= 0; i++ {
			image.Set(i, node, f.b.At(i, j)/a.inputWeight)
			if a.partner[i] < 0 {
				image.Set(node, i, image.At(i, node))
			}
		}
	}
	linalg.Symmetrize(image)
	// A frame whose input matrix lies outside the map's range starts without input edges.
	if s, err := a.InputMap.Invert(image); err == nil {
		all := newNetwork(a.Problem)
		all.adopt(inputEdge, s, 0)
		n.adopt(inputEdge, s, keptLevel*all.typicalWeight(inputEdge))
	}
}
