package monitor

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/window"
)

const testWindow = 1000

func driven(nodes int, seed uint64) (*mat.Dense, *simulate.Plant) {
	random := simulate.Rand(seed)
	weights := simulate.Graph(nodes, random)
	return weights, simulate.Diffusion(weights, random)
}

// rig feeds a monitor as a tracker does.
type rig struct {
	*Monitor
	next   int64
	alarms []publish.Alarm
}

func newRig(s Settings, state *State) *rig {
	return &rig{Monitor: New(s, window.New(s.Window, window.Shape{Depth: 2}), state)}
}

func (r *rig) feed(b *ingest.Batch) {
	inputs := make([]bool, len(b.Channels))
	for c, name := range b.Channels {
		inputs[c] = strings.HasPrefix(name, "u.") || name == simulate.Outdoor
	}
	r.SetChannels(b.Channels, inputs)
	for k := range b.Times {
		r.push(b.Row(k))
	}
}

// push takes a row without any value for a gap.
func (r *rig) push(row []float64) {
	if slices.ContainsFunc(row, func(value float64) bool { return !math.IsNaN(value) }) {
		r.rows.Push(r.next, row)
		r.alarms = append(r.alarms, r.Push(r.next, row)...)
	}
	r.next++
}

// watch returns the alarms of some batches. Whatever the monitor says and keeps must be fit for JSON.
func watch(t *testing.T, batches ...*ingest.Batch) *rig {
	t.Helper()
	r := newRig(Settings{Window: testWindow}, nil)
	for _, b := range batches {
		r.feed(b)
		state, _ := r.State()
		if _, err := json.Marshal([]any{state, r.alarms}); err != nil {
			t.Fatal(err)
		}
	}
	return r
}

// story lists the alarms. An anomaly is left out if a named alarm replaced it.
func (r *rig) story() string {
	var told []string
	for i, a := range r.alarms {
		if a.Kind == anomaly && i+1 < len(r.alarms) && r.alarms[i+1].Kind != publish.Restored && len(publish.Standing(nil, r.alarms[i:i+2])) == 1 {
			continue
		}
		told = append(told, fmt.Sprint(a.Kind, a.Nodes))
	}
	return strings.Join(told, " ")
}

func (r *rig) wantStory(t *testing.T, want string) {
	t.Helper()
	if got := r.story(); got != want {
		t.Fatalf("alarms %q, want %q", got, want)
	}
}

func (r *rig) first(kind publish.AlarmKind) publish.Alarm {
	return r.alarms[slices.IndexFunc(r.alarms, func(a publish.Alarm) bool { return a.Kind == kind })]
}

// spoil changes the rows from ≤ k < to of a batch.
func spoil(b *ingest.Batch, from, to int, change func(k int, row []float64)) *ingest.Batch {
	for k := from; k < to; k++ {
		change(k, b.Row(k))
	}
	return b
}

// detach gives a sensor its own readings from long before, without a jump.
func detach(b *ingest.Batch, c, from, to int) *ingest.Batch {
	offset := b.Row(from - 1)[c] - b.Row(0)[c]
	return spoil(b, from, to, func(k int, row []float64) { row[c] = b.Row(k - from + 1)[c] + offset })
}
