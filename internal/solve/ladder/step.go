package ladder

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// step is the minimum of the quadratic model of the deviance over the parameters that are free.
// The others are pinned. Pinning or freeing one takes a sweep of the information (Goodnight, 1979).
type step struct {
	*unknowns
	damping float64
	// slopes is half the gradient of the deviance, and change is that of the deviance.
	at, slopes []float64
	change     float64
	pinned     []bool
	// swept is minus the covariance among the free parameters, the information that
	// those leave among the pinned ones, and between the two kinds their regression.
	swept *mat.Dense
}

// newStep takes a step of Fisher scoring in the parameters that the model has
// now. It charges so much deviance for moving a parameter by its reach.
func (u *unknowns) newStep(damping float64) (*step, error) {
	s := &step{
		unknowns: u, damping: damping, at: slices.Clone(u.start), slopes: slices.Clone(u.gradient),
		pinned: make([]bool, len(u.parameters)), swept: mat.DenseCopyOf(u.information),
	}
	for _, o := range slices.Concat(u.terms, u.links) {
		for _, k := range o.members {
			s.pinned[k] = !o.taken(s.at)
		}
	}
	var free []int
	for k, p := range u.parameters {
		if s.swept.Set(k, k, s.swept.At(k, k)+damping/(p.reach*p.reach)); !s.pinned[k] {
			free = append(free, k)
		}
	}
	factor, err := linalg.FactorLoaded(linalg.Pick(s.swept, free, free), 0)
	if err != nil {
		return nil, err
	}
	cov, shared := factor.Inverse(), linalg.Pick(s.swept, free, linalg.Span(0, len(s.at)))
	whitened, regression := factor.Whiten(shared), factor.Solve(shared)
	s.swept.Sub(s.swept, linalg.Mul(whitened.T(), whitened))
	for a, k := range free {
		s.swept.SetRow(k, regression.RawRowView(a))
		s.swept.SetCol(k, regression.RawRowView(a))
		addScaled(s.slopes, -u.gradient[k], regression.RawRowView(a))
	}
	for a, k := range free {
		for b, other := range free {
			s.swept.Set(k, other, -cov.At(a, b))
			s.at[k] -= cov.At(a, b) * u.gradient[other]
		}
		s.slopes[k], s.change = 0, s.change+(s.at[k]-u.parameters[k].from)*u.gradient[k]
	}
	return s, nil
}

func (s *step) clone() *step {
	other := *s
	other.at, other.slopes, other.pinned, other.swept = slices.Clone(s.at), slices.Clone(s.slopes), slices.Clone(s.pinned), mat.DenseCopyOf(s.swept)
	return &other
}

// sweep turns a pinned parameter into a free one, or back.
func (s *step) sweep(k int) {
	shared := slices.Clone(s.swept.RawRowView(k))
	pivot := shared[k]
	for i, part := range shared {
		addScaled(s.swept.RawRowView(i), -part/pivot, shared)
	}
	for i, part := range shared {
		s.swept.Set(i, k, part/math.Abs(pivot))
		s.swept.Set(k, i, part/math.Abs(pivot))
	}
	s.swept.Set(k, k, -1/pivot)
	s.slopes[k], s.pinned[k] = 0, !s.pinned[k]
}

// pin fixes a parameter, and lets the free ones make up for it.
func (s *step) pin(k int, value float64) {
	if !s.pinned[k] {
		s.sweep(k)
	}
	move := value - s.at[k]
	s.change += move * (2*s.slopes[k] + move*s.swept.At(k, k))
	for i, part := range s.swept.RawRowView(k) {
		if s.pinned[i] {
			s.slopes[i] += move * part
		} else {
			s.at[i] -= move * part
		}
	}
	s.at[k] = value
}

// estimate returns the value and the variance that a parameter has when it is free.
func (s *step) estimate(k int) (value, variance float64) {
	if !s.pinned[k] {
		return s.at[k], -s.swept.At(k, k)
	}
	variance = 1 / max(s.swept.At(k, k), s.damping/(s.parameters[k].reach*s.parameters[k].reach))
	return s.at[k] - s.slopes[k]*variance, variance
}

// score is the estimate in standard errors.
func (s *step) score(k int) float64 {
	value, variance := s.estimate(k)
	return value / math.Sqrt(variance)
}

func (s *step) unpin(k int) {
	if value, _ := s.estimate(k); s.pinned[k] {
		s.pin(k, value)
		s.sweep(k)
	}
}

// confine pins the parameters that lie beyond their limits, each time the one that the step crosses first.
func (s *step) confine() {
	for {
		first, earliest, limit := -1, math.Inf(1), 0.0
		for k, p := range s.parameters {
			within := min(max(s.at[k], p.low), p.high)
			if share := (within - p.from) / (s.at[k] - p.from); !s.pinned[k] && within != s.at[k] && share < earliest {
				first, earliest, limit = k, share, within
			}
		}
		if first < 0 {
			return
		}
		s.pin(first, limit)
	}
}

func (s *step) free() (count int) {
	for _, pinned := range s.pinned {
		if !pinned {
			count++
		}
	}
	return count
}

// apply writes the step into the model that the parameters point to.
func (s *step) apply() {
	for k, p := range s.parameters {
		*p.value = s.at[k]
	}
}

// linearChange returns what the derivatives predict of the residual's change, for the model that the parameters point into.
func (s *step) linearChange() *mat.Dense {
	change := mat.NewDense(s.sensors(), s.v.columns, nil)
	for k, p := range s.parameters {
		addScaled(entries(change), *p.value-p.from, s.jacobians.RawRowView(k))
	}
	return change
}

// straighten takes the model that the parameters point into back to the floor of a bent valley, given its
// errors. It keeps the derivatives, and heeds only the predictable errors: the covariance would count those twice.
func (s *step) straighten(errors *mat.Dense) {
	n, width := errors.Dims()
	change := s.linearChange()
	change.Slice(0, n, 0, width-n).(*mat.Dense).Sub(errors.Slice(0, n, 0, width-n), s.errors.Slice(0, n, 0, width-n))
	slopes := make([]float64, len(s.parameters))
	for k, p := range s.parameters {
		if !s.pinned[k] {
			slopes[k] = s.gradient[k] + s.record.best.rows*linalg.Dot(s.jacobians.RawRowView(k), entries(change)) +
				s.damping*(*p.value-p.from)/(p.reach*p.reach)
		}
	}
	for k, p := range s.parameters {
		if !s.pinned[k] {
			*p.value = min(max(*p.value+linalg.Dot(s.swept.RawRowView(k), slopes), p.low), p.high)
		}
	}
}
