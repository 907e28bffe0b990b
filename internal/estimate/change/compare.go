package change

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/publish"
)

// comparison sets a view against the baseline.
type comparison struct {
	*Review
	view *View
	// absent lists each node's neighbours that the view lacks. Those seem to link
	// their neighbours directly, and they shift the weights of the neighbours' other edges.
	absent map[string][]string
	// widen is the factor by which the errors are too small.
	widen float64
}

func (r *Review) compare(view *View) comparison {
	c := comparison{Review: r, view: view, widen: 1, absent: r.links.neighbours(func(node string) bool { return !view.has(node) })}
	if view.Approximate {
		var scores []float64
		for _, link := range r.links {
			if before, now, ok := c.both(link.Pair); ok && link.Edge {
				scores = append(scores, c.score(before, now))
			}
		}
		c.widen = dispersion(scores)
	}
	return c
}

// both returns a pair in the baseline and in the view, if the two can be compared.
func (c comparison) both(p Pair) (before, now Link, ok bool) {
	shared := slices.ContainsFunc(c.absent[p.Source], func(node string) bool { return slices.Contains(c.absent[p.Target], node) })
	if now, ok = c.view.link(p); !ok || shared {
		return before, now, false
	}
	if before, ok = c.links[p]; !ok {
		// The baseline saw at most a faint weight here, about as precisely as a whole window does.
		// That is a range, whose standard deviation is about half a standard error.
		stdErr := c.Whole.errorOffGraph(p)
		if before = (Link{Pair: p, StdErr: stdErr / 2}); !c.view.Approximate {
			// The likelihood's errors are widened instead, and it keeps all but faint edges.
			before.Weight = notableScore * stdErr / 2
		}
	}
	return before, now, true
}

// score is the difference of two weights in standard errors.
func (c comparison) score(before, now Link) float64 {
	return (now.Weight - before.Weight) / (c.widen * math.Hypot(before.StdErr, now.StdErr))
}

// departs reports whether the difference passes the threshold and is large enough to matter.
func (c comparison) departs(before, now Link, threshold float64) bool {
	score := c.score(before, now)
	return (score > threshold || before.Edge && -score > threshold) &&
		math.Abs(now.Weight-before.Weight) >= c.minChange*max(before.Weight, now.Weight)
}

// judge confirms or clears a suspect, and reports whether it did. A whole window of fresh rows ends the wait.
func (c comparison) judge(suspect Link, since int64) (settled bool) {
	last := since == c.From
	before, now, ok := c.both(suspect.Pair)
	if !ok {
		return last
	}
	if !c.departs(before, now, c.threshold) {
		return last || math.Abs(c.score(before, now)) < notableScore && math.Abs(c.score(suspect, now)) > notableScore
	}
	kind, ok := classify(before, now, last)
	if !ok || kind == publish.Added && !c.Whole.shows(now.Pair) {
		return last
	}
	if len(c.absent[now.Source])+len(c.absent[now.Target]) > 0 && (kind == publish.Strengthened || kind == publish.Weakened) {
		return true
	}
	change := publish.Change{Kind: kind, Source: now.Source, Target: now.Target, Before: before.Weight, After: now.Weight}
	if kind == publish.Added {
		change.Before = 0
	}
	if now.Edge, now.Since = kind != publish.Removed, since; !now.Edge {
		now.Weight, change.After = 0, 0
	}
	// The change names its nodes in the order that the edge does.
	if !c.view.directed && c.Whole.place[change.Source] > c.Whole.place[change.Target] {
		change.Source, change.Target = change.Target, change.Source
	}
	c.links[now.Pair], c.changes = now, append(c.changes, change)
	return true
}

// classify names a confirmed difference, unless more rows are needed to tell a weak edge from none.
func classify(before, now Link, last bool) (publish.ChangeKind, bool) {
	switch {
	case !before.Edge:
		return publish.Added, now.Edge
	case now.Weight > before.Weight:
		return publish.Strengthened, true
	case now.Edge || now.Weight > present*now.StdErr:
		return publish.Weakened, true
	default:
		return publish.Removed, last || now.Weight < gone*now.StdErr && now.Weight+gone*now.StdErr < before.Weight/2
	}
}
