package latent

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// weightFloor is the share of a typical weight below which a pair is no edge, however exact the data.
	weightFloor = 1e-5
	// gainThreshold is the number of standard errors from which a free gain is
	// fitted. It is low because a needless gain does less harm than a missing one.
	gainThreshold = 2.5
	// invisible is the share of a parameter's information that rounding leaves
	// where the other parameters can mimic it entirely.
	invisible = 1e-12
)

// cost is the deviance plus a price for each optional parameter, at which its test breaks even.
func (f *fit) cost() float64 { return f.costAt(f.threshold()) }

func (f *fit) costAt(threshold float64) float64 {
	cost, edgePrice := f.errors.Deviance, square(threshold)
	for _, e := range f.edges {
		if e.class == gain {
			cost += gainThreshold * gainThreshold
		} else {
			cost += edgePrice
		}
	}
	return cost
}

// support returns a test of optional parameters, whose result is at least 1 for one that the data support.
func (f *fit) support() func(estimate) float64 {
	threshold, typical := f.threshold(), f.typicalWeights()
	return func(e estimate) float64 {
		if e.class == gain {
			return math.Abs(e.score()) / gainThreshold
		}
		return e.value / max(threshold*e.stdErr, weightFloor*typical[e.class])
	}
}

// selectEdges refits, drops the edges that the data do not support and adds
// the pairs that they ask for, until the cost stops falling. The result is tested.
func (f *fit) selectEdges() (*fit, error) {
	var best *fit
	for range 2 * f.nodes() {
		settled, err := f.settle()
		if err == nil && (best == nil || settled.cost() < best.cost()-1) {
			if err = settled.testParameters(settled.optional()); err == nil {
				best = settled
				if f = best.grow(); f != nil {
					continue
				}
			}
		}
		if best == nil {
			return nil, err
		}
		break
	}
	return best, nil
}

// settle refines and prunes until every edge passes its test.
func (f *fit) settle() (*fit, error) {
	for {
		refined, err := f.refine()
		if err != nil {
			return nil, err
		}
		// The edges that fail with the hidden nodes' pace held go first. Until then all edges of
		// such a node can look weak at once, since a faster node with stronger edges acts much alike.
		// Without inputs that never ends, so the pace stays held.
		if f, err = refined.prune(refined.paces()); err == nil && f == refined && !f.undriven() {
			f, err = refined.prune(nil)
		}
		if err != nil || f == refined {
			return f, err
		}
		f.iterations = refined.iterations
	}
}

// paces lists, by their places among the fitted parameters, each hidden node's diagonal entry and the gain of its own input.
func (f *fit) paces() (places []int) {
	for k, p := range f.local.parameters {
		own := (p.class == stateEdge && p.i == p.j) || (p.class == gain && f.InputNodes[p.j] == p.i)
		if own && !f.sensed(p.i) {
			places = append(places, k)
		}
	}
	return places
}

// prune drops the weakest edge again and again, each time moving the parameters
// that are not held as the quadratic model says. It returns f itself if all edges hold.
func (f *fit) prune(held []int) (*fit, error) {
	factor, err := f.local.factor(invisible)
	if err != nil {
		return nil, err
	}
	q, covariance := f.local, factor.Inverse()
	step, gone, support := make([]float64, len(q.unit)), make([]bool, len(f.edges)), f.support()
	for _, k := range held {
		q.pin(covariance, step, k, 0)
	}
	var dropped []parameter
	for {
		weakest, least := -1, 1.0
		for k, e := range f.edges {
			stdErr := q.unit[k] * math.Sqrt(max(covariance.At(k, k), 1)/f.errors.Samples)
			if level := support(estimate{parameter: e, value: f.at(e) + step[k], stdErr: stdErr}); level < least && !gone[k] && !slices.Contains(f.kept, e) {
				weakest, least = k, level
			}
		}
		if weakest < 0 {
			break
		}
		dropped, gone[weakest] = append(dropped, f.edges[weakest]), true
		q.pin(covariance, step, weakest, -f.at(f.edges[weakest]))
	}
	if dropped == nil {
		return f, nil
	}
	// Far from the fit the quadratic model can do worse than leaving the others alone.
	plain, err := evaluate(f.clone().drop(dropped))
	if moved, movedErr := evaluate(f.moved(q.parameters, step).drop(dropped)); movedErr == nil && (err != nil || moved.cost() < plain.cost()) {
		return moved, nil
	}
	return plain, err
}

// pin conditions the step and the covariance on parameter k moving by exactly the given amount.
func (q *quadratic) pin(covariance *mat.Dense, step []float64, k int, amount float64) {
	column := slices.Clone(covariance.RawRowView(k))
	pivot := max(column[k], 1)
	shift := (amount - step[k]) / q.unit[k] / pivot
	for l, value := range column {
		step[l] += q.unit[l] * value * shift
		floats.AddScaled(covariance.RawRowView(l), -value/pivot, column)
	}
}

// grow adds the pairs that pass their test, the clearest first. It returns nil if there are none.
func (f *fit) grow() *fit {
	support := f.support()
	asked := slices.DeleteFunc(slices.Clone(f.estimates), func(e estimate) bool { return e.fitted || support(e) < 1 })
	if len(asked) == 0 {
		return nil
	}
	slices.SortStableFunc(asked, func(a, b estimate) int { return cmp.Compare(b.score(), a.score()) })
	return f.including(asked)
}

// including returns the fit with more parameters, at 0: the gains, and the first of the pairs, one for each node at most.
func (f *fit) including(more []estimate) *fit {
	grown, room := &fit{network: f.clone(), dynamics: f.dynamics, errors: f.errors, progress: f.progress}, f.nodes()
	for _, e := range more {
		if e.class != gain {
			room--
		}
		if e.class == gain || room >= 0 {
			grown.edges = append(grown.edges, e.parameter)
		}
	}
	return grown
}
