package track

import (
	"bytes"
	"compress/flate"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/estimate"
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
	// Repairs is the repairer after the row that the mark has settled.
	Repairs []byte `json:"repairs,omitempty"`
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
	Run   ingest.Run   `json:"run"`
	Order channelOrder `json:"lineup"`
	estimate.Memory
	alarmMemory
	Fill firstFill `json:"fill,omitzero"`
	// LossBefore is the first row after samples were lost.
	LossBefore     int64 `json:"loss_before,omitempty"`
	LossUnreported bool  `json:"loss_unreported,omitempty"`
}

// enter forgets the positions of an earlier run.
func (m *memory) enter(run ingest.Run) {
	if m.Run != run {
		m.Run, m.LossBefore, m.Fill, m.Memory = run, 0, firstFill{}, m.Rewound()
	}
}

// restart is a point from which the batches can be replayed.
type restart struct {
	sequence uint64
	mark     *ingest.Mark
	repairs  []byte
}

// Resume returns a tracker that, given the batches from c.Sequence on, emits
// the updates that follow c. Under a new period it begins a new run, and under
// a new period or model it takes a new baseline.
func Resume(network string, s Settings, c *Checkpoint) (*Tracker, error) {
	t, err := New(network, s)
	saved := c.state
	if err != nil || s.Read.Period != saved.Period && s.Read.Period != saved.Memory.Run.Period {
		return t, err
	}
	if saved.Model == t.settings.Model.hash() {
		t.memory = saved.Memory
	}
	t.memory.Order = channelOrder{Slots: without(saved.Memory.Order.Slots, s.Read.Ignore), Listed: without(saved.Memory.Order.Listed, s.Read.Ignore)}
	if saved.Mark != nil {
		t.grid = ingest.ResumeGrid(t.gridConfig(), *saved.Mark)
	}
	t.resumed, t.restarts = c, []restart{{c.Sequence, saved.Mark, saved.Repairs}}
	return t, nil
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

// noteRestart remembers the grid before the batch in hand, about twice in a window.
func (t *Tracker) noteRestart() {
	if len(t.restarts) == 0 {
		t.restarts = []restart{{sequence: t.sequence}}
	}
	mark, ok := t.grid.Mark()
	if !ok || t.settings.Window == (Length{}) {
		return
	}
	length, every := t.settings.rows(mark.Run.Period)
	last := t.restarts[len(t.restarts)-1].mark
	// Each restart holds a state of the repairer, so they are few; a replay is at most half a window longer for it.
	if last == nil || last.Run != mark.Run || mark.Newest > last.Newest+max(every/4, length/2) {
		t.restarts = append(t.restarts, restart{sequence: t.sequence, mark: new(mark)})
	}
}

// saveRepairs completes the restarts that a row settles. A mark lacks the grid's
// open rows, so a replay from it gives the repairer only the rows after those.
func (t *Tracker) saveRepairs(index int64) {
	for i := len(t.restarts) - 1; i > 0 && t.restarts[i].repairs == nil; i-- {
		if r := &t.restarts[i]; r.mark.Run == t.run && r.mark.Settled() == index {
			r.repairs = t.repairer.Save()
		}
	}
}

// checkpoint names the latest restart that still rebuilds the next window whole.
func (t *Tracker) checkpoint(position int64) *Checkpoint {
	var needed int64
	t.memory.Monitor, needed = t.watch.monitor.State()
	needed = min(needed, position+min(t.every, t.length)-t.length)
	for i := len(t.restarts) - 1; i > 0; i-- {
		if mark := t.restarts[i].mark; mark.Run != t.run || mark.Settled() < needed {
			t.restarts = t.restarts[i:]
			break
		}
	}
	from := t.restarts[0]
	return &Checkpoint{Sequence: from.sequence, state: savedState{
		Sequence: from.sequence, Mark: from.mark, Repairs: from.repairs, Through: t.sequence, Position: position,
		Period: t.settings.Read.Period, Model: t.settings.Model.hash(), Memory: t.memory,
	}}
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
