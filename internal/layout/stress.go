package layout

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// pair gives the hops between two nodes of one connected part.
type pair struct {
	i, j int
	hops float64
}

const (
	sweeps = 40
	// A small graph gets several starts, since one fold in it would stand out.
	maxStarts   = 12
	startBudget = 30_000
	// A large graph is placed by a sample of about so many pairs.
	pairBudget = 100_000
)

// draw places a connected part, given all of its pairs.
func draw(pairs []pair) []complex128 {
	if len(pairs) == 0 {
		return []complex128{0}
	}
	nodes := pairs[len(pairs)-1].i + 1
	random := rand.New(rand.NewPCG(1, 1))
	isChain := int(diameter(pairs)) == nodes-1
	pairs, reach := sample(pairs, random)
	var best []complex128
	least := math.Inf(1)
	for range min(1+startBudget/len(pairs), maxStarts) {
		points := descend(nodes, pairs, reach, random)
		if s := stress(points, pairs); s < least {
			best, least = points, s
		}
	}
	level(best)
	if isChain {
		// Stress hardly resists a chain's ripples, so the descent leaves some.
		for i, z := range best {
			best[i] = complex(real(z), 0)
		}
	}
	curl(best)
	spread(best, pairs)
	return best
}

// sample keeps every pair up to the hops in reach, and a farther one with the
// chance (reach/hops)². If each of those weighs as one at reach, the expected stress is that of all.
func sample(pairs []pair, random *rand.Rand) (kept []pair, reach float64) {
	reach = diameter(pairs)
	counts := make([]float64, int(reach)+1)
	for _, p := range pairs {
		counts[int(p.hops)]++
	}
	chance := func(hops float64) float64 { return min(reach*reach/(hops*hops), 1) }
	for ; reach > 1; reach = max(0.9*reach, 1) {
		expected := 0.0
		for hops, count := range counts {
			expected += count * chance(float64(hops))
		}
		if expected <= pairBudget {
			break
		}
	}
	return slices.DeleteFunc(pairs, func(p pair) bool { return p.hops > reach && random.Float64() > chance(p.hops) }), reach
}

func diameter(pairs []pair) float64 {
	return slices.MaxFunc(pairs, func(a, b pair) int { return cmp.Compare(a.hops, b.hops) }).hops
}

// stress is Σ (‖p_i − p_j‖/hops − 1)².
func stress(points []complex128, pairs []pair) float64 {
	sum := 0.0
	for _, p := range pairs {
		strain := length(points[p.i]-points[p.j])/p.hops - 1
		sum += strain * strain
	}
	return sum
}

// descend lowers the stress by stochastic gradient descent, one pair at a time.
// The step starts large enough to undo any fold and shrinks geometrically.
func descend(nodes int, pairs []pair, reach float64, random *rand.Rand) []complex128 {
	points := make([]complex128, nodes)
	for i := range points {
		points[i] = complex(random.Float64(), random.Float64())
	}
	const lastStep = 0.01
	firstStep := math.Pow(diameter(pairs), 2)
	for sweep := range sweeps {
		step := firstStep * math.Pow(lastStep/firstStep, float64(sweep)/(sweeps-1))
		random.Shuffle(len(pairs), func(a, b int) { pairs[a], pairs[b] = pairs[b], pairs[a] })
		for _, p := range pairs {
			hops := min(p.hops, reach)
			pull(points, p, p.hops, min(step/(hops*hops), 1))
		}
	}
	return points
}

// pull moves a pair the given share of the way to the given distance.
func pull(points []complex128, p pair, distance, share float64) {
	apart := points[p.i] - points[p.j]
	if apart == 0 {
		apart = 1e-6
	}
	move := apart * complex(share*(1-distance/length(apart))/2, 0)
	points[p.i] -= move
	points[p.j] += move
}

// length is cmplx.Abs without its slow guard against overflow.
func length(z complex128) float64 { return math.Sqrt(real(z)*real(z) + imag(z)*imag(z)) }
