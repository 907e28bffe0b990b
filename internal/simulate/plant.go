package simulate

import (
	"fmt"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/linalg"
)

// Plant steps x ← A·x + B·u + w and reads y = x + v at the observed nodes.
// Node i is named n<i>, and input i acts as u.n<i>.
type Plant struct {
	// B is nil for a plant without inputs.
	A, B   *mat.Dense
	Period time.Duration
	// StateNoise and SensorNoise are the standard deviations of w and v.
	StateNoise, SensorNoise float64
	// Observed lists the nodes with a sensor; nil means all.
	Observed []int
	// InputNames replaces the names of the inputs, unless it is nil.
	InputNames []string
	// Control may change the white inputs u of a row, having seen its readings y.
	Control func(row int, y, u []float64)
	// Disturb may add to the next state x.
	Disturb func(row int, x []float64)
	// Start is the time of the first row, in nanoseconds since the Unix epoch.
	Start  int64
	Random *rand.Rand

	fu    *mat.Dense
	state []float64
	row   int
}

// Diffusion returns a plant with dx/dt = −L·x + (L_u + I)·u for a second random
// graph L_u, a period of 100 ms and noises of 0.05.
func Diffusion(weights *mat.Dense, random *rand.Rand) *Plant {
	nodes, _ := weights.Dims()
	plant := &Plant{Period: 100 * time.Millisecond, StateNoise: 0.05, SensorNoise: 0.05, Random: random}
	plant.Hold(Laplacian(weights, -1, 0), Laplacian(Graph(nodes, random), 1, 1))
	return plant
}

// Hold sets A and B from dx/dt = f·x + fu·u, with u held between rows. fu may
// be nil. It panics if f is not finite.
func (p *Plant) Hold(f, fu *mat.Dense) {
	a, integral, err := linalg.Hold(f, p.Period.Seconds())
	if err != nil {
		panic(err)
	}
	p.A, p.B, p.fu = a, nil, fu
	if fu != nil {
		p.B = linalg.Mul(integral, fu)
	}
}

// Rewire makes the state follow dx/dt = −L·x for new weights, and keeps the fu of the last Hold.
func (p *Plant) Rewire(weights *mat.Dense) { p.Hold(Laplacian(weights, -1, 0), p.fu) }

// NodeName returns the name of a node.
func NodeName(node int) string { return fmt.Sprint("n", node) }

// Record runs the plant for more rows. The batch has the sensors, then the inputs.
func (p *Plant) Record(rows int) *ingest.Batch {
	nodes, _ := p.A.Dims()
	if p.state == nil {
		p.state = make([]float64, nodes)
	}
	observed, inputs := p.Observed, 0
	for node := 0; p.Observed == nil && node < nodes; node++ {
		observed = append(observed, node)
	}
	if p.B != nil {
		_, inputs = p.B.Dims()
	}
	batch := &ingest.Batch{Times: make([]int64, rows), Values: make([]float64, rows*(len(observed)+inputs))}
	for _, node := range observed {
		batch.Channels = append(batch.Channels, NodeName(node))
	}
	for input := range inputs {
		batch.Channels = append(batch.Channels, "u."+NodeName(input))
	}
	copy(batch.Channels[len(observed):], p.InputNames)
	next := make([]float64, nodes)
	for k := range rows {
		batch.Times[k] = p.Start + int64(p.row)*int64(p.Period)
		y, u := batch.Row(k)[:len(observed)], batch.Row(k)[len(observed):]
		for i, node := range observed {
			y[i] = p.state[node] + p.SensorNoise*p.Random.NormFloat64()
		}
		p.step(y, u, next)
		p.state, next = next, p.state
		p.row++
	}
	return batch
}

func (p *Plant) step(y, u, next []float64) {
	for i := range u {
		u[i] = p.Random.NormFloat64()
	}
	if p.Control != nil {
		p.Control(p.row, y, u)
	}
	for i := range next {
		next[i] = linalg.Dot(p.A.RawRowView(i), p.state) + p.StateNoise*p.Random.NormFloat64()
		if p.B != nil {
			next[i] += linalg.Dot(p.B.RawRowView(i), u)
		}
	}
	if p.Disturb != nil {
		p.Disturb(p.row, next)
	}
}
