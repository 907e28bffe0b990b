package simulate

import (
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// day is the number of rows in a daily cycle.
const day = 144

// Signal gives the next value of a time series.
type Signal func() float64

// Lasting returns noise of unit variance, of which a share memory lasts into the next row.
func Lasting(memory float64, random *rand.Rand) Signal {
	value := random.NormFloat64()
	return func() float64 {
		value = memory*value + math.Sqrt(1-memory*memory)*random.NormFloat64()
		return value
	}
}

// Weather returns a daily cycle on top of spells that last a few days.
func Weather(random *rand.Rand) Signal {
	spells, row := Lasting(0.997, random), random.IntN(day)
	return func() float64 {
		row++
		return math.Sin(2*math.Pi*float64(row)/day) + spells()
	}
}

// Kicked is like Disturbed, but its disturbances act at the rows and not between them.
func Kicked(weights *mat.Dense, leak float64, random *rand.Rand) *Plant {
	plant := &Plant{Period: 100 * time.Millisecond, Random: random}
	plant.Hold(Laplacian(weights, -1, -leak), nil)
	plant.Disturb = func(_ int, x []float64) {
		for i := range x {
			x[i] += random.NormFloat64()
		}
	}
	return plant
}

// ShapeDisturbances lets shape change, in place, what the plant's Disturb adds in each row.
func (p *Plant) ShapeDisturbances(shape func(row int, pushes []float64)) *Plant {
	disturb, pushes := p.Disturb, make([]float64, p.A.RawMatrix().Rows)
	p.Disturb = func(row int, x []float64) {
		if clear(pushes); disturb != nil {
			disturb(row, pushes)
		}
		shape(row, pushes)
		for i, push := range pushes {
			x[i] += push
		}
	}
	return p
}

// Prolong lets a share memory of each disturbance last into the next row.
func (p *Plant) Prolong(memory float64) *Plant {
	last := make([]float64, p.A.RawMatrix().Rows)
	return p.ShapeDisturbances(func(_ int, pushes []float64) {
		for i, push := range pushes {
			last[i] = memory*last[i] + math.Sqrt(1-memory*memory)*push
		}
		copy(pushes, last)
	})
}

// Expose pushes every node with a signal that nobody records, each by between a half and one and a half of size.
func (p *Plant) Expose(size float64, signal Signal) *Plant {
	exposures := make([]float64, p.A.RawMatrix().Rows)
	for i := range exposures {
		exposures[i] = size * (0.5 + p.Random.Float64())
	}
	return p.ShapeDisturbances(func(_ int, pushes []float64) {
		value := signal()
		for i, exposure := range exposures {
			pushes[i] += exposure * value
		}
	})
}

// Outdoor is the name of the one input of Rooms that is no heater.
const Outdoor = "outdoor"

// Rooms returns a building whose heaters are switched by thermostats, with a lower setting at night.
// Each room has an outer wall without a sensor, which stores heat. As in the other plants, a row is 100 ms.
func Rooms(weights *mat.Dense, random *rand.Rand) *Plant {
	return rooms(weights, random, func(shortfall float64, on *float64) float64 {
		if math.Abs(shortfall) > 0.5 {
			*on = (1 + math.Copysign(1, shortfall)) / 2
		}
		return *on
	})
}

// RoomsWithValves is Rooms with a proportional and integral controller on each heater.
func RoomsWithValves(weights *mat.Dense, random *rand.Rand) *Plant {
	return rooms(weights, random, func(shortfall float64, integral *float64) float64 {
		*integral = min(max(*integral+0.03*shortfall, 0), 1)
		return min(max(0.3*shortfall+*integral, 0), 1)
	})
}

// rooms sets each heater by a controller, which has one number as its memory.
func rooms(weights *mat.Dense, random *rand.Rand, controller func(shortfall float64, memory *float64) float64) *Plant {
	n, _ := weights.Dims()
	plant := &Plant{Period: 100 * time.Millisecond, Observed: linalg.Span(0, n), SensorNoise: 0.02, Random: random}
	flow, heating := mat.NewDense(2*n, 2*n, nil), mat.NewDense(2*n, n+1, nil)
	flow.Copy(Laplacian(weights, -1, -1))
	wanted, memory := make([]float64, n), make([]float64, n)
	for room := range n {
		wall := n + room
		flow.Set(room, wall, 0.8)
		flow.Set(wall, room, 0.1)
		flow.Set(wall, wall, -0.15)
		heating.Set(room, room, 15)
		heating.Set(room, n, 0.2)
		heating.Set(wall, n, 0.05)
		wanted[room], plant.InputNames = 13+3*random.Float64(), append(plant.InputNames, "u."+NodeName(room))
	}
	plant.InputNames = append(plant.InputNames, Outdoor)
	plant.Hold(flow, heating)
	weather := Weather(random)
	plant.Control = func(row int, y, u []float64) {
		for room, setting := range wanted {
			if row%day < day/3 {
				setting -= 3
			}
			u[room] = controller(setting-y[room], &memory[room])
		}
		u[n] = 4 * weather()
	}
	plant.Disturb = func(_ int, x []float64) {
		for room := range n {
			x[room] += 0.05 * random.NormFloat64()
		}
	}
	return plant
}
