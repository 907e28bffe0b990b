package layout

import (
	"maps"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func lattice(columns, rows int) *Graph {
	var g Graph
	for i := range columns * rows {
		g.Add(strconv.Itoa(i))
		if i%columns > 0 {
			g.Link(strconv.Itoa(i-1), strconv.Itoa(i))
		}
		if i >= columns {
			g.Link(strconv.Itoa(i-columns), strconv.Itoa(i))
		}
	}
	return &g
}

func randomGraph(nodes, links int) *Graph {
	var g Graph
	random := rand.New(rand.NewPCG(7, 7))
	for i := range nodes {
		g.Add(strconv.Itoa(i))
	}
	for range links {
		g.Link(strconv.Itoa(random.IntN(nodes)), strconv.Itoa(random.IntN(nodes)))
	}
	return &g
}

func star(leaves int) *Graph {
	var g Graph
	for i := range leaves {
		g.Link("hub", strconv.Itoa(i))
	}
	return &g
}

func distance(a, b Spot) float64 { return math.Hypot(a.X-b.X, a.Y-b.Y) }

func TestNodesKeepApartAndStayPut(t *testing.T) {
	graphs := map[string]*Graph{
		"empty": {}, "no edges": randomGraph(30, 0), "scattered": randomGraph(80, 50),
		"dense": randomGraph(25, 400), "chain": lattice(40, 1), "star": star(60), "pair": star(1),
	}
	for name, g := range graphs {
		spots := g.Place()
		if len(spots) != len(g.index) || !maps.Equal(spots, g.Place()) {
			t.Errorf("%s: the drawing lacks nodes or differs between calls", name)
		}
		for a, p := range spots {
			if !(p.X >= 0 && p.Y >= 0) {
				t.Errorf("%s: node %s is at %v", name, a, p)
			}
			for b, q := range spots {
				if a < b && distance(p, q) < 0.7 {
					t.Errorf("%s: nodes %s and %s are %.2f apart", name, a, b, distance(p, q))
				}
			}
		}
	}
}

func TestLatticeIsDrawnUnfolded(t *testing.T) {
	const columns, rows = 9, 5
	spots := lattice(columns, rows).Place()
	for i := range columns * rows {
		for j := range i {
			want := math.Hypot(float64(i%columns-j%columns), float64(i/columns-j/columns))
			if got := distance(spots[strconv.Itoa(i)], spots[strconv.Itoa(j)]); math.Abs(got/want-1) > 0.25 {
				t.Fatalf("nodes %d and %d are %.2f apart, want about %.2f", i, j, got, want)
			}
		}
	}
}

func TestChainIsCurledWithLabelsOutside(t *testing.T) {
	spots := lattice(21, 1).Place()
	if ends := distance(spots["0"], spots["20"]); ends > 12 {
		t.Errorf("the ends of 20 links are %.1f apart, want an arch", ends)
	}
	if top := spots["10"]; top.Y > 0.1 || math.Sin(top.Side) > -0.9 {
		t.Errorf("the middle node is %+v, want it on top with its label above", top)
	}
}

func TestNoLinkRunsThroughANode(t *testing.T) {
	for nodes := 10; nodes <= 30; nodes++ {
		g := randomGraph(nodes, 3*nodes/2)
		spots := g.Place()
		at := func(node int) complex128 { return complex(spots[strconv.Itoa(node)].X, spots[strconv.Itoa(node)].Y) }
		for from, neighbours := range g.neighbours {
			for _, to := range neighbours {
				for node := range nodes {
					z := (at(node) - at(from)) / (at(to) - at(from))
					aside := math.Abs(imag(z)) * length(at(to)-at(from))
					if node != from && node != to && real(z) > 0 && real(z) < 1 && aside < 0.15 {
						t.Errorf("of %d nodes, node %d is %.2f from the link %d–%d", nodes, node, aside, from, to)
					}
				}
			}
		}
	}
}

func BenchmarkPlace1024(b *testing.B) {
	g := lattice(32, 32)
	for b.Loop() {
		g.Place()
	}
}

func TestLargeLatticeUnfoldsFromASampleOfPairs(t *testing.T) {
	const side = 40
	spots := lattice(side, side).Place()
	at := func(column, row int) Spot { return spots[strconv.Itoa(side*row+column)] }
	for _, diagonal := range []float64{distance(at(0, 0), at(side-1, side-1)), distance(at(0, side-1), at(side-1, 0))} {
		if diagonal < 1.2*side {
			t.Errorf("a diagonal of %d nodes is only %.1f long", side, diagonal)
		}
	}
	for i := range side * (side - 1) {
		if link := distance(spots[strconv.Itoa(i)], spots[strconv.Itoa(i+side)]); link < clearance/2 || link > 2.5 {
			t.Fatalf("the link from node %d is %.1f long", i, link)
		}
	}
}
