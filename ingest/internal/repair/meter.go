package repair

import (
	"math"
	"slices"
)

// A running total is recognised after leastRises rises without a fall, and no later than after mostRises.
const leastRises, mostRises = 96, 512

// moduli are the spans at which angles, registers and counters wrap.
var moduli = [...]float64{2 * math.Pi, 360, 100, 1e3, 1e4, 1e5, 1e6, 1 << 8, 1 << 10, 1 << 12, 1 << 16, 1 << 16 / 10.0, 1 << 16 / 100.0, 1 << 24, 1 << 32}

// meter turns what a sensor shows into what it measures: it undoes wrapping, and takes the rate of a running total.
type meter struct {
	// Previous is the latest reading, unwrapped, and At its row plus one.
	Previous float64
	At       int64
	Modulus  float64
	// Crossings is the evidence for a modulus that is none of the usual ones.
	Crossings int
	// Total says that the channel is a running total, and Level that it is not.
	Total, Level bool
	// Turns counts the rises that reverse the trend of the two before.
	Rises, Falls, Turns int
	// Rise holds the latest two rises. Near and Far sum how much each differs from the one before it, and the one before that.
	Rise      [2]float64
	Near, Far float64
}

func (m *meter) plain() bool { return m.Level && m.Modulus == 0 }

func (m *meter) becomeLevel() {
	if *m = (meter{Level: true, Modulus: m.Modulus, Previous: m.Previous}); m.Modulus == 0 {
		m.Previous = 0
	}
}

// read returns what a reading measures, or NaN, and what was done to it.
func (p probe) read(v float64) (float64, Kind) {
	m, kind := &p.Meter, None
	if m.Modulus == 0 && !m.Total && p.known() && math.Abs(v-p.Last) > rareSteps*p.usualStep() {
		p.findModulus(v)
	}
	if m.Modulus > 0 && math.Abs(v) <= m.Modulus {
		if turns := math.Round((m.Previous - v) / m.Modulus); turns != 0 {
			v, kind = v+turns*m.Modulus, Wrap
		}
		if m.Level {
			m.Previous = v
		}
	}
	if m.Level {
		return v, kind
	}
	previous, rows, first := m.Previous, p.now()+1-m.At, m.At == 0
	if m.Previous, m.At = v, p.now()+1; first {
		return v, kind
	}
	rate := (v - previous) / float64(rows)
	p.followTotal(rate, v <= previous/2 && previous > 0)
	switch {
	case !m.Total:
		return v, kind
	case rate < 0 || rows > longestSkip:
		return math.NaN(), Total
	}
	return rate, Total
}

// findModulus looks whether a large step leads from one end of a span, signed or not, to the other.
func (p probe) findModulus(v float64) {
	if v == 0 || p.Last == 0 || p.restful() || p.Shift.active() || !p.may(Wrap) {
		return
	}
	low, high, size := min(p.Min, v), max(p.Max, v), math.Abs(v-p.Last)
	usual := slices.IndexFunc(moduli[:], func(modulus float64) bool {
		inside := low >= 0 && high < modulus || low >= -modulus/2 && high <= modulus/2
		return inside && modulus-size < min(rareSteps*p.usualStep(), modulus/10)
	})
	switch m := &p.Meter; {
	case usual >= 0 && (size > 1.5*jumpSteps*p.usualStep() || p.Meter.Crossings > 0):
		m.Modulus = moduli[usual]
	case low >= 0 && size > high/2 && high > jumpSteps*p.usualStep() && p.crosses(size, high):
		m.Modulus = roundUp(high, p.usualStep()/2)
	default:
		return
	}
	if p.Meter.Previous = p.Last; p.Peak > p.Meter.Modulus/2 || p.Away.Count > 0 {
		// It has wrapped before, unnoticed.
		p.retract(0, p.now(), Wrap)
		p.relearn()
	}
}

// crosses weighs a step between zero and the highest reading, and reports whether they are surely one place.
// A wrapping value leaves from the very ends, and moves there as anywhere. A load that is switched does neither.
func (p probe) crosses(size, high float64) bool {
	const surely = 10
	m, usual := &p.Meter, p.usualStep()
	if m.Crossings++; high-size > 2*usual || p.Min > usual/2 || math.Abs(p.Step) < usual/50 {
		m.Crossings = max(m.Crossings-3, -10*surely)
	}
	return m.Crossings >= surely
}

// roundUp returns the number with the fewest digits from x to x + slack.
func roundUp(x, slack float64) float64 {
	unit := math.Pow(10, math.Ceil(math.Log10(x)))
	for math.Ceil(x/unit)*unit > x+slack {
		unit /= 10
	}
	return math.Ceil(x/unit) * unit
}

// followTotal decides whether the channel is a running total: it never falls but to start again,
// and its rises wander as readings do. Those of a ramp with noise on it alternate instead,
// which makes Far less than Near, and those of a smooth curve make it twice as much.
func (p probe) followTotal(rate float64, reset bool) {
	m := &p.Meter
	if rate > 0 {
		if m.Rises++; m.Rises > 2 && !m.Total {
			m.Near, m.Far = m.Near+math.Abs(rate-m.Rise[0]), m.Far+math.Abs(rate-m.Rise[1])
			if (rate > m.Rise[0]) != (m.Rise[0] > m.Rise[1]) {
				m.Turns++
			}
		}
		m.Rise = [2]float64{rate, m.Rise[0]}
	} else if rate < 0 && (!reset || !m.Total) {
		m.Falls++
	}
	switch often := m.Falls > 2+m.Rises/16; {
	case m.Total && often:
		p.retract(0, p.now(), Total)
		p.relearn()
		m.becomeLevel()
	case m.Total:
	case often || rate < 0 && !reset || m.Rises > mostRises || !p.may(Total):
		m.becomeLevel()
	case m.Rises >= leastRises && 8*m.Turns > m.Rises && m.Far > 1.05*m.Near && m.Far < 1.8*m.Near:
		p.retract(0, p.now(), Total)
		p.relearn()
		m.Total, m.Falls = true, 0
	}
}
