package latent

import (
	"errors"
	"fmt"
	"slices"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/solve/latent/predict"
)

// retryEvery is the number of windows after which a doubtful graph is searched for afresh.
const retryEvery = 4

var errNoStart = errors.New("the start holds no graph of this network")

// Solve finds the graph. A start saves the search for as long as the data agree
// with what it leads to, and keeps the anonymous nodes in their places.
func Solve(p Problem, start *Start) (result *Result, err error) {
	if p.record, err = predict.NewRecord(p.Data); err != nil {
		return nil, fmt.Errorf("factoring the moments: %w", err)
	}
	if start == nil {
		start = new(Start)
	}
	g := guide{previous: p.restore(start), patient: start.Doubt > 0 && start.Doubt < retryEvery}
	if g.previous != nil {
		g.warm, _ = g.previous.selected() // A start that diverges leaves the search to decide.
	}
	if g.warm != nil {
		result = g.warm.widen().result(start.Rivalled)
		result.Warm = true
	}
	// A graph that fitted before and no longer does is searched for at once.
	if result == nil || start.Doubt >= retryEvery || (result.Misfit && !g.patient) {
		if result, err = p.solveCold(g); err != nil {
			return nil, err
		}
	}
	if g.patient && result.Next.Doubt > 0 {
		result.Next.Doubt = start.Doubt + 1
	}
	return result, nil
}

// Refit fits the start's graph to the data, with any further edges that they ask for.
func Refit(p Problem, start *Start) (result *Result, err error) {
	previous := p.restore(start)
	if previous == nil {
		return nil, errNoStart
	}
	if p.record, err = predict.NewRecord(p.Data); err != nil {
		return nil, fmt.Errorf("factoring the moments: %w", err)
	}
	p.kept = slices.Clone(previous.edges)
	f, err := previous.selected()
	if err != nil {
		return nil, err
	}
	result = f.widen().result(start.Rivalled)
	result.Warm = true
	return result, nil
}

// guide is what earlier windows leave to this one.
type guide struct {
	// previous is the last graph, and warm is its refit. Either may be nil.
	previous *network
	warm     *fit
	// patient says that a search failed lately, and the next is not yet due.
	patient bool
}

func (n *network) selected() (*fit, error) {
	f, err := evaluate(n)
	if err != nil {
		return nil, err
	}
	return f.selectEdges()
}

func (p *Problem) solveCold(g guide) (*Result, error) {
	if p.undriven() {
		return p.solveUndriven(g)
	}
	order, err := identify.Order(p.Data)
	if err != nil {
		return nil, fmt.Errorf("counting the modes: %w", err)
	}
	kept := p.visibleNodes(order)
	c, err := p.contend(kept, g.patient)
	if err != nil {
		return nil, err
	}
	dense := c.dense
	if !g.patient && !c.dense.noiseFree() && p.canAddNodes(kept) {
		grown := p.addNodes(c.dense, kept)
		if len(grown) > 0 {
			order = len(kept) + len(grown)
		}
		if order == p.nodes() {
			c.enterRotations(p, grown[len(grown)-1], startsPerRound)
		}
	}
	if !g.patient {
		c.enterLaplacians(p, kept)
	}
	c.challenge(p)
	result, err := p.choose(c, g, max(order, len(kept)) < p.nodes())
	if err == nil && result == nil {
		if result, err = p.partial(dense, kept); err == nil {
			result.Misfit = dense.predictsBadly() || (len(c.fits) > 0 && len(kept) == p.nodes())
			result.Next = &Start{Doubt: 1}
		}
	}
	if err != nil {
		return nil, err
	}
	result.Order = order
	return result, nil
}

// contend fits a dense model of the kept nodes and, unless it is to wait, searches it for graphs.
func (p *Problem) contend(kept []int, wait bool) (*contest, error) {
	dense, err := p.alignedModel(kept)
	if err != nil {
		return nil, err
	}
	wait = wait || p.tooFaint(kept)
	if !dense.noiseFree() {
		// Refining a large dense model costs far more than a search, so try without.
		if !wait && p.nodes() > largestExhaustive && !p.Shape.Directed {
			if c, err := p.search(dense, kept); err == nil && c.decided() {
				return c, nil
			}
		}
		if dense, err = dense.refine(); err != nil {
			return nil, err
		}
	}
	if wait {
		return &contest{dense: dense}, nil
	}
	return p.search(dense, kept)
}

// tooFaint reports that a search is futile. Sparsity can stand in for a few modes that the noise hides, but not for most.
func (p *Problem) tooFaint(kept []int) bool {
	return !p.inputsFixBasis() && 2*(p.nodes()-len(kept)) > len(p.unsensed())+1
}

// visibleNodes returns the sensed nodes, and as many others as the order has room for.
func (p *Problem) visibleNodes(order int) []int {
	hidden := p.unsensed()
	spare := hidden[max(0, min(len(hidden), len(hidden)+order-p.nodes())):]
	return p.nodesWhere(func(node int) bool { return !slices.Contains(spare, node) })
}

// alignedModel returns the subspace model of the kept nodes, with every pair as an edge of f_x(S).
func (p *Problem) alignedModel(kept []int) (*fit, error) {
	loose := p.loosened(kept)
	if loose.StateMap = identityMap(); p.Shape.Directed {
		return loose.directedFit()
	}
	return loose.symmetricFit()
}

// choose returns the best graph, or nil if none deserves to be shown. faint says that the data do not show every mode.
func (p *Problem) choose(c *contest, g guide, faint bool) (*Result, error) {
	best := g.warm
	if len(c.fits) > 0 {
		found := c.fits[0]
		if (best == nil || found.cost() < best.cost()-rivalMargin) && (p.undriven() || !found.misfits() && (!faint || found.standsIn())) {
			best = found
		}
	}
	if best == nil {
		return nil, nil
	}
	if g.warm != nil {
		c.add(g.warm)
	}
	rivalled := c.rivalled(best)
	if best != g.warm && !p.inputsFixBasis() {
		named := best.namedByGains()
		if g.previous != nil {
			named = named.namedLike(g.previous, p.anonymous())
		}
		renamed, err := named.selected()
		if err != nil {
			return nil, err
		}
		renamed.iterations, renamed.step = renamed.iterations+best.iterations, best.step
		best = renamed
	}
	result := best.widen().result(rivalled)
	result.Warm = best == g.warm
	return result, nil
}
