package estimate

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/publish"
)

const (
	// Clocks are compared over the newest comparedRows, of at most comparedChannels, at up to mostShifts multiples of a shift.
	comparedRows, comparedChannels, mostShifts = 8192, 128, 14
	// A shift of fewer rows cannot be told from the network's own lags.
	leastShift = 4
)

// compareClocks names the channels that move with the others only some whole hours earlier or
// later or, if a clock is drifting, some rows. In a directed graph such a lag is a travel time.
func (e *estimation) compareClocks(r channelRoles, drifting bool) []publish.Diagnostic {
	channels := slices.Concat(r.sensors, r.inputs)
	shift, remedy := int(time.Hour.Round(e.Period)/e.Period), "Log in UTC. If it is a travel time, give --graph directed."
	if drifting {
		shift, remedy = leastShift, "Synchronise the clocks or, if their times are right, give --no-repair clocks."
	}
	from := max(e.From, e.To-comparedRows)
	shifts := min(mostShifts, int(e.To-from)/2/max(shift, 1))
	if e.settings.Skip.Clocks || e.settings.Kind == construct.Directed || shift < leastShift || shifts == 0 || len(channels) > comparedChannels {
		return nil
	}
	moves := e.fluctuationsOf(channels, from, shift)
	group, lags := groupByClock(len(channels), moves.bestLags(shift, shifts), func(pairs []int, lag int) bool {
		return drifting || moves.peaksAt(pairs, lag*shift, shift)
	})
	var notes []publish.Diagnostic
	for lag := -shifts; lag <= shifts; lag++ {
		var names []string
		for i, channel := range channels {
			if lag != 0 && lags[group[i]] == lag {
				names = append(names, r.names[channel])
			}
		}
		way := "ahead of"
		if lag < 0 {
			way = "behind"
		}
		if len(names) > 0 {
			notes = append(notes, publish.Diagnostic{Code: publish.ClockOffset, Channels: names, Message: fmt.Sprintf(
				"The clock of these channels seems to be %s %s that of the others, so their edges are lost or wrong. %s",
				time.Duration(max(lag, -lag)*shift)*e.Period, way, remedy)})
		}
	}
	return notes
}

// fluctuations holds rows of channels that have unit variance, and what each remembers of the row before last.
// Sharp holds the same by channel, without the smoothing.
type fluctuations struct {
	width          int
	values, memory []float64
	sharp          [][]float64
}

// fluctuationsOf returns what each channel's own last value does not predict, bounded, and smoothed over
// a few rows. What lasts longer than a shift looks alike at every lag, and is taken out.
func (e *estimation) fluctuationsOf(channels []int, from int64, shift int) fluctuations {
	n, rows := len(channels), int(e.To-from)
	s := fluctuations{n, slices.Repeat([]float64{math.NaN()}, n*rows), make([]float64, n), make([][]float64, n)}
	for index, values := range e.Window.Rows(from, e.To) {
		for i, channel := range channels {
			if channel < len(values) {
				s.values[int(index-from)*n+i] = values[channel]
			}
		}
	}
	const pole = 0.7
	column := make([]float64, rows)
	for i := range n {
		for k := range column {
			column[k] = s.values[k*n+i]
		}
		persistence := standardise(column, 1)
		for k := rows - 1; k > 0; k-- {
			column[k] -= persistence * column[k-1]
		}
		column[0] = math.NaN()
		standardise(column, 1)
		var once, smooth, trend float64
		s.sharp[i] = make([]float64, rows)
		for k, v := range column {
			if !math.IsNaN(v) {
				s.sharp[i][k] = min(max(v, -3), 3)
			}
			once = pole*once + s.sharp[i][k]
			smooth = pole*smooth + once
			trend += (smooth - trend) / float64(2*shift)
			column[k] = smooth - trend
		}
		s.memory[i] = standardise(column, 2)
		for k, v := range column {
			s.values[k*n+i] = v
		}
	}
	return s
}

// standardise gives the values other than NaN zero mean and unit variance, and returns their correlation at a lag.
func standardise(x []float64, lag int) float64 {
	var count, mean, squares, products, pairs float64
	for _, v := range x {
		if !math.IsNaN(v) {
			count, mean = count+1, mean+v
		}
	}
	mean /= max(count, 1)
	for _, v := range x {
		if !math.IsNaN(v) {
			squares += (v - mean) * (v - mean)
		}
	}
	scale := 1 / max(math.Sqrt(squares/max(count, 1)), 1e-150)
	for k := range x {
		if x[k] = (x[k] - mean) * scale; k >= lag && !math.IsNaN(x[k]*x[k-lag]) {
			products, pairs = products+x[k]*x[k-lag], pairs+1
		}
	}
	return min(products/max(pairs, 1), 0.999)
}

// lagged is the multiple of the shift at which a pair is most correlated. Score is
// the square of that correlation in standard errors, and rival the next best.
type lagged struct {
	lag          int
	score, rival float64
}

// lead is by how many standard errors the best lag beats the next.
func (l lagged) lead() float64 { return math.Sqrt(l.score) - math.Sqrt(l.rival) }

// bestLags returns, at i·width + j, by how many shifts channel i comes after j.
func (s fluctuations) bestLags(shift, shifts int) []lagged {
	n := s.width
	best, products := make([]lagged, n*n), make([]float64, n*n)
	note := func(pair *lagged, lag int, score float64) {
		if pair.rival = max(pair.rival, min(score, pair.score)); score > pair.score {
			pair.lag, pair.score = lag, score
		}
	}
	for lag := range shifts + 1 {
		// Every second row tells nearly as much as all.
		count := (len(s.values)/n - lag*shift) / 2
		linalg.Gemm(true, false, n, n, count, 1, s.values[lag*shift*n:], 2*n, s.values, 2*n, 0, products, n)
		for at, product := range products {
			i, j := at/n, at%n
			// Bartlett's variance of the correlation of two autoregressions.
			shared := max(s.memory[i]*s.memory[j], 0)
			score := product * product / float64(count) * (1 - shared) / (1 + shared)
			if note(&best[at], lag, score); lag > 0 {
				note(&best[j*n+i], -lag, score)
			}
		}
	}
	return best
}

// peaksAt reports whether pairs, given as i·width + j, move together more at about a lag of so many rows than at once or
// at the lags around it. Smoothing lets a slow response, a cycle or a travel time pass for the nearest whole hour.
func (s fluctuations) peaksAt(pairs []int, lag, shift int) bool {
	strength := func(lag int) (sum float64) {
		for _, at := range pairs {
			later, earlier := s.sharp[at/s.width], s.sharp[at%s.width]
			if lag < 0 {
				later, earlier = earlier, later
			}
			count := max(len(later)-max(lag, -lag), 0)
			sum += math.Pow(linalg.Dot(later[len(later)-count:], earlier[:count]), 2)
		}
		return sum
	}
	peak, rival := strength(lag), max(strength(-1), strength(0), strength(1))
	for d := 1; d <= shift/2; d += 1 + d/4 {
		if around := max(strength(lag-d), strength(lag+d)); d <= 1+shift/30 {
			peak = max(peak, around)
		} else {
			rival = max(rival, around)
		}
	}
	return peak > rival
}

// groupByClock joins the channels that plainly move at the same time. It returns each channel's group and, by
// group, the lag behind the largest. Several pairs must agree on it, as those of a logger do and travel times do not.
func groupByClock(n int, pairs []lagged, sharp func(pairs []int, lag int) bool) (group, lags []int) {
	const plain, notable, decisive = 20, 9, 30
	group, lags = linalg.Span(0, n), make([]int, n)
	for at, pair := range pairs {
		if from, to := group[at/n], group[at%n]; pair.lag == 0 && pair.score > plain && pair.lead() > 2 && from != to {
			for i := range group {
				if group[i] == from {
					group[i] = to
				}
			}
		}
	}
	sizes := make([]int, n)
	for _, g := range group {
		sizes[g]++
	}
	main := slices.Index(sizes, slices.Max(sizes))
	for g, size := range sizes {
		var evidence [2*mostShifts + 1]float64
		var votes [len(evidence)][]int
		for at := 0; at < len(pairs) && size > 0 && g != main && sizes[main] > 1; at++ {
			if pair := pairs[at]; group[at/n] == g && group[at%n] == main && pair.score > notable && pair.lead() > 1.5 {
				evidence[pair.lag+mostShifts] += pair.score - notable
				votes[pair.lag+mostShifts] = append(votes[pair.lag+mostShifts], at)
			}
		}
		if at := slices.Index(evidence[:], slices.Max(evidence[:])); evidence[at] > decisive && len(votes[at]) > 1 && sharp(votes[at], at-mostShifts) {
			lags[g] = at - mostShifts
		}
	}
	return group, lags
}
