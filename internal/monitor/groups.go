package monitor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/topowatch/topowatch/internal/linalg"
)

const (
	// narrow is the most channels of which every one is tried as a predictor of every sensor.
	narrow = 64
	// In a wider network a sensor has mostNeighbours candidates. A fit renews those of searchedSensors sensors.
	mostNeighbours, searchedSensors = 8, 128
	// A search needs searchRows rows to be trusted beyond the next fit, or else half a window.
	searchRows = 768
)

// group is some sensors, and the channels that may predict them. Those include the sensors.
type group struct{ sensors, channels []int }

// neighbourhood is the candidates of a wide network. Finding them takes a
// product of all pairs, so they are remembered, and renewed in turn.
type neighbourhood struct {
	Of [][]int `json:"of,omitempty"`
	// Next is the channel whose turn it is, and Rows the length of the last search among all sensors.
	Next int `json:"next,omitempty"`
	Rows int `json:"rows,omitempty"`
}

// formGroups returns one group for a narrow network, and one for each sensor of a wide one.
func (f *fitting) formGroups(surprises table, known *neighbourhood) []group {
	channels := slices.DeleteFunc(slices.Clone(f.active), func(c int) bool { return f.absent[c] })
	sensors := slices.DeleteFunc(slices.Clone(channels), func(c int) bool { return f.inputs[c] || f.held[c] })
	if len(sensors) == 0 {
		return nil
	}
	if len(channels) <= narrow {
		*known = neighbourhood{}
		return []group{{sensors, channels}}
	}
	of := make([][]int, len(f.habits))
	copy(of, known.Of)
	if rows := len(surprises[sensors[0]]); known.Rows < searchRows && 2*rows > 3*known.Rows {
		known.Rows = rows
		clear(of)
	}
	next, _ := slices.BinarySearch(sensors, known.Next)
	for i := range min(searchedSensors, len(sensors)) {
		c := sensors[(next+i)%len(sensors)]
		of[c], known.Next = nil, c+1
	}
	f.search(slices.DeleteFunc(slices.Clone(sensors), func(c int) bool { return of[c] != nil }), channels, surprises, of)
	known.Of = of
	groups := make([]group, len(sensors))
	for i, c := range sensors {
		usable := slices.DeleteFunc(slices.Clone(of[c]), func(other int) bool { return f.absent[other] || f.habits[other].Spread == 0 })
		groups[i] = group{sensors[i : i+1], append(usable, c)}
	}
	return groups
}

// search gives each sensor the channels whose smoothed surprises go best with
// its own. Smoothing gathers the first few lags, either way, into one product.
// What all channels share is taken out, or the weather would make everything a neighbour.
func (f *fitting) search(sensors, channels []int, surprises table, neighbours [][]int) {
	const memory, thinning, band = 0.7, 2, 48
	length := len(surprises[channels[0]]) / thinning
	smooth, common := f.take(len(channels)*length), f.zeros(length)
	for i, c := range channels {
		sum, row := 0.0, smooth[i*length:][:length]
		for k, value := range surprises[c][:length*thinning] {
			sum = memory*sum + value
			row[k/thinning] = sum
		}
		floats.Add(common, row)
	}
	for i := range channels {
		row := smooth[i*length:][:length]
		floats.AddScaled(row, -linalg.Dot(row, common)/(linalg.Dot(common, common)+ridge), common)
		floats.Scale(1/math.Sqrt(linalg.Dot(row, row)+ridge), row)
	}
	own, products := f.take(band*length), f.take(band*len(channels))
	for part := range slices.Chunk(sensors, band) {
		for i, c := range part {
			at, _ := slices.BinarySearch(channels, c)
			copy(own[i*length:], smooth[at*length:][:length])
		}
		linalg.Gemm(false, true, len(part), len(channels), length, 1, own, length, smooth, length, 0, products, len(channels))
		for i, c := range part {
			row := products[i*len(channels):][:len(channels)]
			for _, at := range strongest(mostNeighbours+1, len(row), func(at int) float64 { return math.Abs(row[at]) }) {
				if channels[at] != c {
					neighbours[c] = append(neighbours[c], channels[at])
				}
			}
			slices.Sort(neighbours[c])
		}
	}
}

// strongest returns up to most of the numbers below n, those of the highest positive strength first.
func strongest(most, n int, strength func(int) float64) []int {
	var best []int
	var strengths []float64
	for i := range n {
		s, at := strength(i), len(best)
		for at > 0 && s > strengths[at-1] {
			at--
		}
		if s > 0 && at < most {
			best, strengths = slices.Insert(best, at, i), slices.Insert(strengths, at, s)
			best, strengths = best[:min(most, len(best))], strengths[:min(most, len(best))]
		}
	}
	return best
}
