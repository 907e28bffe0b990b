package estimate

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/internal/estimate/change"
	"github.com/topowatch/topowatch/publish"
)

const (
	// confirmingScore is the number of standard errors at which the other end of an edge agrees.
	confirmingScore = 2
	// leastAgreement is the share of edges that both ends must see for the graph to be trusted.
	leastAgreement = 0.85
)

// patch is what a district says of the pairs at its core.
type patch struct {
	sightings []sighting
	estimator publish.Estimator
	notes     []publish.Diagnostic
	// failed names the core of a district without a fit.
	failed           []string
	rows, iterations int
}

// sighting is a pair's weight as the district of one end sees it.
type sighting struct {
	from, to       string
	weight, stdErr float64
}

func (p *patch) take(s *solution, core []string) {
	p.estimator, p.iterations = s.estimator, s.graph.Convergence.Iterations
	for i, node := range s.nodes {
		if !slices.Contains(core, node.ID) {
			continue
		}
		for j, other := range s.nodes {
			if stdErr := s.graph.StdErr.At(i, j); i != j && stdErr > 0 {
				p.sightings = append(p.sightings, sighting{node.ID, other.ID, s.graph.Weight.At(i, j), stdErr})
			}
		}
	}
}

// seam is a pair's weight, averaged over the ends that see it.
type seam struct {
	weight, stdErr float64
	// ends counts those ends, and confirming the ones at which the weight stands out.
	ends, confirming int
	edge             bool
}

// patchwork is the graph of a wide network. Pairs that share no district are taken to have no link.
type patchwork struct {
	nodes []string
	place map[string]int
	// seams[i][j] and seams[j][i] are the same seam.
	seams []map[int]*seam
	edges []publish.Edge
	// agreement is the share of the pairs that stand out which do so from both ends.
	agreement float64
	patches   []patch
	estimator publish.Estimator
	// typicalError is the median of the standard errors.
	typicalError float64
}

// stitch joins the patches. The sensors of a district were picked from all, so the tests count all pairs.
func (e *estimation) stitch(patches []patch) *patchwork {
	w := &patchwork{place: map[string]int{}, patches: patches, agreement: 1}
	fitted := map[string]bool{}
	for _, p := range patches {
		for _, seen := range p.sightings {
			fitted[seen.from], fitted[seen.to] = true, true
		}
		w.estimator = cmp.Or(w.estimator, p.estimator)
	}
	for _, name := range e.Channels.Listed {
		if fitted[name] {
			w.place[name], w.nodes, w.seams = len(w.nodes), append(w.nodes, name), append(w.seams, map[int]*seam{})
		}
	}
	var all []*seam
	for _, p := range patches {
		for _, seen := range p.sightings {
			i, j := w.place[seen.from], w.place[seen.to]
			s := w.seams[i][j]
			if s == nil {
				s = new(seam)
				w.seams[i][j], w.seams[j][i], all = s, s, append(all, s)
			}
			s.ends++
			s.weight += (seen.weight - s.weight) / float64(s.ends)
			s.stdErr += (seen.stdErr - s.stdErr) / float64(s.ends)
			if seen.weight > confirmingScore*seen.stdErr {
				s.confirming++
			}
		}
	}
	errors := make([]float64, len(all))
	for i, s := range all {
		errors[i] = s.stdErr
	}
	w.typicalError = median(errors)
	// Benjamini and Hochberg: the k-th best pair may be false with k times the chance of the best.
	slices.SortStableFunc(all, func(a, b *seam) int { return cmp.Compare(b.weight/b.stdErr, a.weight/a.stdErr) })
	pairs, agreed := len(w.nodes)*(len(w.nodes)-1)/2, 0
	for k, s := range all {
		if s.weight < s.stdErr*chance.Normal(e.settings.FalseEdgeRate*float64(k+1), pairs) {
			break
		}
		if s.edge = s.confirming == s.ends; s.confirming == 2 {
			agreed++
		}
		w.agreement = float64(agreed) / float64(k+1)
	}
	for i, seams := range w.seams {
		for j := range w.Near(i) {
			if s := seams[j]; s.edge && i < j {
				w.edges = append(w.edges, publish.Edge{Source: w.nodes[i], Target: w.nodes[j], Weight: s.weight, StdErr: s.stdErr})
			}
		}
	}
	return w
}

func (w *patchwork) weighPair(link publish.Link) (weight, stdErr float64, known bool) {
	i, hasSource := w.place[link.Source]
	j, hasTarget := w.place[link.Target]
	if !hasSource || !hasTarget || w.seams[i][j] == nil {
		return 0, 0, false
	}
	return w.seams[i][j].weight, w.seams[i][j].stdErr, true
}

func (w *patchwork) view() *change.View {
	view := change.NewView(w.nodes, w, false)
	// Each window has its own districts, whose rims move the weights a little.
	view.Method, view.Approximate = "districts "+string(family(w.estimator)), true
	return view
}

// At, Near and TypicalError implement [change.Pairs].
func (w *patchwork) At(source, target int) (weight, stdErr float64, edge bool) {
	if s := w.seams[source][target]; s != nil {
		return s.weight, s.stdErr, s.edge
	}
	return 0, w.typicalError, false
}

func (w *patchwork) Near(target int) iter.Seq[int] {
	return slices.Values(slices.Sorted(maps.Keys(w.seams[target])))
}

func (w *patchwork) TypicalError(int) float64 { return w.typicalError }

// describe writes the graph into an update.
func (w *patchwork) describe(u *publish.Update, unit publish.Unit) {
	u.Status, u.Identifiability, u.Dynamics, u.WeightUnit = publish.StatusOK, publish.Unique, publish.FirstOrder, unit
	u.Edges, u.Estimator, u.Convergence.Converged = append(u.Edges, w.edges...), w.estimator, true
	var failed []string
	var notes solution
	for _, p := range w.patches {
		u.Usage.Rows = max(u.Usage.Rows, p.rows)
		u.Convergence.Iterations, failed = max(u.Convergence.Iterations, p.iterations), append(failed, p.failed...)
		for _, note := range p.notes {
			same := func(d publish.Diagnostic) bool { return d.Code == note.Code && d.Message == note.Message }
			if at := slices.IndexFunc(notes.notes, same); at >= 0 {
				notes.notes[at].Channels = append(notes.notes[at].Channels, note.Channels...)
			} else {
				notes.notes = append(notes.notes, note)
			}
		}
	}
	if len(failed) > 0 {
		notes.note(publish.FitFailed, failed, "The neighbourhood of these sensors could not be fitted, so edges among them are missing. Check them for gaps and absurd values.")
	}
	if w.agreement < leastAgreement {
		notes.note(publish.UnsteadyEdges, nil, fmt.Sprintf("Only %.0f%% of the edges show from both of their ends. "+
			"Something may move many sensors at once: record it and name it in --inputs, or fit a part of the network with --ignore.", 100*w.agreement))
	}
	if w.agreement < leastAgreement || float64(len(failed)) > (1-leastAgreement)*float64(len(w.nodes)) {
		u.Status = publish.StatusUnreliable
	}
	u.Diagnostics = append(u.Diagnostics, notes.notes...)
}
