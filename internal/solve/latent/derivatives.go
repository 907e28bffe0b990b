package latent

import (
	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/solve/latent/predict"
)

func single(index int, value float64) []predict.Entry {
	return []predict.Entry{{Index: index, Value: value}}
}

// terms returns the derivative of a graph's matrix by one of its parameters.
func (s Shape) terms(p parameter) predict.Direction {
	switch {
	case p.i == p.j:
		return predict.Direction{{Column: single(p.i, 1), Row: single(p.i, 1)}}
	case s.Directed:
		return predict.Direction{{Column: single(p.i, s.Sign), Row: single(p.j, 1)}}
	case s.Diagonal == Balanced:
		return predict.Direction{{
			Column: append(single(p.i, -s.Sign), single(p.j, s.Sign)...),
			Row:    append(single(p.i, 1), single(p.j, -1)...),
		}}
	default:
		return predict.Direction{{Column: single(p.i, s.Sign), Row: single(p.j, 1)}, {Column: single(p.j, s.Sign), Row: single(p.i, 1)}}
	}
}

func addTerms(m *mat.Dense, weight float64, terms predict.Direction) {
	for _, term := range terms {
		for _, a := range term.Column {
			for _, b := range term.Row {
				m.RawRowView(a.Index)[b.Index] += weight * a.Value * b.Value
			}
		}
	}
}

// directions returns the derivatives of the network's model m.
func (n *network) directions(m predict.System, parameters []parameter) ([]predict.Direction, error) {
	directions := make([]predict.Direction, len(parameters))
	for k, p := range parameters {
		var err error
		switch p.class {
		case stateEdge:
			directions[k], err = n.throughMap(n.StateMap, p)
		case inputEdge:
			directions[k], err = n.throughMap(*n.InputMap, p)
			directions[k] = n.onInputs(directions[k])
		case gain:
			directions[k] = predict.Direction{{Part: predict.Input, Column: single(p.i, 1), Row: single(p.j, 1)}}
		case noise:
			directions[k] = predict.Direction{{Part: predict.Noise, Column: single(p.i, 1), Row: single(0, 1)}}
		default:
			directions[k] = n.scaleTerms(m, p.i)
		}
		if err != nil {
			return nil, err
		}
	}
	return directions, nil
}

// throughMap returns the derivative of f(S): exactly for an affine map, else by central differences.
func (n *network) throughMap(f Map, p parameter) (predict.Direction, error) {
	terms := n.Shape.terms(p)
	if f.Affine {
		for _, term := range terms {
			for k := range term.Column {
				term.Column[k].Value *= f.Slope
			}
		}
		return terms, nil
	}
	var images [2]*mat.Dense
	s := n.matrix(p.class)
	h := 1e-5 * max(mat.Max(s), -mat.Min(s), 1e-3)
	for side := range images {
		nudged := mat.DenseCopyOf(s)
		addTerms(nudged, h*float64(1-2*side), terms)
		var err error
		if images[side], err = f.Apply(nudged); err != nil {
			return nil, err
		}
	}
	images[0].Sub(images[0], images[1])
	terms = nil
	for j := range n.nodes() {
		if column := sparseColumn(images[0], j, 1/(2*h)); column != nil {
			terms = append(terms, predict.Term{Column: column, Row: single(j, 1)})
		}
	}
	return terms, nil
}

// onInputs turns a derivative of f_u(S_u) into that of the input matrix.
func (n *network) onInputs(terms predict.Direction) (result predict.Direction) {
	for _, term := range terms {
		var row []predict.Entry
		for _, entry := range term.Row {
			for j, node := range n.InputNodes {
				if node == entry.Index {
					row = append(row, single(j, entry.Value/n.scale(node))...)
				}
			}
		}
		if row != nil {
			result = append(result, predict.Term{Part: predict.Input, Column: term.Column, Row: row})
		}
	}
	return result
}

func (n *network) scaleTerms(m predict.System, node int) (terms predict.Direction) {
	if column := sparseColumn(m.Output, node, 1); column != nil {
		terms = append(terms, predict.Term{Part: predict.Output, Column: column, Row: single(node, 1)})
	}
	for j := range n.Data.Inputs {
		if n.mapped(j) && n.InputNodes[j] == node {
			terms = append(terms, predict.Term{Part: predict.Input, Column: sparseColumn(m.Input, j, -1), Row: single(j, 1)})
		}
	}
	return terms
}

func sparseColumn(m *mat.Dense, j int, factor float64) (entries []predict.Entry) {
	for i := range m.RawMatrix().Rows {
		if value := m.At(i, j); value != 0 {
			entries = append(entries, predict.Entry{Index: i, Value: factor * value})
		}
	}
	return entries
}
