package transport

import (
	"slices"

	"github.com/topowatch/topowatch/internal/linalg"
)

// A source is minor if it explains under minorShare of what another does, or less than
// one that it feeds itself. It is faint under faintShare.
// A minor source that adds under leastInflow of the other's gain carries nothing of its own.
const minorShare, faintShare, leastInflow = 0.5, 0.125, 0.3

// dropStandIns sets g.chosen. With enough rows, significance alone keeps too much: sensor noise,
// or a wave that changes shape, lets every sensor on the same stream add a little to the true source.
func (g *graph) dropStandIns() error {
	shares := make([][]float64, g.sensors)
	for target, r := range g.full {
		var err error
		if shares[target], err = r.shares(); err != nil {
			return err
		}
	}
	related := func(a, b int) bool {
		ofA, ofB := g.upstream(a, shares, 0), g.upstream(b, shares, 0)
		return max(a, b) < g.sensors && slices.ContainsFunc(linalg.Span(0, g.channels), func(node int) bool { return ofA[node] && ofB[node] })
	}
	for _, r := range g.full {
		r, err := g.prune(r, func(r *regression, k int, own []float64) bool {
			minor := r.sources[k]
			for other, major := range r.sources {
				isMinor := own[k] < minorShare*own[other] || own[k] < own[other] && g.upstream(major, shares, own[k])[minor]
				if isMinor && related(minor, major) && (own[k] < faintShare*own[other] || g.onlyCorrects(r, minor, major)) {
					return true
				}
			}
			// A faint source downstream is the target's own echo.
			return g.upstream(minor, shares, own[k]/faintShare)[r.target]
		})
		if err != nil {
			return err
		}
		g.chosen = append(g.chosen, r)
	}
	return nil
}

// onlyCorrects reports that a minor source is no tributary, which would add a gain of its own in the same direction.
// One that was a link before has the benefit of the doubt, or the major's gain would jump from window to window.
func (g *graph) onlyCorrects(r *regression, minor, major int) bool {
	own := r.response(minor)
	inflow := own.gain / r.response(major).gain
	if hasLink(g.former, minor, r.target) {
		return inflow < 0
	}
	return !own.clear() || inflow < leastInflow
}

// upstream marks a node, and the channels that reach it by way of sources that explain at least so much.
func (g *graph) upstream(node int, shares [][]float64, least float64) []bool {
	seen := make([]bool, g.channels)
	seen[node] = true
	for queue := []int{node}; len(queue) > 0; queue = queue[1:] {
		if target := queue[0]; target < g.sensors {
			for k, source := range g.full[target].sources {
				if !seen[source] && shares[target][k] >= least {
					seen[source], queue = true, append(queue, source)
				}
			}
		}
	}
	return seen
}
