package repair

import (
	"math"
	"slices"
)

// mostCodes is how many codes a channel remembers.
const mostCodes = 4

// codes holds the numbers by which a sensor says that it has no value.
type codes struct {
	Known []float64
	// Suspect is the value that the readings have most often darted to and back from, since the row Since.
	Suspect  float64
	Since    int64
	Evidence float64
	// At is the row of the latest code, and Run counts the codes in succession up to it.
	At  int64
	Run int
}

// customary reports whether a number is one that loggers are known to use, and no sensor is likely to read.
func customary(v float64) bool {
	return v <= -999 && slices.Contains([]float64{-999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -9999.99, -99999, -999999, -32767, -32768}, v)
}

// isCode reports whether a reading is a code. A sensor may pass through the same number in earnest.
func (p probe) isCode(v float64) bool {
	if !slices.Contains(p.Codes.Known, v) && (!customary(v) || p.Meter.Modulus > 0) || !p.may(Code) {
		return false
	}
	if !p.known() {
		return len(p.Early) == 0 || !customary(v) || math.Abs(v-p.Early[len(p.Early)-1].Value) > math.Abs(v)/10
	}
	distance := math.Abs(v - p.Last)
	if !slices.Contains(p.Codes.Known, v) {
		return distance > 2*p.Peak
	}
	return distance > 2*p.usualStep() || 50*p.Flat.Count < p.Moves
}

// coded drops a code. A number that has only been inferred, and stays, may as well
// be a sensor that has stuck, so alarms are shown a reading that does not move.
func (p probe) coded(v float64) verdict {
	c := &p.Codes
	if c.Run++; c.At != p.Reports.At {
		c.Run = 1
	}
	if c.At = p.now(); c.Run > 3 && p.known() && !p.input && !customary(v) && !p.declared(v) {
		return faulty(p.Last, Code)
	}
	return dropped(Code)
}

func (p probe) addCode(v float64, since int64) {
	known := append(slices.Clip(p.Codes.Known), v)
	p.Codes = codes{Known: known[max(0, len(known)-mostCodes):]}
	p.retractValue(v, since, Code)
}

// sight notes that the readings darted to a value at a row and came back, from
// far if it lay beyond all habit. It reports whether that makes the value a code.
func (p probe) sight(v float64, row int64, far bool) bool {
	c, evidence := &p.Codes, p.surprise()
	if far {
		evidence = certain / 2
	}
	switch {
	case evidence < 1.5 || !p.may(Code) || p.input && v == 0:
		return false
	case !far && v == p.Max && p.Limits[1] >= certain:
		// A gust takes a turbine to its rated power and back.
		return false
	case v == c.Suspect && c.Evidence > 0:
		c.Evidence += evidence
	case c.Evidence > evidence/2:
		c.Evidence -= evidence / 2
	default:
		c.Suspect, c.Since, c.Evidence = v, row, evidence
	}
	if c.Evidence < certain {
		return false
	}
	p.addCode(v, min(c.Since, p.now()-reach))
	return true
}
