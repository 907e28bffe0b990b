package change

import (
	"maps"
	"math"
	"slices"

	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/publish"
)

const (
	// suspicionSlack is how many standard errors short of an alarm a pair becomes a suspect.
	suspicionSlack = 1
	// An edge that lost weight is gone below gone standard errors, and still there above present.
	gone, present = 2, 4
)

// Evidence is what the rows From ≤ index < To say.
type Evidence struct {
	From, To int64
	Whole    *View
	// Newest estimates the rows from since on, at least LeastRows of them. It returns nil if it cannot.
	// It may offer a rough view, without edges, and return that if it suffices.
	Newest    func(since int64, suffices func(rough *View) bool) *View
	LeastRows int64
}

// Sensitivity says what counts as a change.
type Sensitivity struct {
	// FalseAlarmRate bounds the chance that an update of an unchanged network reports any change.
	FalseAlarmRate float64
	// MinChange is the least change of a weight, relative to the larger of its two values.
	MinChange float64
}

// review is the work of one update.
type review struct {
	Evidence
	minChange, threshold float64
	links, suspects      linkSet
	changes              []publish.Change
}

// Next returns the baseline after the evidence, and the changes that it confirms. It leaves b as it is.
func (b Baseline) Next(e Evidence, s Sensitivity) (Baseline, []publish.Change) {
	if b.Method != e.Whole.Method {
		b = Baseline{Method: e.Whole.Method}
	}
	nodes := len(e.Whole.nodes)
	tests := nodes * (nodes - 1) // Every pair, up and down.
	if e.Whole.directed {
		tests *= 2
	}
	r := review{
		Evidence: e, minChange: s.MinChange, threshold: chance.Normal(s.FalseAlarmRate, tests),
		links: newLinkSet(b.Links), suspects: newLinkSet(b.Suspects),
	}
	first := len(b.Nodes) == 0
	if b.Nodes = r.admit(b.Nodes); !first {
		r.judgeSuspects()
		quarter := (e.To - e.From) / 4
		span := max(quarter, e.LeastRows)
		// In a wide network a look is dear, and coarse weights show no change in under half of the span.
		waits := span > quarter && e.Whole.Approximate && e.To-b.Screened < span/2
		if span < e.To-e.From && !waits {
			r.screen(e.Newest(e.To-span, func(*View) bool { return true }), e.To-span)
			b.Screened = e.To
		}
		r.screen(e.Whole, e.From)
		r.settle()
	}
	b.Links, b.Suspects = r.links.sorted(), r.suspects.sorted()
	return b, r.changes
}

// comparison sets a view against the baseline.
type comparison struct {
	*review
	view *View
	// absent lists each node's neighbours that the view lacks. Those seem to link
	// their neighbours directly, and they shift the weights of the neighbours' other edges.
	absent map[string][]string
	// widen is the factor by which the errors are too small.
	widen float64
}

func (r *review) compare(view *View) comparison {
	c := comparison{review: r, view: view, widen: 1, absent: r.links.neighbours(func(node string) bool { return !view.has(node) })}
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
			before.Weight = faint * stdErr / 2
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

// screen raises suspicions from a view of the rows from since on.
func (r *review) screen(view *View, since int64) {
	if view == nil {
		return
	}
	c := r.compare(view)
	check := func(p Pair) {
		_, suspected := r.suspects[p]
		if before, now, ok := c.both(p); ok && !suspected && before.Since <= since && c.departs(before, now, r.threshold-suspicionSlack) {
			now.Since = r.To
			r.suspects[p] = now
		}
	}
	for p := range r.links {
		check(p)
	}
	for link := range view.notable {
		check(link.Pair)
	}
}

// judgeSuspects looks at the rows since the oldest suspicion and since the
// newest that has enough of them, which bounds the cost of an update.
func (r *review) judgeSuspects() {
	var starts []int64
	for _, suspect := range r.suspects {
		if since := max(suspect.Since, r.From); since == r.From || r.To-since >= r.LeastRows {
			starts = append(starts, since)
		}
	}
	if len(starts) == 0 {
		return
	}
	for _, since := range slices.Compact([]int64{slices.Min(starts), slices.Max(starts)}) {
		view := r.Whole
		if since > r.From {
			view = r.Newest(since, func(rough *View) bool { return !r.accuses(rough, since) })
		}
		if view == nil {
			continue
		}
		c := r.compare(view)
		for _, suspect := range r.suspects.sorted() {
			if max(suspect.Since, r.From) == since && c.judge(suspect, since) {
				delete(r.suspects, suspect.Pair)
			}
		}
	}
}

// accuses reports whether a view comes near to confirming a suspect that is judged from since on.
func (r *review) accuses(view *View, since int64) bool {
	c := r.compare(view)
	for p, suspect := range r.suspects {
		if before, now, ok := c.both(p); ok && suspect.Since == since && c.departs(before, now, r.threshold-suspicionSlack) {
			return true
		}
	}
	return false
}

// judge confirms or clears a suspect, and reports whether it did. A whole window of fresh rows ends the wait.
func (c comparison) judge(suspect Link, since int64) (settled bool) {
	last := since == c.From
	before, now, ok := c.both(suspect.Pair)
	if !ok {
		return last
	}
	if !c.departs(before, now, c.threshold) {
		return last || math.Abs(c.score(before, now)) < faint && math.Abs(c.score(suspect, now)) > faint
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

// settle lets the whole window sharpen a weight that was confirmed from few
// rows, and accept an edge that the baseline had narrowly missed.
func (r *review) settle() {
	c := r.compare(r.Whole)
	for p, link := range maps.Clone(r.links) {
		_, suspected := r.suspects[p]
		before, now, ok := c.both(p)
		if !ok || suspected || link.Since > r.From {
			continue
		}
		switch {
		case link.Since > 0 && link.Edge:
			now.Edge = true
			r.links[p] = now
		case link.Since > 0:
			delete(r.links, p)
		case !link.Edge && now.Edge && math.Abs(c.score(before, now)) < faint:
			r.links[p] = now
		}
	}
}
