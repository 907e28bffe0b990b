package estimate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/internal/solve/transport"
	"github.com/topowatch/topowatch/publish"
)

const (
	// A flow's doubts add up, the unsteady edges with unsteadyWeight, and it is trusted up to mostDoubt.
	unsteadyWeight, mostDoubt = 3, 0.55
	// A graph with mostMutual of its edges both ways is a diffusion.
	mostMutual = 0.75
	// Travel times are looked for in arrivalRows rows of arrivalSensors sensors, from clearTravel rows on.
	arrivalRows, arrivalSensors, clearTravel = 2048, 12, 3
)

// solveDirected gives rates where a first-order model holds, and otherwise gains and travel times.
func (p *problem) solveDirected(firstOrder estimator, h hint) (*solution, error) {
	if h.binding {
		return p.choose([]estimator{firstOrder, flow{}}, h)
	}
	rates, err := p.choose([]estimator{firstOrder}, h)
	if !p.allowsOtherDynamics() || err == nil && rates.adequacy == adequate && p.isDriven() && len(rates.graph.Edges) >= p.data.Sensors/2 {
		return rates, err
	}
	gains, gainsErr := p.choose([]estimator{flow{}}, h)
	if gainsErr != nil || err == nil && p.prefersRates(rates, gains) {
		return rates, err
	}
	return gains, nil
}

// isDriven reports whether most nodes may have a known input, which makes rates safe from whatever else moves the readings.
func (p *problem) isDriven() bool { return 2*p.data.Inputs >= p.data.Sensors }

// prefersRates reports whether a first-order graph stands: nothing travels for
// long, and unless inputs drive the network, the flow has much the same edges.
func (p *problem) prefersRates(rates, gains *solution) bool {
	travelling, common := 0, 0
	for _, edge := range gains.graph.Edges {
		if gains.delays.At(edge.Target, edge.Source) >= clearTravel*p.data.Period {
			travelling++
		}
		if slices.ContainsFunc(rates.graph.Edges, func(e construct.Edge) bool { return e.Source == edge.Source && e.Target == edge.Target }) {
			common++
		}
	}
	if rates.unreliable || len(rates.graph.Edges) == 0 || 4*travelling > len(gains.graph.Edges) {
		return false
	}
	agrees := 5*common >= 4*max(len(rates.graph.Edges), len(gains.graph.Edges))
	return p.isDriven() || agrees && (rates.adequacy == adequate || !gains.unreliable)
}

// flow finds who leads whom, and by how long.
type flow struct{}

func (flow) Made(h hint) bool { return h.dynamics == publish.Transport }

func (flow) Fit(p *problem, h hint) (*solution, error) {
	result, err := transport.Fit(p.series(), linksOf(h.startFor(p.ids(), publish.PredictionError)), p.spec.FalseEdgeRate)
	if err != nil {
		return nil, err
	}
	s := flowSolution(result)
	p.explainFlow(s, result)
	return s, nil
}

func (flow) Refit(p *problem, h hint) (*solution, error) {
	start := h.startFor(p.ids(), publish.PredictionError)
	if start == nil {
		return nil, errDeclined
	}
	result, err := transport.Refit(p.series(), layoutOf(start), linksOf(start), p.spec.FalseEdgeRate)
	if err != nil {
		return nil, err
	}
	return flowSolution(result), nil
}

func flowSolution(r *transport.Result) *solution {
	g := &construct.Graph{
		Weight: r.Gain, StdErr: r.StdErr, Score: r.Score, Fit: r.Fit,
		Convergence: construct.Convergence{Iterations: r.Rounds, Converged: true},
	}
	for _, link := range r.Links {
		i, j := link.Target, link.Source
		g.Edges = append(g.Edges, construct.Edge{Source: j, Target: i, Weight: r.Gain.At(i, j), StdErr: r.StdErr.At(i, j)})
	}
	g.Next = &construct.Start{Edges: slices.Clone(g.Edges), Nuisance: []float64{float64(r.Layout.Stride), float64(r.Layout.Lags)}}
	for _, shift := range r.Layout.Shifts {
		g.Next.Nuisance = append(g.Next.Nuisance, float64(shift.Source), float64(shift.Target), float64(shift.Rows))
	}
	return &solution{graph: g, estimator: publish.PredictionError, dynamics: publish.Transport, unit: publish.Gain, delays: r.Delay, adequacy: adequate}
}

// layoutOf reads a start that flowSolution has just made. Only refits need one, and they never follow a restart.
func layoutOf(start *construct.Start) (layout transport.Layout) {
	layout.Stride, layout.Lags = int(start.Nuisance[0]), int(start.Nuisance[1])
	for shift := range slices.Chunk(start.Nuisance[2:], 3) {
		layout.Shifts = append(layout.Shifts, transport.Shift{Source: int(shift[0]), Target: int(shift[1]), Rows: int(shift[2])})
	}
	return layout
}

func linksOf(start *construct.Start) (links []transport.Link) {
	for _, edge := range cmp.Or(start, new(construct.Start)).Edges {
		links = append(links, transport.Link{Source: edge.Source, Target: edge.Target})
	}
	return links
}

func (p *problem) explainFlow(s *solution, r *transport.Result) {
	d := r.Doubts
	doubt := unsteadyWeight*d.Unsteady + d.Replaceable + d.Simultaneous
	weighs := func(share float64) bool { return doubt > mostDoubt && 3*share >= min(doubt, 1) }
	const undirected = " If heat or the like spreads both ways here, drop --graph directed."
	if weighs(d.Replaceable) {
		s.note(publish.CommonDriver, nil, "The sources of these edges can stand in for each other, as when all sensors follow one driver, so many edges may be false."+undirected)
	}
	if weighs(d.Simultaneous) {
		s.note(publish.Undersampled, nil, "Much of what the sensors share reaches them within one period, where it has no direction, so edges may be missing or false. Sample faster."+undirected)
	}
	if weighs(unsteadyWeight * d.Unsteady) {
		s.note(publish.UnsteadyEdges, nil, fmt.Sprintf(
			"The halves of the rows disagree on %.0f%% of the edges. Use more rows; --all-pairs ranks the likeliest edges meanwhile.", 100*d.Unsteady))
	}
	if d.Mutual >= mostMutual {
		s.note(publish.ModelMismatch, nil, "Nearly all of these edges run both ways, so they show no direction of flow. Drop --graph directed to fit a diffusion.")
	}
	s.unreliable = len(s.notes) > 0
	if slices.ContainsFunc(r.Links, func(l transport.Link) bool { return l.Inverse }) {
		s.note(publish.ModelMismatch, nil, "On these edges the target falls when the source rises, and the weight gives only the size of the gain: "+p.nameInverse(r.Links)+".")
	}
}

// nameInverse lists the first few inverse links.
func (p *problem) nameInverse(links []transport.Link) string {
	const most = 10
	var names []string
	for _, link := range links {
		if link.Inverse {
			names = append(names, p.nodes[link.Source].ID+" → "+p.nodes[link.Target].ID)
		}
	}
	if len(names) > most {
		names = append(names[:most], fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(names, ", ")
}

// noteTravelTimes says of an undirected graph if the readings travel.
func (p *problem) noteTravelTimes(s *solution) {
	if !p.allowsOtherDynamics() {
		return
	}
	rows := p.newestRows(arrivalRows, arrivalSensors)
	var targets []int
	linked := 0
	for _, a := range transport.Arrivals(rows, clearTravel-1, p.spec.FalseEdgeRate) {
		if !a.Clearest {
			continue
		}
		targets = append(targets, a.Target)
		if slices.ContainsFunc(s.graph.Edges, func(e construct.Edge) bool {
			return e.Source == min(a.Source, a.Target) && e.Target == max(a.Source, a.Target)
		}) {
			linked++
		}
	}
	if slices.Sort(targets); 2*len(targets) >= rows.Sensors {
		s.note(publish.TravelTimes, pickNames(p.ids(), targets),
			"These sensors repeat what others read some rows earlier, as along a pipe or a river. Give --graph directed for the edges' directions, gains and travel times.")
		// The edges may still stand, if they are those along which the readings travel.
		s.unreliable = s.unreliable || linked < len(targets) || 2*len(s.graph.Edges) > 3*p.data.Sensors
	}
}
