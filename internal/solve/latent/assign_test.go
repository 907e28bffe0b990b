package latent

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/topowatch/topowatch/internal/simulate"
)

func TestAssignBeatsEveryPermutationAndMovesNoOtherNode(t *testing.T) {
	movable := []int{1, 2, 4, 5, 6}
	for seed := range uint64(50) {
		random, merits := simulate.Rand(seed), make([]float64, 7*7)
		for k := range merits {
			merits[k] = float64(random.IntN(19) - 9)
		}
		order := assign(7, movable, func(place, node int) float64 { return merits[7*place+node] })
		if order[0] != 0 || order[3] != 3 || !slices.Equal(slices.Sorted(slices.Values(order)), []int{0, 1, 2, 3, 4, 5, 6}) {
			t.Fatalf("seed %d: got %v", seed, order)
		}
		for _, other := range combin.Permutations(5, 5) {
			lead := 0.0
			for k, place := range movable {
				lead += merits[7*place+order[place]] - merits[7*place+movable[other[k]]]
			}
			if lead < 0 {
				t.Fatalf("seed %d: %v is worse than the permutation %v", seed, order, other)
			}
		}
	}
}
