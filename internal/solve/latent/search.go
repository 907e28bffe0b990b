package latent

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// The search makes up to searchRounds rounds, each with one more faint direction.
// A round has startsPerRound starts and refines up to candidatesPerRound of them.
const searchRounds, startsPerRound, candidatesPerRound = 3, 24, 2

// challengeStarts is the number of starts from which a rival to the winner is sought.
const challengeStarts = 4 * startsPerRound

// largestExhaustive is the most nodes for which a search goes on after it has found a good graph.
const largestExhaustive = 20

// contest holds the graphs that a search has refined, the best first.
type contest struct {
	dense *fit
	fits  []*fit
	tried []*network
	// plain says that the plain start has had its turn.
	plain bool
}

// enter refines a candidate, and reports false if one like it has been tried.
func (c *contest) enter(candidate *network, iterations int) bool {
	if slices.ContainsFunc(c.tried, func(n *network) bool { return !n.differs(candidate) }) {
		return false
	}
	c.tried = append(c.tried, candidate)
	c.refine(candidate, iterations)
	return true
}

func (c *contest) refine(candidate *network, iterations int) {
	if f, err := candidate.selected(); err == nil { // a candidate that diverges has lost
		f.iterations += iterations
		c.add(f)
	}
}

// enterFrames enters the first few frames that are new.
func (c *contest) enterFrames(a *aligner, frames []*frame) {
	refined := 0
	for _, f := range frames {
		// Once a graph holds, only a frame that is about as sparse can rival it.
		if refined == candidatesPerRound || (c.decided() && f.distance > frames[0].distance+2) {
			break
		}
		if c.enter(a.candidate(f), f.iterations) {
			refined++
		}
	}
}

// enterPlain enters the plain start, if there is one and it is needed.
func (c *contest) enterPlain(p *Problem, dense *fit, kept []int) {
	if !c.plain && !c.decided() && len(p.anonymous()) == 0 && p.nodes() <= largestPlain {
		c.plain = true
		if n, err := p.plainStart(dense, kept); err == nil { // without one, the other candidates decide
			c.refine(n, 0)
		}
	}
}

// enterLaplacians enters the best graphs with equal scales and no leaks, and then frees
// those. Many diffusions lie near that case, in which far less of the basis is open.
func (c *contest) enterLaplacians(p *Problem, kept []int) {
	if !p.Shape.Scaled || p.inputsFixBasis() || p.nodes() > largestExhaustive || p.tooFaint(kept) || c.decided() {
		return
	}
	strict := *p
	strict.Shape.Scaled, strict.Shape.Diagonal = false, Balanced
	found, err := strict.contend(kept, false)
	if err != nil { // the other candidates decide
		return
	}
	for _, f := range found.fits[:min(len(found.fits), candidatesPerRound)] {
		c.refine(f.withFreeDiagonal(p), f.iterations)
	}
}

func (c *contest) add(f *fit) {
	c.fits = append(c.fits, f)
	slices.SortStableFunc(c.fits, func(x, y *fit) int { return cmp.Compare(x.cost(), y.cost()) })
}

// challenge looks for a rival among the rotations of the best graph, if sparsity
// alone has chosen it. They fit exactly as well, which those of the dense model may not.
func (c *contest) challenge(p *Problem) {
	if len(c.fits) > 0 && !c.fits[0].misfits() && !p.inputsFixBasis() && !p.Shape.Directed && p.nodes() <= largestExhaustive {
		c.enterRotations(p, c.fits[0], challengeStarts)
	}
}

// decided reports whether the search may stop early. Where sparsity alone must
// choose among noisy fits, a small network gets every round.
func (c *contest) decided() bool {
	if len(c.fits) == 0 || !c.fits[0].exact() || c.fallsShort(c.fits[0]) {
		return false
	}
	best := c.fits[0]
	return best.inputsFixBasis() || (best.determined() && (best.noiseFree() || best.nodes() > largestExhaustive))
}

// fallsShort reports whether f predicts worse than the dense model by more than its fewer parameters explain.
func (c *contest) fallsShort(f *fit) bool {
	hidden := len(c.dense.unsensed())
	spare := float64(max(len(c.dense.parameters())-hidden*(hidden-1)/2-len(f.parameters()), 1))
	return !f.noiseFree() && f.errors.Deviance-c.dense.errors.Deviance > spare+chanceSpreads*math.Sqrt(2*spare)+rivalMargin
}

// rivalled reports whether a graph that differs from f fits about as well, with one
// edge more at most, or whether the dense model shows that a better one was missed.
func (c *contest) rivalled(f *fit) bool {
	if !f.inputsFixBasis() && c.fallsShort(f) {
		return true
	}
	return slices.ContainsFunc(c.fits, func(other *fit) bool {
		spare := square(f.threshold()) * float64(min(max(len(other.edges)-len(f.edges), 0), 1))
		return other.cost() < f.cost()+rivalMargin+spare && f.differs(other.network)
	})
}

// search returns graphs of the problem's kind that explain a dense model of the kept nodes.
func (p *Problem) search(dense *fit, kept []int) (*contest, error) {
	c := &contest{dense: dense}
	if p.Shape.Directed {
		if p.fixesBasis() {
			if n, err := p.directedCandidate(); err == nil { // without one, the answer is partial
				c.enter(n, 0)
			}
			c.enterPlain(p, dense, kept)
		}
		return c, nil
	}
	// With modes missing, the plain start is the likelier to succeed.
	if len(kept) < p.nodes() && p.inputsFixBasis() {
		if c.enterPlain(p, dense, kept); c.decided() {
			return c, nil
		}
	}
	a, err := p.newAligner(dense, kept)
	if err != nil {
		return nil, err
	}
	for round := range searchRounds {
		faint, starts := p.nodes()-len(kept)+round, startsPerRound
		if dense.noiseFree() && len(kept) == p.nodes() { // the consistent set is exact, so only more starts can help
			faint, starts = 0, startsPerRound*(1+4*round)
		}
		if err := a.restart(faint); err != nil {
			return nil, err
		}
		frames, err := a.closedForms()
		if err != nil {
			return nil, fmt.Errorf("aligning the inputs: %w", err)
		}
		c.enterFrames(a, a.explore(frames, starts))
		if c.enterPlain(p, dense, kept); c.decided() || dense.predictsBadly() {
			break
		}
	}
	return c, nil
}
