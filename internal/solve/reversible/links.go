package reversible

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/internal/linalg"
)

const (
	// MajorCoupling is the coupling from which a link is a main path of its
	// nodes: that of a node with eight equal neighbours and no leak.
	MajorCoupling = 1.0 / 8
	// leastShare bounds a lesser link by the strongest at one of its ends. Whatever the
	// model omits, such as sensor noise, leaves faint links between a node's neighbours.
	leastShare = 1.0 / 4
	// unlinkedMisfit is about the most that independent sensors reach, unless they are smoother than φ can express.
	unlinkedMisfit = 2
	// unwhitened allows for what two lags leave of a sensor's own memory.
	unwhitened = 1.5
)

// Link joins nodes I < J.
type Link struct{ I, J int }

// Links returns the pairs that the data support, in order.
//
// A pair is a link if it stands out from the misfit at the family-wise error
// rate. On measured data the misfit can hide even main paths. So once the data
// show at that rate that there is a network, main paths need only stand out
// from sampling error, with a share √rate of false discoveries.
func (s *Solution) Links(pairs Pairs, rate float64) []Link {
	n := len(s.Scales)
	coupling := s.Coupling()
	var all []float64
	strongest := make([]float64, n)
	for i := range n {
		strongest[i] = slices.Max(coupling.RawRowView(i))
		all = append(all, pairs.Z.RawRowView(i)[:i]...)
	}
	misfit := pairs.Misfit()
	minor := misfit * chance.Normal(rate, len(all))
	major, unlinked := minor, misfit
	if s.Colour < maxColour {
		unlinked = min(misfit, unlinkedMisfit)
	}
	if standOut(all, unlinked, rate) || s.point.moments.dependent(rate) {
		major = chance.StepUp(all, math.Sqrt(rate))
	}
	var links []Link
	for i := range n {
		for j := i + 1; j < n; j++ {
			z, share := pairs.Z.At(i, j), coupling.At(i, j)
			matters := share > 0 && share >= leastShare*min(strongest[i], strongest[j])
			if matters && z >= minor || share >= MajorCoupling && z >= major {
				links = append(links, Link{i, j})
			}
		}
	}
	return links
}

// standOut tests standard scores against those of independent sensors. Their
// sum must stand out, and two of them alone, as very slow sensors all lean a little towards a link.
func standOut(z []float64, scatter, rate float64) bool {
	total, sure, threshold := 0.0, 0, scatter*chance.Normal(rate, len(z))
	for _, value := range z {
		if total += value; value > threshold {
			sure++
		}
	}
	return sure >= 2 && total > scatter*math.Sqrt(float64(len(z)))*chance.Normal(rate, 1)
}

// dependent tests against independent sensors without the model: whether any
// two surprise together, each given its own past.
func (m *Moments) dependent(rate float64) bool {
	n := m.sensors
	filters := m.ownFilters(make([]float64, span*n))
	threshold := unwhitened * chance.Normal(rate, n*(n-1)/2) / math.Sqrt(m.rows)
	for i := range n {
		for j := range i {
			correlation := 0.0
			for s, left := range filters[i] {
				for t, right := range filters[j] {
					correlation += left * right * m.lagged.At(s*n+i, t*n+j)
				}
			}
			if correlation > threshold {
				return true
			}
		}
	}
	return false
}

// Restrict returns the model that has only the given links, at their unbounded
// rates. Its diagonal keeps K·v unchanged for the positive v = K⁻¹·1, so that
// the slow modes stay slow and a stable network stays stable.
func (s *Solution) Restrict(pairs Pairs, links []Link) Network {
	p, n := s.point, len(s.Scales)
	shift := max(1/p.moments.rows-p.rates[0], 0)
	resolvent := linalg.FromEigen(p.vectors, apply(p.rates, func(rate float64) float64 { return 1 / (rate + shift) }))
	ones := slices.Repeat([]float64{1}, n)
	level := make([]float64, n)
	k := square(n)
	for i := range n {
		level[i] = linalg.Dot(resolvent.RawRowView(i), ones)
		k.Set(i, i, 1/level[i]-shift)
	}
	addLinks(k, level, pairs.Rate, links)
	return Network{k, s.Scales}
}

// Laplacian returns the model that has only the given links, the same leak at every node, and the given scales.
func Laplacian(pairs Pairs, links []Link, leak float64, scales []float64) Network {
	k := linalg.AddToDiagonal(square(len(scales)), leak)
	addLinks(k, slices.Repeat([]float64{1}, len(scales)), pairs.Rate, links)
	return Network{k, scales}
}

// addLinks adds links to k without changing k·level.
func addLinks(k *mat.Dense, level []float64, rates *mat.Dense, links []Link) {
	for _, link := range links {
		i, j := link.I, link.J
		rate := rates.At(i, j)
		setPair(k, i, j, -rate)
		k.Set(i, i, k.At(i, i)+rate*level[j]/level[i])
		k.Set(j, j, k.At(j, j)+rate*level[i]/level[j])
	}
}
