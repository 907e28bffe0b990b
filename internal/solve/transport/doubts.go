package transport

import (
	"slices"

	"github.com/topowatch/topowatch/internal/solve/series"
)

// rivalShare is how much of what a target's sources explain another sensor must, to be their equal.
const rivalShare = 0.88

// Doubts holds what tells a flow from its look-alikes. Each is a share, and 0 is best.
type Doubts struct {
	// Unsteady is the share of links on which the halves of the rows disagree with the whole.
	Unsteady float64
	// Replaceable is the share of what a target's sources explain that no single link is needed for, or that
	// another sensor explains as well. It is large where all sensors follow one driver, as in soil under the sun.
	Replaceable float64
	// Simultaneous is the share of the sensors' dependence that lies within one row, where it has no direction.
	Simultaneous float64
	// Mutual is the share of the links that also run the other way.
	Mutual float64
}

func (g *graph) doubts(rows *series.Series, links []Link, falseRate float64) (d Doubts, err error) {
	lagging, targets := 0.0, 0.0
	for target := range g.sensors {
		explained, replaceable, err := g.replaceable(target)
		if err != nil {
			return d, err
		}
		if explained > 0 {
			d.Replaceable, lagging, targets = d.Replaceable+replaceable, lagging+explained, targets+1
		}
	}
	d.Replaceable /= max(targets, 1)

	factor, err := g.surpriseCorrelation()
	if err != nil {
		return d, err
	}
	// Twice what chance gives, and the worth of one link, leave unrelated sensors at 0.
	byChance := (float64(g.sensors*(g.sensors-1)) + g.threshold*g.threshold) / float64(g.data.Columns)
	if together := -factor.LogDet() - byChance; together > 0 {
		d.Simultaneous = together / (together + lagging)
	}
	for _, half := range rows.Parts(2) {
		d.Unsteady += g.disagreement(half, links, falseRate) / 2
	}
	for _, link := range links {
		if hasLink(links, link.Target, link.Source) {
			d.Mutual += 1 / float64(len(links))
		}
	}
	return d, nil
}

// replaceable returns what other sensors explain of a target, and the share of that for which its own sources are not needed.
func (g *graph) replaceable(target int) (explained, share float64, err error) {
	chosen := g.chosen[target]
	alone, err := g.regress(target, slices.DeleteFunc(slices.Clone(chosen.sources), func(source int) bool { return source < g.sensors }))
	if err != nil || len(alone.sources) == len(chosen.sources) {
		return 0, 0, err
	}
	explained = g.full[target].share(alone)
	if rival := alone.bestOf(chosen.others(g.sensors)); rival >= 0 {
		if r, err := alone.with(rival); err == nil && r.share(alone) > rivalShare*chosen.share(alone) {
			return explained, 1, nil
		}
	}
	shares, err := chosen.shares()
	needed := 0.0
	for k, own := range shares {
		if chosen.sources[k] < g.sensors {
			needed += own
		}
	}
	return explained, max(1-needed/explained, 0), err
}

// disagreement is the share of the links, of these and of a part of the rows together, that only one of the two has.
func (g *graph) disagreement(part *series.Series, links []Link, falseRate float64) float64 {
	other, err := newGraph(part, g.Layout, g.history, falseRate)
	if err != nil {
		return 1
	}
	found, err := other.links()
	if err != nil {
		return 1
	}
	all := len(links) + len(found)
	common := len(slices.DeleteFunc(found, func(l Link) bool { return !slices.Contains(links, l) }))
	return float64(all-2*common) / float64(max(all, 1))
}
