package layout

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
)

const (
	// clearance is the distance that spread opens between any two nodes.
	clearance = 0.8
	// linkClearance is the distance that it opens between a node and others' links.
	linkClearance = 0.3
	// gutter separates the connected parts.
	gutter = 1.2
	// aspect is the ratio of width to height that pack aims at.
	aspect = 1.6
)

// level centres the points and turns their long axis, half the phase of Σ z², horizontal.
func level(points []complex128) {
	var centre, moment complex128
	for _, z := range points {
		centre += z / complex(float64(len(points)), 0)
	}
	for _, z := range points {
		moment += (z - centre) * (z - centre)
	}
	turn := cmplx.Rect(1, -cmplx.Phase(moment)/2)
	if real((points[0]-centre)*turn) > 0 {
		turn = -turn // The first node goes to the left, where reading starts.
	}
	for i, z := range points {
		points[i] = (z - centre) * turn
	}
}

// curl bends a thin part, such as a chain of sensors, into an arch. That fills
// a screen better, and an edge added later does not lie on top of the others.
func curl(points []complex128) {
	const minLength, minSlenderness, maxArc, minRadius = 1.5, 5, 1.25 * math.Pi, 1.3
	_, size := bounds(points)
	if real(size) < minLength || real(size) < minSlenderness*imag(size) {
		return
	}
	radius := max(real(size)/maxArc, minRadius)
	for i, z := range points {
		points[i] = cmplx.Rect(radius-imag(z), real(z)/radius-math.Pi/2)
	}
}

// spread scales the median distance to the nearest node to 1, then pushes apart what is still too close.
func spread(points []complex128, pairs []pair) {
	// Many nodes with the same neighbours can lie almost on one point.
	const minMedian = 0.05
	scale := complex(1/max(usualDistance(points), minMedian), 0)
	for i := range points {
		points[i] *= scale
	}
	links := slices.DeleteFunc(slices.Clone(pairs), func(p pair) bool { return p.hops > 1 })
	// A dense or large graph has no room for every node beside every link.
	const maxLinksPerNode, maxLinks = 3, 1000
	if len(links) > min(maxLinksPerNode*len(points), maxLinks) {
		links = nil
	}
	for sweep := range sweeps {
		// The last sweeps are left to the nodes' clearance, which matters more.
		if sweep < sweeps/2 {
			for _, link := range links {
				clearLink(points, link)
			}
		}
		clearNodes(points)
	}
}

// clearNodes goes from left to right, so that it need compare a node only with the next few.
func clearNodes(points []complex128) {
	order := make([]int, len(points))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(real(points[i]), real(points[j])) })
	for at, i := range order {
		for _, j := range order[at+1:] {
			if real(points[j]-points[i]) > 2*clearance {
				break
			}
			if length(points[i]-points[j]) < clearance {
				pull(points, pair{i: i, j: j}, clearance, 1)
			}
		}
	}
}

// clearLink pushes a link and the nodes that lie on it apart, lest they look joined.
func clearLink(points []complex128, link pair) {
	span := length(points[link.j] - points[link.i])
	if span == 0 {
		return
	}
	along := (points[link.j] - points[link.i]) / complex(span, 0)
	for k := range points {
		// In the link's own frame, the real part runs along it and the imaginary part across.
		at := (points[k] - points[link.i]) * cmplx.Conj(along)
		if k == link.i || k == link.j || real(at) <= 0 || real(at) >= span || math.Abs(imag(at)) >= linkClearance {
			continue
		}
		push := along * complex(0, (math.Copysign(linkClearance, imag(at))-imag(at))/2)
		points[k] += push
		points[link.i] -= push
		points[link.j] -= push
	}
}

// pack moves the drawings into rows, from the top left.
func pack(drawings [][]complex128) {
	var area, rowWidth float64
	for _, points := range drawings {
		_, size := bounds(points)
		area += (real(size) + gutter) * (imag(size) + gutter)
		rowWidth = max(rowWidth, real(size))
	}
	rowWidth = max(rowWidth, math.Sqrt(aspect*area))
	var x, y, rowHeight float64
	for _, points := range drawings {
		corner, size := bounds(points)
		if x > 0 && x+real(size) > rowWidth {
			x, y, rowHeight = 0, y+rowHeight+gutter, 0
		}
		for i, z := range points {
			points[i] = z - corner + complex(x, y)
		}
		x += real(size) + gutter
		rowHeight = max(rowHeight, imag(size))
	}
}

func bounds(points []complex128) (corner, size complex128) {
	low, high := points[0], points[0]
	for _, z := range points {
		low = complex(min(real(low), real(z)), min(imag(low), imag(z)))
		high = complex(max(real(high), real(z)), max(imag(high), imag(z)))
	}
	return low, high - low
}
