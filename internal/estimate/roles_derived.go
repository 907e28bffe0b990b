package estimate

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/window"
)

const (
	// Two channels are one if this little of a reading's variance, and of a step's, sets them apart.
	// That allows for a copy that was converted to other units and rounded.
	duplicateLevel, duplicateStep = 1e-4, 5e-3
	// A plain sum or mean is known by its weights, and may leave this much of a step's variance to rounding.
	roundedStep = 0.2
)

// derivation says that a channel is a linear function of others.
type derivation struct {
	channel int
	sources []int
}

// dropDerived returns the channels that are neither copies of earlier ones nor, if asked, computed from several.
func (r *channelRoles) dropDerived(m *window.Moments, channels []int, computed bool) (kept []int) {
	if m.Columns < 30 {
		return channels
	}
	var places []int
	for _, channel := range channels {
		at, _ := slices.BinarySearch(m.Channels, channel)
		if original := slices.IndexFunc(places, func(other int) bool { return repeats(m, at, other) }); original >= 0 {
			r.derived = append(r.derived, derivation{channel, []int{kept[original]}})
		} else {
			kept, places = append(kept, channel), append(places, at)
		}
	}
	if !computed || m.Columns < 4*len(kept) {
		return kept
	}
	found := findComputed(m, places)
	// Where most channels follow from a few, too little drives the network.
	if 3*len(found) > len(kept) {
		return kept
	}
	r.derived = append(r.derived, found...)
	return slices.DeleteFunc(kept, func(channel int) bool {
		return slices.ContainsFunc(found, func(d derivation) bool { return d.channel == channel })
	})
}

// stepProduct sums the products of the steps of the channels at two places.
func stepProduct(m *window.Moments, i, j int) float64 {
	next := len(m.Channels)
	now, later := m.Scatter.RawRowView(i), m.Scatter.RawRowView(i+next)
	return now[j] + later[j+next] - now[j+next] - later[j]
}

// repeats reports whether the channel at place a is a linear function of that at b.
func repeats(m *window.Moments, a, b int) bool {
	apart := func(aa, ab, bb float64) float64 { return 1 - ab/aa*ab/bb }
	return apart(m.Scatter.At(a, a), m.Scatter.At(a, b), m.Scatter.At(b, b)) < duplicateLevel &&
		apart(stepProduct(m, a, a), stepProduct(m, a, b), stepProduct(m, b, b)) < duplicateStep
}

// findComputed factors the correlations of the steps, channel by channel. A pivot
// is what the earlier channels leave unexplained, so one near zero shows a relation.
func findComputed(m *window.Moments, places []int) (found []derivation) {
	var lower [][]float64
	var basis []int
	var scales []float64
	for _, place := range places {
		scale, row := math.Sqrt(stepProduct(m, place, place)), make([]float64, len(basis)+1)
		for i, other := range basis {
			row[i] = (stepProduct(m, place, other)/scale/scales[i] - linalg.Dot(lower[i][:i], row[:i])) / lower[i][i]
		}
		pivot := 1 - linalg.Dot(row, row)
		// The other side of the relation may be the one with the smaller steps.
		if pivot < 0.5 {
			if d, ok := relate(m, lower, row, slices.Concat(basis, []int{place}), slices.Concat(scales, []float64{scale}), pivot); ok {
				found = append(found, d)
				if d.channel != m.Channels[place] {
					rest := slices.DeleteFunc(slices.Clone(places), func(p int) bool {
						return slices.ContainsFunc(found, func(d derivation) bool { return d.channel == m.Channels[p] })
					})
					return append(found, findComputed(m, rest)...)
				}
				continue
			}
		}
		if pivot > 1e-9 {
			row[len(basis)] = math.Sqrt(pivot)
			lower, basis, scales = append(lower, row), append(basis, place), append(scales, scale)
		}
	}
	return found
}

// relate solves for the relation Σ wᵢ·yᵢ ≈ 0 that ends with the last of the places, and picks its computed member.
func relate(m *window.Moments, lower [][]float64, row []float64, places []int, scales []float64, pivot float64) (derivation, bool) {
	last, weights := len(places)-1, slices.Clone(row)
	for i := last - 1; i >= 0; i-- {
		weights[i] /= lower[i][i]
		for j, entry := range lower[i][:i] {
			weights[j] -= entry * weights[i]
		}
	}
	weights[last] = -1
	largest := max(slices.Max(weights), -slices.Min(weights))
	left := max(pivot, 0) / (largest * largest)
	var members []int
	var rising, falling []int
	for i, w := range weights {
		if math.Abs(w) < largest*max(0.02, 6*math.Sqrt(left/float64(m.Columns))) {
			continue
		}
		// Channels that nearly follow from each other anyway prove nothing.
		if i < last && lower[i][i]*lower[i][i] < min(max(10*left, 0.05), 0.25) {
			return derivation{}, false
		}
		if members, weights[i] = append(members, i), w/scales[i]; w > 0 {
			rising = append(rising, i)
		} else {
			falling = append(falling, i)
		}
	}
	// A sum or a mean stands alone on its side. Among a, b and a + b any would do, so the last goes.
	result, alike := last, func(i, j int) bool { return math.Abs(math.Abs(weights[i]/weights[j])-1) < 0.05 }
	if len(rising) == 1 && len(falling) > 1 && (len(members) > 3 || !alike(rising[0], last)) {
		result = rising[0]
	}
	members = slices.DeleteFunc(members, func(i int) bool { return i == result })
	if len(members) < 2 || left > roundedStep {
		return derivation{}, false
	}
	ratio := math.Abs(weights[result] / weights[members[0]])
	plain := !slices.ContainsFunc(members, func(i int) bool { return !alike(i, members[0]) }) &&
		(math.Abs(ratio-1) < 0.04 || math.Abs(ratio/float64(len(members))-1) < 0.04) && (len(members) > 2 || left < roundedStep/4)
	d := derivation{channel: m.Channels[places[result]]}
	for _, i := range members {
		d.sources = append(d.sources, m.Channels[places[i]])
	}
	return d, plain || left < duplicateStep
}
