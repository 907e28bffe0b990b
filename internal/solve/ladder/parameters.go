package ladder

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/internal/linalg"
)

const (
	// A link is part of the model from linkScore standard errors on, and a term if chance would show as much at termRate.
	linkScore, termRate = 3, 1e-3
	// Far from the maximum, an option must also be worth farShare of one node's part of the gap, or mostFarShare of it all.
	farShare, mostFarShare = 0.3, 0.025
	// In one step each node may gain leastCandidates links, or more as long as all gain no more than candidates.
	leastCandidates, candidates = 2, 48
	// scaleDoubt is the error granted to a node's scale where the data do not fix it, as when
	// a driver acts on that node alone. Otherwise its links would seem to vanish in that error.
	scaleDoubt = 0.15
	// fastest is the rate per row from which a node is as good as white.
	fastest = 8
	// longestColour bounds artanh φ, and so φ by 0.99.
	longestColour = 2.65
)

// parameter is one unknown of a step.
type parameter struct {
	// value points into the model that the step leads to, and from is where it starts.
	value    *float64
	from     float64
	jacobian jacobian
	limits
}

// limits bounds a parameter. Where the data say nothing of it, a step moves it by about reach at most.
type limits struct{ low, high, reach float64 }

var unbounded = limits{math.Inf(-1), math.Inf(1), 1}

// unknowns lists what a step may change.
type unknowns struct {
	*derivatives
	parameters []parameter
	start      []float64
	// terms are in the order in which they are tried. pairs names each of the links.
	terms, links []option
	pairs        []Link
	// gradient and information are those of all the rows, and jacobians has the J of a parameter in each row.
	gradient               []float64
	information, jacobians *mat.Dense
}

func (u *unknowns) add(values []float64, l limits, of func(k int) jacobian) []int {
	for k := range values {
		u.parameters = append(u.parameters, parameter{&values[k], values[k], of(k), l})
	}
	u.start = append(u.start, values...)
	return linalg.Span(len(u.parameters)-len(values), len(u.parameters))
}

// newUnknowns lists the parameters of next, which is a copy of the point's model.
func (d *derivatives) newUnknowns(next *Parameters, terms Terms) *unknowns {
	u, ofRates, byRates := &unknowns{derivatives: d}, d.ofRates(), d.rateGradient(d.residual)
	least := d.gap(0).excess() * min(farShare/float64(d.sensors()), mostFarShare)
	addRate := func(i, j int, l limits) []int {
		u.gradient = append(u.gradient, d.record.best.rows*byRates.At(i, j))
		return u.add(next.Rates.RawRowView(i)[j:j+1], l, func(int) jacobian { return ofRates(i, j) })
	}
	for i := range d.sensors() {
		addRate(i, i, limits{-1, fastest, 0.3})
	}
	u.pairs = d.promisingPairs(byRates)
	for _, pair := range u.pairs {
		u.links = append(u.links, option{addRate(pair.I, pair.J, limits{0, fastest, 0.3}), max(linkScore*linkScore, least)})
	}
	scale, size := d.ofNodes()
	scales := u.add(next.LogScales, unbounded, scale)
	u.add(next.Spread, limits{0, 1, 1}, d.ofSpread)
	noise := math.Sqrt(mat.Trace(d.pushes) / float64(d.sensors()))
	u.add(next.Noise, limits{math.Inf(-1), math.Inf(1), noise * noise}, d.ofNoise)
	u.add(next.Input, unbounded, d.ofInput)
	for k, driver := range next.Drivers {
		exposure, surprise := d.ofDriver(k)
		u.add(driver.Exposure, limits{math.Inf(-1), math.Inf(1), noise * 0.3}, exposure)
		u.add(driver.Surprise, unbounded, surprise)
	}
	addTerm := func(values []float64, l limits, of func(int) jacobian) {
		switch present := Present(values); {
		case present && terms != AnyTerms:
			u.add(values, l, of)
		case terms != SameTerms:
			u.terms = append(u.terms, option{u.add(values, l, of), max(least, float64(len(values))*chance.MeanSquare(termRate, 1, len(values)))})
		}
	}
	addTerm(next.LogSizes, limits{-5, 5, 1}, size)
	// On its own, θ would do the same as sensor noise.
	if d.Colour[0] > 0.3 || d.Colour[1] != 0 {
		addTerm(next.Colour[1:], limits{-0.95, 0.95, 0.3}, d.ofAll(d.ofColour(1)))
	}
	ofPole := d.ofColour(0)
	addTerm(next.Colour[:1], limits{0, longestColour, 0.3}, d.ofAll(ofPole))
	if d.Colour[0] > 0.1 || Present(d.OwnPoles) {
		addTerm(next.OwnPoles, limits{-longestColour, longestColour, 0.3}, ofPole)
	}
	u.measure()
	for _, k := range scales {
		u.information.Set(k, k, u.information.At(k, k)+1/(scaleDoubt*scaleDoubt))
	}
	return u
}

// promisingPairs returns the links, and for each node the further pairs that the gradient favours most.
func (d *derivatives) promisingPairs(gradient *mat.Dense) []Link {
	pairs := d.Links()
	for i := range d.sensors() {
		var others []Link
		for j := range d.sensors() {
			if pair := (Link{max(i, j), min(i, j)}); i != j && !slices.Contains(pairs, pair) {
				others = append(others, pair)
			}
		}
		slices.SortStableFunc(others, func(a, b Link) int { return cmp.Compare(gradient.At(a.I, a.J), gradient.At(b.I, b.J)) })
		pairs = append(pairs, others[:min(max(leastCandidates, candidates/d.sensors()), len(others))]...)
	}
	return pairs
}

// measure completes the gradient, and sets the Fisher information.
func (u *unknowns) measure() {
	residual, rows := u.residual, u.record.best.rows
	count, size := len(u.parameters), len(entries(residual))
	jacobians := make([]float64, count*size)
	for k, p := range u.parameters {
		own := jacobians[k*size : (k+1)*size]
		if p.jacobian(own); len(u.Drivers) > 0 {
			u.removeDriven(own)
		}
		if k == len(u.gradient) {
			u.gradient = append(u.gradient, rows*linalg.Dot(own, entries(residual)))
		}
	}
	u.jacobians = mat.NewDense(count, size, jacobians)
	const band = 48
	u.information = mat.NewDense(count, count, nil)
	for first := 0; first < count; first += band {
		linalg.Gemm(false, true, count-first, min(band, count-first), size, rows, jacobians[first*size:], size, jacobians[first*size:], size,
			0, entries(u.information)[first*count+first:], count)
	}
	for i := range count {
		for j, value := range u.information.RawRowView(i)[:i] {
			u.information.Set(j, i, value)
		}
	}
}
