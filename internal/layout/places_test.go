package layout

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestGlobeIsToScaleWithNorthUp(t *testing.T) {
	// At 60° a degree of longitude is half a degree of latitude. The second square straddles the date line.
	for _, lon := range []float64{10, 179.9} {
		var g Graph
		g.Locate("origin", Position{Lat: new(60.0), Lon: &lon})
		g.Locate("north", Position{Lat: new(60.1), Lon: &lon})
		g.Locate("east", Position{Lat: new(60.0), Lon: new(math.Remainder(lon+0.2, 360))})
		m := g.Draw(nil)
		origin := m.Nodes["origin"]
		if north, east := m.Metres*(origin.Y-m.Nodes["north"].Y), m.Metres*(m.Nodes["east"].X-origin.X); !(math.Abs(north-11_120) < 20 && math.Abs(east-11_120) < 20) {
			t.Errorf("at %g°, the sides are %.0f m and %.0f m, want 11,120", lon, north, east)
		}
	}
}

func TestSurveyKeepsItsShapeAndFindsRoomForTheRest(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for trial := range 200 {
		nodes, scale := 2+random.IntN(40), math.Pow(10, float64(random.IntN(13)-6))
		g, places := randomGraph(nodes, random.IntN(2*nodes)), map[string]complex128{}
		for i := range 1 + random.IntN(nodes) {
			x, y := scale*random.Float64(), scale*random.Float64()
			places[strconv.Itoa(i)] = complex(x, -y)
			g.Locate(strconv.Itoa(i), Position{X: &x, Y: &y})
		}
		m := g.Draw(nil)
		apart := func(a, b string) complex128 { return complex(m.Nodes[a].X-m.Nodes[b].X, m.Nodes[a].Y-m.Nodes[b].Y) }
		unit := complex(length(places["1"]-places["0"])/length(apart("1", "0")), 0)
		for a, spot := range m.Nodes {
			_, located := places[a]
			if !(spot.X >= 0 && spot.Y >= 0 && spot.X+spot.Y < 60) || spot.Guessed == located {
				t.Fatalf("trial %d: node %s is at %+v", trial, a, spot)
			}
			if located && len(places) > 1 && !(length(unit*apart(a, "0")-places[a]+places["0"]) < 1e-9*scale) {
				t.Fatalf("trial %d: node %s has left its place", trial, a)
			}
			for b := range m.Nodes {
				if !located && a != b && length(apart(a, b)) < 0.99*roomGuessed {
					t.Fatalf("trial %d: node %s crowds %s", trial, a, b)
				}
			}
		}
	}
}

func TestNodesThatShareAPlaceStayVisible(t *testing.T) {
	var g Graph
	for _, id := range []string{"temperature", "humidity"} {
		g.Locate(id, Position{Lat: new(48.0), Lon: new(2.0)})
	}
	if m := g.Draw(nil); !(distance(m.Nodes["temperature"], m.Nodes["humidity"]) > 0.2) || m.Metres != 0 {
		t.Errorf("got %+v", m)
	}
}

func BenchmarkPlace2000(b *testing.B) {
	g := randomGraph(2000, 4000)
	for b.Loop() {
		g.Place()
	}
}
