package layout

import (
	"math"
	"math/cmplx"
	"slices"
)

// Position is a node's real place: on the globe in degrees, or on a plan. A pair that is not known is nil.
type Position struct{ Lat, Lon, X, Y *float64 }

// Frame lays a picture under the positions.
type Frame struct {
	// Width and Height give the picture's shape.
	Width, Height float64
	// Left, Top, Right and Bottom are the coordinates of its sides.
	Left, Top, Right, Bottom float64
}

// Box is a rectangle in a Map.
type Box struct {
	X      float64 `json:"x"`
	Y      float64 `json:"y"`
	Width  float64 `json:"width"`
	Height float64 `json:"height"`
}

const (
	metresPerDegree = 111_195
	// maxCoordinate keeps squares of distances finite.
	maxCoordinate = 1e100
	// roomShared is the distance between nodes that share a place, and roomGuessed that around a node without one.
	roomShared, roomGuessed = 0.25, 0.7
)

// Locate gives a node its real place, adding it if need be.
func (g *Graph) Locate(id string, p Position) {
	node := g.Add(id)
	if known(p.Lon, p.Lat) {
		g.onGlobe = append(g.onGlobe, site{node, complex(*p.Lon, *p.Lat)})
	}
	if known(p.X, p.Y) {
		g.onPlan = append(g.onPlan, site{node, complex(*p.X, *p.Y)})
	}
}

func known(a, b *float64) bool {
	return a != nil && b != nil && math.Abs(*a) < maxCoordinate && math.Abs(*b) < maxCoordinate
}

type site struct {
	node int
	at   complex128
}

// toScale draws the located nodes to scale, and the others beside their neighbours.
func (g *Graph) toScale(frame *Frame) Map {
	sites, metres := g.project(frame)
	var outline []complex128
	for _, s := range sites {
		outline = append(outline, s.at)
	}
	unit := usualDistance(outline)
	if frame != nil {
		outline = append(outline, 0, complex(frame.Width, frame.Height))
	}
	// Tight clusters that lie far apart would otherwise make a vast drawing.
	corner, size := bounds(outline)
	if unit = max(unit, max(real(size), imag(size))/(2*math.Sqrt(float64(len(sites)))+4)); unit == 0 {
		unit, metres = 1, 0
	}
	scaled := func(z complex128) complex128 { return (z - corner) / complex(unit, 0) }

	field := field{points: make([]complex128, len(g.neighbours)), placed: make([]bool, len(g.neighbours))}
	shared := map[complex128]int{}
	for _, s := range sites {
		field.put(s.node, scaled(s.at)+sunflower(shared[s.at], roomShared))
		shared[s.at]++
	}
	located := slices.Clone(field.placed)
	field.guess(g, imag(size)/unit+1)

	all := slices.Clone(field.points)
	if frame != nil {
		all = append(all, scaled(0))
	}
	origin, _ := bounds(all)
	for i := range field.points {
		field.points[i] -= origin
	}
	m := Map{Nodes: g.spots(field.points), Surveyed: true, Metres: metres * unit}
	for id, node := range g.index {
		spot := m.Nodes[id]
		spot.Guessed = !located[node]
		m.Nodes[id] = spot
	}
	if frame != nil {
		at := scaled(0) - origin
		m.Plan = &Box{real(at), imag(at), frame.Width / unit, frame.Height / unit}
	}
	return m
}

// project gives the sites with Y down, in the picture's units if there is one,
// and the length of a unit in metres where that is known.
func (g *Graph) project(frame *Frame) (sites []site, metres float64) {
	globe := len(g.onPlan) == 0 || frame == nil && len(g.onGlobe) >= len(g.onPlan)
	if sites = slices.Clone(g.onPlan); globe {
		sites = slices.Clone(g.onGlobe)
	}
	flatten := cmplx.Conj
	switch {
	case frame != nil:
		flatten = func(z complex128) complex128 {
			return complex(frame.Width*(real(z)-frame.Left)/(frame.Right-frame.Left), frame.Height*(imag(z)-frame.Top)/(frame.Bottom-frame.Top))
		}
	case globe:
		flatten, metres = equirectangular(sites), metresPerDegree
	}
	for i := range sites {
		sites[i].at = flatten(sites[i].at)
	}
	return sites, metres
}

// equirectangular is true to scale at the sites' middle, which may lie on the date line.
func equirectangular(sites []site) func(complex128) complex128 {
	const radians = math.Pi / 180
	var bearing complex128
	var latitude float64
	for _, s := range sites {
		bearing += cmplx.Rect(1, real(s.at)*radians)
		latitude += imag(s.at) / float64(len(sites))
	}
	longitude := cmplx.Phase(bearing) / radians
	return func(z complex128) complex128 {
		return complex(math.Remainder(real(z)-longitude, 360)*math.Cos(latitude*radians), -imag(z))
	}
}

// usualDistance is the median distance to the nearest other place, or 0 if there is only one.
func usualDistance(points []complex128) float64 {
	nearest := slices.Repeat([]float64{math.Inf(1)}, len(points))
	for i, a := range points {
		for _, b := range points {
			if a != b {
				nearest[i] = min(nearest[i], length(a-b))
			}
		}
	}
	slices.Sort(nearest)
	if median := nearest[len(nearest)/2]; !math.IsInf(median, 0) {
		return median
	}
	return 0
}

// sunflower is point k of a spiral from 0 whose points lie about room apart.
func sunflower(k int, room float64) complex128 {
	const goldenAngle = 2.399963229728653
	return cmplx.Rect(room*math.Sqrt(float64(k)), goldenAngle*float64(k))
}

// field holds the nodes that have been placed so far.
type field struct {
	points []complex128
	placed []bool
	taken  []complex128
}

func (f *field) put(node int, at complex128) {
	f.points[node], f.placed[node], f.taken = at, true, append(f.taken, at)
}

// guess puts each remaining node amid its neighbours, working outward from
// the placed ones. What no link leads to starts in a row at the height below.
func (f *field) guess(g *Graph, below float64) {
	_, size := bounds(f.taken)
	perRow, loose := max(int(real(size))+1, 6), 0
	for len(f.taken) < len(f.points) {
		before := len(f.taken)
		for node := range f.points {
			if centre, ok := f.amid(g.neighbours[node]); ok && !f.placed[node] {
				f.put(node, f.freeNear(centre))
			}
		}
		if len(f.taken) == before {
			f.put(slices.Index(f.placed, false), f.freeNear(complex(float64(loose%perRow), below+float64(loose/perRow))))
			loose++
		}
	}
}

func (f *field) amid(nodes []int) (centre complex128, ok bool) {
	count := 0.0
	for _, node := range nodes {
		if f.placed[node] {
			centre += f.points[node]
			count++
		}
	}
	return centre / complex(count, 0), count > 0
}

func (f *field) freeNear(centre complex128) complex128 {
	for k := 0; ; k++ {
		at := centre + sunflower(k, roomGuessed/2)
		if !slices.ContainsFunc(f.taken, func(z complex128) bool { return length(z-at) < roomGuessed }) {
			return at
		}
	}
}
