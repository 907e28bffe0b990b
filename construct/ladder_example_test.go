package construct_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/internal/simulate"
)

// Six rooms in a row lie under weather that nobody records. The plain likelihood takes it for links.
func ExampleLadder() {
	row, random := mat.NewDense(6, 6, nil), simulate.Rand(1)
	for room := range 5 {
		simulate.Link(row, room, room+1, 1)
	}
	data := rowsAsData(simulate.Disturbed(row, 0.5, random).Expose(5, simulate.Weather(random)).Record(20000), 6, 0, 20000)

	spec := construct.Spec{Kind: construct.Diffusion, StateMap: construct.Polynomial{0, -1}, FalseEdgeRate: 0.001}
	plain, err := construct.Likelihood(data, spec, nil)
	if err != nil {
		log.Fatal(err)
	}
	shortfall, err := plain.Shortfall(data)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("the plain model is adequate:", shortfall <= 1)

	graph, rung, err := construct.Ladder(data, spec, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("with %d driver it is: %t\n", len(graph.Next.Terms.Drivers), rung.Shortfall <= 1)
	for _, edge := range graph.Edges {
		fmt.Printf("%d-%d: %.0f per second\n", edge.Source, edge.Target, edge.Weight)
	}
	// Output:
	// the plain model is adequate: false
	// with 1 driver it is: true
	// 0-1: 1 per second
	// 1-2: 1 per second
	// 2-3: 1 per second
	// 3-4: 1 per second
	// 4-5: 1 per second
}
