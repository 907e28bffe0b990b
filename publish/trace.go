package publish

import (
	"encoding/json"
	"math"
	"strconv"
	"time"
)

// Trace is a stretch of one sensor's readings, thinned out for a chart.
type Trace struct {
	Node string `json:"node"`
	// Point i stands for the row First + i·Step, whose time is Start + i·Seconds.
	First   int64     `json:"first"`
	Step    int64     `json:"step"`
	Start   time.Time `json:"start"`
	Seconds float64   `json:"seconds"`
	// Readings are as repaired. Predicted, where known, is what the other sensors and the inputs led one to expect.
	Readings  Series `json:"readings"`
	Predicted Series `json:"predicted,omitempty"`
}

// Series is a list of values in which NaN is a missing one. In JSON that is null, and a value has six digits.
type Series []float64

// MarshalJSON implements [json.Marshaler].
func (s Series) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for i, value := range s {
		if i > 0 {
			text = append(text, ',')
		}
		if math.IsNaN(value - value) {
			text = append(text, "null"...)
		} else {
			text = strconv.AppendFloat(text, value, 'g', 6, 64)
		}
	}
	return append(text, ']'), nil
}

// UnmarshalJSON implements [json.Unmarshaler].
func (s *Series) UnmarshalJSON(text []byte) error {
	var values []*float64
	if err := json.Unmarshal(text, &values); err != nil {
		return err
	}
	*s = make(Series, len(values))
	for i, value := range values {
		if (*s)[i] = math.NaN(); value != nil {
			(*s)[i] = *value
		}
	}
	return nil
}
