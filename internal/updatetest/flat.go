package updatetest

import (
	"strings"

	"github.com/topowatch/topowatch/publish"
)

// flatPlan shows four rooms, and has a script that must never run.
const flatPlan = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 600 400" onload="top.injected = 1">
<script>top.injected = 1</script>
<path d="M10,10 H590 V390 H10 Z M300,10 V390 M10,200 H590" fill="#f2ede0" stroke="#444" stroke-width="6"/></svg>`

// FloorPlan returns the plan of [Flat], which is 12 m by 8 m with y up.
func FloorPlan() *publish.FloorPlan {
	plan, err := publish.ReadFloorPlan(strings.NewReader(flatPlan), 0, 8, 12, 0)
	if err != nil {
		panic(err)
	}
	return plan
}

// Flat returns an estimate of four rooms at their places and a hidden wall at none, which differs from its drawing in every way.
func Flat() *publish.Update {
	u := Chain("flat", 2, "kitchen", "hall", "study", "bedroom", "wall")
	for i, at := range [][2]float64{{3, 6}, {9, 6}, {9, 2}, {3, 2}} {
		u.Nodes[i].X, u.Nodes[i].Y = &at[0], &at[1]
	}
	u.Nodes[4].Observed = false
	for i := range u.Edges {
		u.Edges[i].Weight, u.Edges[i].StdErr = 3e-5*u.Edges[i].Weight, 1e-6
	}
	u.Dynamics, u.WeightUnit, u.Usage = "common_driver", publish.PerSecond, publish.Usage{Rows: 480, Missing: 12, Repaired: 3}
	u.Convergence.Distance, u.Convergence.RelativeStdErr = 0.021, 0.013
	u.Expected = &publish.Expected{
		Missing:    []publish.Link{{Source: "kitchen", Target: "bedroom"}},
		Unexpected: []publish.Link{{Source: "hall", Target: "study"}},
		Undecided:  []publish.Link{{Source: "kitchen", Target: "study"}, {Source: "hall", Target: "cellar"}},
	}
	return u
}
