package transport

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/solve/series"
)

const (
	// Each grid of the search is coarsening times coarser than the last. It is searched over gridLags
	// of its rows, but for the finest and dearest, which takes as many as the regression.
	coarsening, gridLags = 4, 64
	// A grid needs fewestGridRows, and there are mostGrids at most: they reach 4,096 rows.
	fewestGridRows, mostGrids = 96, 4
	// surpriseLags is the order of the autoregression whose errors are a channel's surprises.
	surpriseLags = 4
	// greatestSurprise, in deviations, keeps one spike from making a correlation.
	greatestSurprise = 4
	// An arrival is sharp if the finest grid shows sharpShare of its correlation.
	sharpShare = 0.7
)

// Arrival says that a source's surprises show at a target so many rows later.
type Arrival struct {
	Source, Target, Lag int
	// Clearest says that no other channel foretells the target better, at any lag.
	Clearest bool
	// score is the correlation in standard errors, on the grid where it is clearest.
	score float64
	grid  int
	// spread says that it is not sharp, and was found two grids up or more.
	spread bool
}

// Arrivals returns the pairs whose surprises are most alike at a lag beyond near rows, the clearest first.
func Arrivals(s *series.Series, near int, falseRate float64) []Arrival {
	width := s.Width()
	far, instant := make([]Arrival, width*width), make([]float64, width*width)
	leader := make([]Arrival, width)
	var grids []*series.Series
	for stride := 1; len(grids) < mostGrids; stride *= coarsening {
		rows, _ := s.Runs()
		if rows < fewestGridRows {
			break
		}
		grid := surprises(s)
		reach := min(gridLags, rows/coarsening)
		if stride == 1 {
			reach = mostLags
		}
		for lag := range reach + 1 {
			sums := grid.Products(lag)
			for at, sum := range sums {
				target, source := at/width, at%width
				score := math.Abs(sum) / math.Sqrt(float64(rows))
				if lag > 0 && source != target && score > leader[target].score {
					leader[target] = Arrival{Source: source, score: score}
				}
				switch {
				case lag*stride <= near:
					instant[at] = max(instant[at], score)
				// A coarse row blurs a lag of up to two, which a finer grid has seen.
				case (stride == 1 || lag > 2) && score > far[at].score:
					far[at] = Arrival{Source: source, Target: target, Lag: lag, score: score, grid: len(grids)}
				}
			}
		}
		grids, s = append(grids, grid), s.Coarse(coarsening)
	}
	least := chance.Normal(falseRate/2, len(far)*gridLags*len(grids))
	var found []Arrival
	for at, a := range far {
		// What the target's own distant past foretells as well is a cycle, and no journey.
		cycle := far[a.Target*width+a.Target].score
		if a.Target < s.Sensors && a.score > max(least, cycle, instant[at], instant[a.Source*width+a.Target]) {
			a.Clearest = a.Source == leader[a.Target].Source
			if a.sharpen(grids); a.Lag > near {
				found = append(found, a)
			}
		}
	}
	slices.SortStableFunc(found, func(a, b Arrival) int { return cmp.Compare(b.score, a.score) })
	return found
}

// sharpen follows the peak down to the finest grid.
func (a *Arrival) sharpen(grids []*series.Series) {
	for level := a.grid; level > 0; level-- {
		grid, centre, best := grids[level-1], a.Lag*coarsening, -1.0
		width := grid.Width()
		for lag := max(centre-coarsening-1, 1); lag <= centre+coarsening; lag++ {
			sum := 0.0
			for k := lag; k < grid.Len(); k++ {
				sum += grid.Values[k*width+a.Target] * grid.Values[(k-lag)*width+a.Source]
			}
			if math.Abs(sum) > best {
				a.Lag, best = lag, math.Abs(sum)
			}
		}
		score := best / math.Sqrt(float64(grid.Len()))
		a.spread, a.score = a.grid > 1 && score < sharpShare*a.score, max(a.score, score)
	}
}

// surprises returns what each channel's own past does not foretell, at unit variance, and 0 where that is unknown.
func surprises(s *series.Series) *series.Series {
	s = s.Standardized()
	column := make([]float64, s.Len())
	for channel := range s.Width() {
		for k := range column {
			column[k] = s.Values[k*s.Width()+channel]
		}
		filter := whiteningFilter(column)
		for k := range column {
			surprise := math.NaN()
			if k >= surpriseLags && filter != nil {
				surprise = min(max(linalg.Dot(filter, column[k-surpriseLags:]), -greatestSurprise), greatestSurprise)
			}
			s.Values[k*s.Width()+channel] = surprise
		}
	}
	return s.Standardized().Filled()
}

// whiteningFilter returns the weights that take consecutive values to the last one's surprise, at unit variance, or nil.
func whiteningFilter(column []float64) []float64 {
	const size = surpriseLags + 1
	var sums [size * size]float64
	count := 0
	for k := 0; k+size <= len(column); k++ {
		if values := [size]float64(column[k:]); !slices.ContainsFunc(values[:], math.IsNaN) {
			count++
			for i, value := range values {
				for j := range i + 1 {
					sums[i*size+j] += value * values[j]
				}
			}
		}
	}
	factor, err := linalg.FactorLoaded(mat.NewDense(size, size, sums[:]), 1e-10)
	if err != nil || count < 4*size {
		return nil
	}
	filter := factor.Whiten(linalg.Identity(size)).RawRowView(surpriseLags)
	for i := range filter {
		filter[i] *= math.Sqrt(float64(count))
	}
	return filter
}
