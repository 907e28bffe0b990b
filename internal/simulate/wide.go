package simulate

import (
	"math/rand/v2"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/publish"
)

// Wide is a leaky diffusion that disturbances drive, at a cost that grows with its edges.
// Its graph is a ring with one chord at every node.
type Wide struct {
	// Weights holds the edges by their ends, per second. It may be changed between recordings.
	Weights map[[2]int]float64
	// Weather is the standard deviation of a disturbance that all nodes share, beside their own of 1.
	Weather float64
	// Persistence is the share of a disturbance that is left a step later.
	Persistence float64

	ends          [][2]int
	state, pushes []float64
	row           int
	random        *rand.Rand
}

// NewWide returns a network of an even number of nodes.
func NewWide(nodes int, random *rand.Rand) *Wide {
	w := &Wide{Weights: map[[2]int]float64{}, state: make([]float64, nodes), pushes: make([]float64, nodes), random: random}
	link := func(a, b int) {
		if ends := [2]int{min(a, b), max(a, b)}; w.Weights[ends] == 0 {
			w.Weights[ends], w.ends = 0.5+random.Float64(), append(w.ends, ends)
		}
	}
	for i, order := 0, random.Perm(nodes); i < nodes; i++ {
		link(i, (i+1)%nodes)
		link(order[i], order[i^1])
	}
	return w
}

// Record runs the network for more rows of 100 ms, each in a few steps of Euler and Maruyama.
func (w *Wide) Record(rows int) *ingest.Batch {
	const period, steps, leak = 100 * time.Millisecond, 4, 0.2
	step := period.Seconds() / steps
	batch, flow, rates := new(ingest.Batch), make([]float64, len(w.state)), make([]float64, len(w.ends))
	for node := range w.state {
		batch.Channels = append(batch.Channels, NodeName(node))
	}
	for i, ends := range w.ends {
		rates[i] = w.Weights[ends] * step
	}
	for range rows {
		batch.Times, batch.Values = append(batch.Times, int64(w.row)*int64(period)), append(batch.Values, w.state...)
		w.row++
		for range steps {
			shared := w.Weather * w.random.NormFloat64()
			for node, value := range w.state {
				w.pushes[node] = w.Persistence*w.pushes[node] + w.random.NormFloat64() + shared
				flow[node] = w.pushes[node] - leak*step*value
			}
			for i, ends := range w.ends {
				moved := rates[i] * (w.state[ends[0]] - w.state[ends[1]])
				flow[ends[0]], flow[ends[1]] = flow[ends[0]]-moved, flow[ends[1]]+moved
			}
			for node, moved := range flow {
				w.state[node] += moved
			}
		}
	}
	return batch
}

// F1 scores edges against the network's own.
func (w *Wide) F1(edges []publish.Edge) float64 {
	truth := map[publish.Link]bool{}
	for ends, weight := range w.Weights {
		if weight > 0 {
			truth[publish.Link{Source: NodeName(ends[0]), Target: NodeName(ends[1])}] = true
		}
	}
	found := 0
	for _, edge := range edges {
		if truth[publish.Link{Source: edge.Source, Target: edge.Target}] {
			found++
		}
	}
	return 2 * float64(found) / float64(len(edges)+len(truth))
}
