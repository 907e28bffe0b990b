package latent

import (
	"math"
	"slices"
)

const (
	// chanceSpreads is how many standard deviations the deviance may lie above its mean.
	chanceSpreads = 4
	// A misfit matters from this excess of error variance, or from a negative weight of this share of a typical one.
	seriousExcess, seriousWeight = 0.05, 0.15
	// rivalMargin is the difference in cost within which two graphs explain the data equally well: odds of 20 to 1.
	rivalMargin = 6
	// clearDominance is how much more a free input must act on one hidden node than on the others to name it.
	clearDominance = 1.5
)

// withinChance reports whether the fit predicts as well as any linear model, as far as the data can tell.
func (f *fit) withinChance() bool {
	fitted := float64(len(f.edges) + len(f.nuisance()))
	return f.errors.Deviance < max(f.errors.Freedom-fitted, 0)+chanceSpreads*f.errors.Spread
}

// noiseFree reports that the fit predicts far better than chance allows, which only exact data do.
func (f *fit) noiseFree() bool { return f.errors.Deviance < f.errors.Freedom/20 }

// wantsNegative reports whether the data clearly ask for a negative weight of more than a share of a typical one.
func (f *fit) wantsNegative(share float64) bool {
	typical, threshold := f.typicalWeights(), f.threshold()
	return slices.ContainsFunc(f.estimates, func(e estimate) bool {
		return e.class != gain && e.score() < -threshold-1 && e.value < -share*typical[e.class]
	})
}

// exact reports that nothing in the data speaks against a tested fit.
func (f *fit) exact() bool { return f.withinChance() && !f.wantsNegative(weightFloor) }

// predictsBadly reports a misfit that matters. Without inputs any does, since a hidden node's whole trace is slight.
func (f *fit) predictsBadly() bool {
	return !f.withinChance() && (f.errors.Excess > seriousExcess || f.undriven())
}

// misfits reports that the data contradict a tested fit by enough to matter.
func (f *fit) misfits() bool { return f.predictsBadly() || f.wantsNegative(seriousWeight) }

// determined reports whether every pair of the state graph is known well enough
// to tell a typical edge from none. Otherwise nearby graphs fit as well.
func (f *fit) determined() bool {
	typical, threshold := f.typicalWeight(stateEdge), f.threshold()
	if f.undriven() { // a link between two hidden nodes is nearly always in doubt, and changes no other
		return !slices.ContainsFunc(f.estimates, func(e estimate) bool { return f.sensed(e.j) && threshold*e.stdErr > typical })
	}
	// Where sparsity alone fixes the rotation, distant graphs come within reach sooner.
	if !f.inputsFixBasis() && f.nodes() > f.Data.Sensors+1 {
		typical /= 2
		// Free scales widen that reach once half of the nodes have neither a sensor nor an input.
		if f.Shape.Scaled && 2*len(f.anonymous()) >= f.nodes() {
			typical /= 4
		}
	}
	return !slices.ContainsFunc(f.estimates, func(e estimate) bool {
		return (e.class == stateEdge && threshold*e.stdErr > typical) || (e.class == gain && e.stdErr == unknowable)
	})
}

// knowable reports whether the data bear on every pair, which they do not at a hidden node without edges.
func (f *fit) knowable() bool {
	return !slices.ContainsFunc(f.estimates, func(e estimate) bool { return e.stdErr == unknowable })
}

func (f *fit) sound() bool { return f.exact() && f.determined() }

// standsIn reports whether a graph may be shown although the data do not show all of its modes.
func (f *fit) standsIn() bool {
	if f.unobservable() {
		return false
	}
	if f.inputsFixBasis() || (len(f.anonymous()) == 0 && f.exact()) {
		return f.knowable()
	}
	return f.widen().sound()
}

// dominance is the least factor by which a free input acts more on its own hidden node than on another.
func (f *fit) dominance() float64 {
	least, hidden := math.Inf(1), f.unsensed()
	for _, node := range hidden {
		j := f.inputAt(node)
		if j < 0 || f.mapped(j) {
			continue
		}
		for _, other := range hidden {
			if effect := math.Abs(f.dynamics.Input.At(other, j)); other != node && effect > 0 {
				least = min(least, math.Abs(f.dynamics.Input.At(node, j))/effect)
			}
		}
	}
	return least
}

// namesHold reports whether each hidden node is clearly the one that its input names.
func (f *fit) namesHold() bool { return len(f.anonymous()) == 0 && f.dominance() > clearDominance }

// defiesNames reports that an input acts more on another hidden node than on its
// own. In noisy data that is the mark of two nodes which the fit has mixed.
func (f *fit) defiesNames() bool { return !f.noiseFree() && f.dominance() < 1 }
