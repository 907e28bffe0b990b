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
	// LeastRows is the fewest rows that give a view.
	LeastRows int64
}

// Sensitivity says what counts as a change.
type Sensitivity struct {
	// FalseAlarmRate bounds the chance that an update of an unchanged network reports any change.
	FalseAlarmRate float64
	// MinChange is the least change of a weight, relative to the larger of its two values.
	MinChange float64
}

// Review is the work of one update. It says which views of the newest rows it needs, and is handed them.
type Review struct {
	Evidence
	baseline             Baseline
	minChange, threshold float64
	links, suspects      linkSet
	changes              []publish.Change
	// open says that the window may raise suspicions: it is not the first, and holds no faulty sensor's rows.
	open bool
}

// Review begins to compare the evidence with the baseline, which it leaves as it is.
func (b Baseline) Review(e Evidence, s Sensitivity) *Review {
	if b.Method != e.Whole.Method {
		b = Baseline{Method: e.Whole.Method, Heard: b.Heard, Faults: b.Faults}
	}
	nodes := len(e.Whole.nodes)
	tests := nodes * (nodes - 1) // Every pair, up and down.
	if e.Whole.directed {
		tests *= 2
	}
	r := &Review{
		Evidence: e, baseline: b, minChange: s.MinChange, threshold: chance.Normal(s.FalseAlarmRate, tests),
		links: newLinkSet(b.Links), suspects: newLinkSet(b.Suspects),
	}
	r.followAlarms()
	if r.open = len(b.Nodes) > 0 && len(r.baseline.Faults) == 0; len(r.baseline.Faults) == 0 {
		r.baseline.Nodes = r.admit(r.baseline.Nodes)
	}
	return r
}

// ScreeningDue returns the row from which a view should be given to [Review.Screen], if one should.
func (r *Review) ScreeningDue() (since int64, due bool) {
	quarter := (r.To - r.From) / 4
	span := max(quarter, r.LeastRows)
	// In a wide network a look is dear, and coarse weights show no change in under half of the span.
	waits := span > quarter && r.Whole.Approximate && r.To-r.baseline.Screened < span/2
	return r.To - span, r.open && span < r.To-r.From && !waits
}

// Screen raises suspicions from a view of the newest rows, which may be nil or rough.
func (r *Review) Screen(view *View, since int64) {
	r.screen(view, since)
	r.baseline.Screened = r.To
}

// Close returns the baseline after the evidence, and the changes that it confirms.
func (r *Review) Close() (Baseline, []publish.Change) {
	if r.open {
		r.screen(r.Whole, r.From)
		r.settle()
	}
	r.baseline.Links, r.baseline.Suspects = r.links.sorted(), r.suspects.sorted()
	return r.baseline, r.changes
}

// screen raises suspicions from a view of the rows from since on.
func (r *Review) screen(view *View, since int64) {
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

// SuspectedSince returns the rows from which views should be given to [Review.Judge]: that of the
// oldest suspicion, and that of the newest which has enough rows. That bounds the cost of an update.
func (r *Review) SuspectedSince() []int64 {
	var starts []int64
	for _, suspect := range r.suspects {
		if since := max(suspect.Since, r.From); since == r.From || r.To-since >= r.LeastRows {
			starts = append(starts, since)
		}
	}
	if len(starts) == 0 {
		return nil
	}
	return slices.Compact([]int64{slices.Min(starts), slices.Max(starts)})
}

// Judge confirms or clears the suspects of a row by a view of the rows from there on, which may be nil.
func (r *Review) Judge(view *View, since int64) {
	if view == nil {
		return
	}
	c := r.compare(view)
	for _, suspect := range r.suspects.sorted() {
		if max(suspect.Since, r.From) == since && c.judge(suspect, since) {
			delete(r.suspects, suspect.Pair)
		}
	}
}

// Accuses reports whether a view comes near to confirming a suspect that is judged from since on.
// If a rough view does not, it suffices.
func (r *Review) Accuses(view *View, since int64) bool {
	c := r.compare(view)
	for p, suspect := range r.suspects {
		if before, now, ok := c.both(p); ok && suspect.Since == since && c.departs(before, now, r.threshold-suspicionSlack) {
			return true
		}
	}
	return false
}

// settle lets the whole window sharpen a weight that was confirmed from few
// rows, and accept an edge that the baseline had narrowly missed.
func (r *Review) settle() {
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
		case !link.Edge && now.Edge && math.Abs(c.score(before, now)) < notableScore:
			r.links[p] = now
		}
	}
}
