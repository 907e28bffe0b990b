package track

import (
	"encoding/json"
	"hash/fnv"
)

// hashedModel is the form in which a Model is hashed. A checkpoint with another
// hash loses its baseline, so the names, order and types here are frozen. A new
// field goes last, with omitzero.
type hashedModel struct {
	Inputs             []string
	Kind               string
	StateMap, InputMap []float64
	Discrete           bool
	Estimator          string
	Hidden             struct {
		Count int
		Names []string
		Auto  bool
	}
	Horizon             int
	Output, Feedthrough *hashedTable
}

type hashedTable struct {
	Sensors, Columns []string
	Values           [][]float64
}

func (m Model) hash() uint64 {
	sum := fnv.New64a()
	// A validated Model holds only finite numbers, and a hash accepts every write.
	_ = json.NewEncoder(sum).Encode(hashedModel{
		m.Inputs, string(m.Kind), m.StateMap, m.InputMap, m.Discrete, m.Estimator, m.Hidden, m.Horizon,
		(*hashedTable)(m.Output), (*hashedTable)(m.Feedthrough),
	})
	return sum.Sum64()
}
