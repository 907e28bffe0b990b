package track

import (
	"bytes"
	"compress/flate"
	"encoding/json"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"sync"
	"time"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/estimate/change"
	"github.com/topowatch/topowatch/publish"
)

// ErrBadCheckpoint means that a stored checkpoint is damaged, or was written by a later release.
var ErrBadCheckpoint = errors.New("unreadable checkpoint")

const (
	// checkpointFormat is the first byte of a checkpoint. Deflated JSON follows.
	checkpointFormat = 1
	// largestCheckpoint bounds the JSON, in bytes.
	largestCheckpoint = 64 << 20
)

// Checkpoint holds what a replay of the window's samples cannot rebuild.
type Checkpoint struct {
	// Sequence is that of the first batch to replay.
	Sequence uint64
	state    savedState
}

type savedState struct {
	Sequence uint64 `json:"sequence"`
	// Mark is the grid before that batch, or nil if the grid began with it.
	Mark *ingest.Mark `json:"mark,omitempty"`
	// The update at Position of Memory.Run came out of the batch Through.
	Through  uint64 `json:"through"`
	Position int64  `json:"position"`
	// Period and Model are the setting and a hash of the settings in force.
	Period time.Duration `json:"period"`
	Model  uint64        `json:"model"`
	Memory memory        `json:"memory"`
}

// memory is what one update hands to the next. Its parts are replaced and never changed in place.
type memory struct {
	Run    ingest.Run `json:"run"`
	Lineup lineup     `json:"lineup"`
	// Start is the warm start that Estimator left for a graph on Nodes.
	Start     *construct.Start  `json:"start,omitempty"`
	Nodes     []string          `json:"nodes,omitempty"`
	Estimator publish.Estimator `json:"estimator,omitempty"`
	Baseline  change.Baseline   `json:"baseline"`
	// LossBefore is the first row after samples were lost.
	LossBefore     int64 `json:"loss_before,omitempty"`
	LossUnreported bool  `json:"loss_unreported,omitempty"`
}

// enter forgets the positions of an earlier run.
func (m *memory) enter(run ingest.Run) {
	if m.Run != run {
		m.Run, m.LossBefore, m.Baseline = run, 0, m.Baseline.Rewound()
	}
}

// restart is a point from which the batches can be replayed.
type restart struct {
	sequence uint64
	mark     *ingest.Mark
}

// Resume returns a tracker that, given the batches from c.Sequence on, emits
// the updates that follow c. Under a new period it begins a new run, and under
// a new period or model it takes a new baseline.
func Resume(network string, s Settings, c *Checkpoint) *Tracker {
	t, saved := New(network, s), c.state
	if s.Grid.Period != saved.Period && s.Grid.Period != saved.Memory.Run.Period {
		return t
	}
	if saved.Model == s.Model.hash() {
		t.memory = saved.Memory
	}
	t.memory.Lineup = lineup{Slots: without(saved.Memory.Lineup.Slots, s.Ignore), Listed: without(saved.Memory.Lineup.Listed, s.Ignore)}
	if saved.Mark != nil {
		t.grid = ingest.ResumeGrid(s.Grid, *saved.Mark)
	}
	t.resumed, t.restarts = c, []restart{{c.Sequence, saved.Mark}}
	return t
}

// alreadyPublished reports whether a replay is passing an update that was emitted before.
func (t *Tracker) alreadyPublished(position int64) bool {
	if t.resumed == nil {
		return false
	}
	saved := t.resumed.state
	sameRun := t.run == saved.Memory.Run
	if t.sequence < saved.Through || sameRun && position <= saved.Position || t.sequence == saved.Through && !t.rejoined {
		return true
	}
	t.resumed = nil
	return false
}

// noteRestart remembers the grid before the batch in hand, a few times between updates.
func (t *Tracker) noteRestart() {
	if len(t.restarts) == 0 {
		t.restarts = []restart{{sequence: t.sequence}}
	}
	mark, ok := t.grid.Mark()
	if !ok || t.settings.Window == 0 {
		return
	}
	last := t.restarts[len(t.restarts)-1].mark
	if last == nil || last.Run != mark.Run || mark.Newest > last.Newest+t.settings.Every/4 {
		t.restarts = append(t.restarts, restart{t.sequence, new(mark)})
	}
}

// checkpoint names the latest restart that still rebuilds the next window whole.
func (t *Tracker) checkpoint(position int64) *Checkpoint {
	needed := position + min(t.settings.Every, t.settings.Window) - t.settings.Window
	for i := len(t.restarts) - 1; i > 0; i-- {
		if mark := t.restarts[i].mark; mark.Run != t.run || mark.Settled() < needed {
			t.restarts = t.restarts[i:]
			break
		}
	}
	from := t.restarts[0]
	return &Checkpoint{Sequence: from.sequence, state: savedState{
		Sequence: from.sequence, Mark: from.mark, Through: t.sequence, Position: position,
		Period: t.settings.Grid.Period, Model: t.settings.Model.hash(), Memory: t.memory,
	}}
}

func (m Model) hash() uint64 {
	sum := fnv.New64a()
	// A validated Model holds only finite numbers, and a hash accepts every write.
	_ = json.NewEncoder(sum).Encode(m)
	return sum.Sum64()
}

// compressors saves the megabyte of tables that each new one would allocate.
var compressors = sync.Pool{New: func() any {
	writer, _ := flate.NewWriter(nil, flate.BestSpeed) // Only an invalid level fails.
	return writer
}}

// MarshalBinary encodes the checkpoint without loss.
func (c *Checkpoint) MarshalBinary() ([]byte, error) {
	encoded := bytes.NewBuffer([]byte{checkpointFormat})
	compressor := compressors.Get().(*flate.Writer)
	defer compressors.Put(compressor)
	compressor.Reset(encoded)
	if err := errors.Join(json.NewEncoder(compressor).Encode(c.state), compressor.Close()); err != nil {
		return nil, fmt.Errorf("encode checkpoint: %w", err)
	}
	return encoded.Bytes(), nil
}

// UnmarshalBinary decodes what MarshalBinary wrote.
func (c *Checkpoint) UnmarshalBinary(data []byte) error {
	if len(data) == 0 || data[0] != checkpointFormat {
		return fmt.Errorf("%w: its format is not %d; it may come from a later release", ErrBadCheckpoint, checkpointFormat)
	}
	var state savedState
	if err := json.NewDecoder(io.LimitReader(flate.NewReader(bytes.NewReader(data[1:])), largestCheckpoint)).Decode(&state); err != nil {
		return fmt.Errorf("%w: %w", ErrBadCheckpoint, err)
	}
	*c = Checkpoint{Sequence: state.Sequence, state: state}
	return nil
}
