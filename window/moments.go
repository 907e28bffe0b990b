package window

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Moments describes the Hankel columns z of a span. Place lag·len(Channels)+c
// of z holds the channel Channels[c] at that lag.
type Moments struct {
	// Channels lists, in rising order, the channels with enough values to take part.
	Channels []int
	Depth    int
	// Rows counts the rows that hold any sample, and Columns the Hankel columns used.
	Rows, Columns int
	// Used counts the rows that are part of a column.
	Used int
	// Effective is Columns, discounted for the values that were filled in.
	Effective float64
	// Mean is the mean of z, and Scatter is Σ (z − Mean)·(z − Mean)ᵀ. They are nil without columns.
	Mean    []float64
	Scatter *mat.Dense
	// Slow is the part of Scatter that a level and a slope for each stretch of
	// a few hundred rows explain. It has SlowTerms degrees of freedom.
	Slow      *mat.Dense
	SlowTerms int
	// Quality describes every channel that the span has seen, by channel.
	Quality []Quality
}

// Quality counts a channel's values.
type Quality struct {
	// Usable leaves out the Outliers, and the Frozen repeats of a sensor that got stuck.
	// Rows that come repaired are not screened, and have none of either.
	Usable, Outliers, Frozen int
	// Filled counts the missing values that were drawn from their law, given the values around them.
	Filled int
	// Min and Max bound the usable values.
	Min, Max float64

	sum float64
}

// Places returns where the given channels stand in z, lag by lag. Each must be in m.Channels.
func (m *Moments) Places(channels []int) []int {
	places := make([]int, 0, m.Depth*len(channels))
	for lag := range m.Depth {
		for _, channel := range channels {
			at, _ := slices.BinarySearch(m.Channels, channel)
			places = append(places, lag*len(m.Channels)+at)
		}
	}
	return places
}

// pool joins the moments of disjoint spans. It may build on own, and leaves the others as they are.
func pool(own *Moments, others []*Moments) *Moments {
	if len(others) == 0 {
		return own
	}
	channels, complete := commonChannels(append([]*Moments{own}, others...))
	total := own
	if slices.Equal(channels, own.Channels) {
		complete = slices.DeleteFunc(complete, func(part *Moments) bool { return part == own })
	} else {
		total = &Moments{Depth: own.Depth, Channels: channels}
		total.count(own)
	}
	for _, part := range others {
		total.count(part)
	}
	for _, part := range complete {
		total.add(part)
	}
	return total
}

// commonChannels gives up the channels that most columns lack, until at least
// half of the columns, or plenty, hold all the others. It returns those and their parts.
func commonChannels(parts []*Moments) ([]int, []*Moments) {
	var channels []int
	columns, held := 0, map[int]int{}
	for _, part := range parts {
		columns += part.Columns
		channels = append(channels, part.Channels...)
		for _, channel := range part.Channels {
			held[channel] += part.Columns
		}
	}
	slices.Sort(channels)
	channels = slices.Compact(channels)
	for len(channels) > 0 {
		var complete []*Moments
		kept := 0
		for _, part := range parts {
			if part.has(channels) {
				complete, kept = append(complete, part), kept+part.Columns
			}
		}
		if 2*kept >= columns || plenty(kept, columns, len(channels)) {
			return channels, complete
		}
		rarest := slices.MinFunc(channels, func(a, b int) int { return held[a] - held[b] })
		channels = slices.DeleteFunc(channels, func(channel int) bool { return channel == rarest })
	}
	return nil, nil
}

func (m *Moments) has(channels []int) bool {
	return !slices.ContainsFunc(channels, func(channel int) bool {
		_, found := slices.BinarySearch(m.Channels, channel)
		return !found
	})
}

// count adds the rows and the quality of part.
func (m *Moments) count(part *Moments) {
	m.Rows += part.Rows
	for channel, q := range part.Quality {
		if channel == len(m.Quality) {
			m.Quality = append(m.Quality, q)
			continue
		}
		total := &m.Quality[channel]
		total.Usable += q.Usable
		total.Outliers += q.Outliers
		total.Frozen += q.Frozen
		total.Filled += q.Filled
		total.Min, total.Max = math.Min(total.Min, q.Min), math.Max(total.Max, q.Max)
	}
}

// add pools the columns of part, which must hold all of m's channels. Each
// scatter is about its own mean, so only the small difference of the means is
// squared (Chan, Golub and LeVeque, 1983).
func (m *Moments) add(part *Moments) {
	if part.Columns == 0 {
		return
	}
	places := part.Places(m.Channels)
	if m.Columns == 0 {
		m.Mean = make([]float64, len(places))
		m.Scatter, m.Slow = mat.NewDense(len(places), len(places), nil), mat.NewDense(len(places), len(places), nil)
		m.SlowTerms = -1
	}
	share := float64(part.Columns) / float64(m.Columns+part.Columns)
	root := math.Sqrt(float64(m.Columns) * share)
	shift := make([]float64, len(places))
	for i, place := range places {
		difference := part.Mean[place] - m.Mean[i]
		m.Mean[i] += share * difference
		shift[i] = root * difference
	}
	addShifted(m.Scatter, part.Scatter, places, shift)
	addShifted(m.Slow, part.Slow, places, shift)
	m.Columns += part.Columns
	m.Used += part.Used
	m.Effective += part.Effective
	m.SlowTerms += part.SlowTerms + 1
}

// addShifted adds part[places, places] + shift·shiftᵀ to total.
func addShifted(total, part *mat.Dense, places []int, shift []float64) {
	shift = shift[:len(places)]
	for i, place := range places {
		to, from, own := total.RawRowView(i)[:len(places)], part.RawRowView(place), shift[i]
		if len(from) == len(to) {
			for j, value := range from {
				to[j] += value + own*shift[j]
			}
			continue
		}
		for j, other := range places {
			to[j] += from[other] + own*shift[j]
		}
	}
}

// renumber turns the places of a selection of channels into the channels themselves.
func (m *Moments) renumber(selection []int) {
	for i, place := range m.Channels {
		m.Channels[i] = selection[place]
	}
	quality := make([]Quality, selection[len(selection)-1]+1)
	for place, q := range m.Quality {
		quality[selection[place]] = q
	}
	m.Quality = quality
}
