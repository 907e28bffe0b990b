package linalg

import (
	"slices"
	"sync"
)

// Winograd's F(4, 3), which is Toom and Cook's product at the points 0, ±1, ±2 and ∞,
// gets four lags of three rows from six products instead of twelve:
//
//	Σⱼ x(j)·x(j+l)ᵀ = Σₚ toLags[l, p] · (ofEarlier·x)ₚ·(ofLater·x)ₚᵀ
const groupRows, groupLags, groupPoints = 3, 4, 6

var (
	ofEarlier = [groupPoints * groupRows]float64{
		1, 0, 0,
		1, 1, 1,
		1, -1, 1,
		1, 2, 4,
		1, -2, 4,
		0, 0, 1,
	}
	ofLater = [groupPoints * groupPoints]float64{
		4, 0, -5, 0, 1, 0,
		0, -4, -4, 1, 1, 0,
		0, 4, -4, -1, 1, 0,
		0, -2, -1, 2, 1, 0,
		0, 2, -1, -2, 1, 0,
		0, 4, 0, -5, 0, 1,
	}
	toLags = [groupLags * groupPoints]float64{
		1. / 4, -1. / 6, -1. / 6, 1. / 24, 1. / 24, 0,
		0, -1. / 6, 1. / 6, 2. / 24, -2. / 24, 0,
		0, -1. / 6, -1. / 6, 4. / 24, 4. / 24, 0,
		0, -1. / 6, 1. / 6, 8. / 24, -8. / 24, 1,
	}
)

const (
	// Fewer channels or rows than these do not repay the transforms.
	fewestGroupedChannels, fewestGroupedRows = 96, 768
	// chunkGroups groups are transformed at a time, so that they stay in the cache.
	chunkGroups = 64
)

// AddLagProducts adds Σ x(k)·[x(k)ᵀ … x(k+lags−1)ᵀ], over k < count, to the n×(lags·n)
// matrix C. The rows x(k) have n values each, and follow each other in x.
func AddLagProducts(x []float64, n, count, lags int, c []float64, ldc int) {
	groups, grouped := count/groupRows, 0
	if n >= fewestGroupedChannels && count >= fewestGroupedRows {
		for ; grouped+groupLags <= lags; grouped += groupLags {
			addGroups(x, x[grouped*n:], n, groups, c[grouped*n:], ldc)
		}
	}
	if done := groups * groupRows; grouped > 0 && done < count {
		Gemm(true, false, n, grouped*n, count-done, 1, x[done*n:], n, x[done*n:], n, 1, c, ldc)
	}
	if grouped < lags {
		Gemm(true, false, n, (lags-grouped)*n, count, 1, x, n, x[grouped*n:], n, 1, c[grouped*n:], ldc)
	}
}

// addGroups adds four lags. The halves are fixed, so the result does not depend on the number of threads.
func addGroups(earlier, later []float64, n, groups int, c []float64, ldc int) {
	first, second := pointSums.Get().(*pointSum), pointSums.Get().(*pointSum)
	defer pointSums.Put(first)
	defer pointSums.Put(second)
	half := groups / 2
	var other sync.WaitGroup
	other.Go(func() { second.set(earlier[half*groupRows*n:], later[half*groupRows*n:], n, groups-half) })
	first.set(earlier, later, n, half)
	other.Wait()
	for _, s := range [...]*pointSum{first, second} {
		for i := range n {
			Gemm(false, false, groupLags, n, groupPoints, 1, toLags[:], groupPoints, s.sums[i*n:], n*n, 1, c[i*ldc:], n)
		}
	}
}

// pointSum holds an n×n sum of products for each point, and the workspace for it.
type pointSum struct{ sums, earlier, later []float64 }

var pointSums = sync.Pool{New: func() any { return new(pointSum) }}

func (s *pointSum) set(earlier, later []float64, n, groups int) {
	// A cache line between the points keeps them out of each other's sets.
	stride := chunkGroups*n + lineValues
	resize := func(values []float64, size int) []float64 { return slices.Grow(values[:0], size)[:size] }
	s.sums, s.earlier, s.later = resize(s.sums, groupPoints*n*n), resize(s.earlier, groupPoints*stride), resize(s.later, groupPoints*stride)
	for first, kept := 0, 0.0; first < groups; first, kept = first+chunkGroups, 1 {
		count := min(chunkGroups, groups-first)
		for g := range count {
			at := (first + g) * groupRows * n
			Gemm(false, false, groupPoints, n, groupRows, 1, ofEarlier[:], groupRows, earlier[at:], n, 0, s.earlier[g*n:], stride)
			Gemm(false, false, groupPoints, n, groupPoints, 1, ofLater[:], groupPoints, later[at:], n, 0, s.later[g*n:], stride)
		}
		for p := range groupPoints {
			Gemm(true, false, n, n, count, 1, s.earlier[p*stride:], n, s.later[p*stride:], n, kept, s.sums[p*n*n:], n)
		}
	}
}
