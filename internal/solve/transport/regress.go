package transport

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
)

// noiseFloor is the variance of the white noise that every channel is taken to hold at least.
const noiseFloor = 1e-9

// regression explains a target's newest row by its own lags, followed by those of each source.
type regression struct {
	*lagged
	target  int
	sources []int
	places  []int
	factor  *linalg.Cholesky
	// shared is the whitened covariance of the lags with the newest row, and variance is what they leave of it.
	shared   *mat.Dense
	variance float64
}

// lagged holds the moments of the rows that a Layout names.
type lagged struct {
	Layout
	data *identify.Data
	// channels counts the sensors and the inputs. The shifted copies follow them in the data.
	channels int
}

// column returns the channel of the data in which the target sees a source, and the rows by which that is shifted.
func (l *lagged) column(target, source int) (channel, shift int) {
	if at := slices.IndexFunc(l.Shifts, func(s Shift) bool { return s.Target == target && s.Source == source }); at >= 0 {
		return l.channels + at, l.Shifts[at].Rows
	}
	return source, 0
}

func (l *lagged) place(channel, lag int) int { return (l.Lags-lag)*len(l.data.Scale) + channel }

// placesOf returns the places of the lags at which the target sees each source.
func (l *lagged) placesOf(target int, sources []int) []int {
	places := make([]int, 0, len(sources)*l.Lags)
	for _, source := range sources {
		channel, _ := l.column(target, source)
		for lag := 1; lag <= l.Lags; lag++ {
			places = append(places, l.place(channel, lag))
		}
	}
	return places
}

func (l *lagged) regress(target int, sources []int) (*regression, error) {
	places := l.placesOf(target, slices.Concat([]int{target}, sources))
	factor, err := linalg.FactorLoaded(linalg.Pick(l.data.Cov, places, places), noiseFloor)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", identify.ErrDegenerate, err)
	}
	now := l.place(target, 0)
	r := &regression{lagged: l, target: target, sources: sources, places: places, factor: factor, shared: factor.Whiten(linalg.Pick(l.data.Cov, places, []int{now}))}
	explained := r.shared.RawMatrix().Data
	r.variance = max(l.data.Cov.At(now, now)-linalg.Dot(explained, explained), 0) + noiseFloor
	return r, nil
}

func (r *regression) with(source int) (*regression, error) {
	return r.regress(r.target, append(slices.Clone(r.sources), source))
}

func (r *regression) without(source int) (*regression, error) {
	return r.regress(r.target, slices.DeleteFunc(slices.Clone(r.sources), func(other int) bool { return other == source }))
}

// others lists those of the first channels that the regression lacks.
func (r *regression) others(channels int) []int {
	return slices.DeleteFunc(linalg.Span(0, channels), func(source int) bool { return source == r.target || slices.Contains(r.sources, source) })
}

// bestOf returns the candidate that would explain most, by the Schur complement of its lags, or −1.
func (r *regression) bestOf(candidates []int) int {
	if len(candidates) == 0 {
		return -1
	}
	cov, places, now := r.data.Cov, r.placesOf(r.target, candidates), []int{r.place(r.target, 0)}
	cross := r.factor.Whiten(linalg.Pick(cov, r.places, places))
	shared := linalg.Pick(cov, places, now)
	shared.Sub(shared, linalg.Mul(cross.T(), r.shared))
	best, most := -1, 0.0
	for k, candidate := range candidates {
		from, to := k*r.Lags, (k+1)*r.Lags
		own, known := linalg.Pick(cov, places[from:to], places[from:to]), cross.RawMatrix().Data[from:]
		linalg.Gemm(true, false, r.Lags, r.Lags, len(r.places), -1, known, len(places), known, len(places), 1, own.RawMatrix().Data, r.Lags)
		factor, err := linalg.Factor(linalg.AddToDiagonal(own, noiseFloor))
		if err != nil { // the regression already holds all that this candidate says
			continue
		}
		whitened := factor.Whiten(mat.NewDense(r.Lags, 1, shared.RawMatrix().Data[from:to])).RawMatrix().Data
		if explained := linalg.Dot(whitened, whitened); explained > most {
			best, most = candidate, explained
		}
	}
	return best
}

func (r *regression) coefficients() []float64 {
	return r.factor.Solve(linalg.Pick(r.data.Cov, r.places, []int{r.place(r.target, 0)})).RawMatrix().Data
}

// freedom is the number of rows less the coefficients.
func (r *regression) freedom() float64 {
	return float64(max(r.data.Columns-(len(r.sources)+1)*r.Lags-1, 1))
}

// share is what r explains beyond a smaller regression, as the logarithm of the ratio of their variances.
func (r *regression) share(smaller *regression) float64 {
	return max(math.Log(smaller.variance/r.variance), 0)
}

// score turns the share of one of r's sources into a standard normal score, by the cube root of Wilson and Hilferty.
func (r *regression) score(share float64) float64 {
	lags := float64(r.Lags)
	spread := 2 / (9 * lags)
	return (math.Cbrt((r.freedom()+lags/2)*share/lags) - 1 + spread) / math.Sqrt(spread)
}
