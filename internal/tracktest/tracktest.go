// Package tracktest helps tests to run a tracker on simulated plants.
package tracktest

import (
	"encoding/json"
	"errors"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

// Sliding is the usual window of a stream.
var Sliding = config.Model{Window: config.Rows(2000), Every: config.Rows(250)}

// Diffusion returns a random graph and a driven plant on it.
func Diffusion(nodes int, seed uint64) (*mat.Dense, *simulate.Plant) {
	random := simulate.Rand(seed)
	weights := simulate.Graph(nodes, random)
	return weights, simulate.Diffusion(weights, random)
}

// Resolve requires valid settings.
func Resolve(t testing.TB, model config.Model) track.Settings {
	t.Helper()
	resolved, err := model.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	return resolved
}

// Start returns a tracker that has seen nothing.
func Start(t testing.TB, model config.Model) *track.Tracker {
	t.Helper()
	tracker, err := track.New("test", Resolve(t, model))
	if err != nil {
		t.Fatal(err)
	}
	return tracker
}

// Attempt runs the batches through a tracker, as fit does.
func Attempt(t testing.TB, model config.Model, batches ...*ingest.Batch) ([]*publish.Update, error) {
	t.Helper()
	var updates []*publish.Update
	emit := func(output track.Output) error {
		if output.Update != nil {
			updates = append(updates, output.Update)
		}
		_, err := json.Marshal([]any{output.Update, output.Alarm})
		return err
	}
	tracker := Start(t, model)
	for i, batch := range batches {
		if err := tracker.Add(uint64(i+1), batch, emit); err != nil {
			return updates, err
		}
	}
	err := tracker.Finish(emit)
	return updates, err
}

// Follow is Attempt, and requires success.
func Follow(t testing.TB, model config.Model, batches ...*ingest.Batch) []*publish.Update {
	t.Helper()
	updates, err := Attempt(t, model, batches...)
	if err != nil {
		t.Fatal(err)
	}
	return updates
}

// Fit returns the last update.
func Fit(t testing.TB, model config.Model, batches ...*ingest.Batch) *publish.Update {
	t.Helper()
	updates := Follow(t, model, batches...)
	return updates[len(updates)-1]
}

// WantGraph requires a trusted update with exactly the true edges.
func WantGraph(t testing.TB, u *publish.Update, weights *mat.Dense, tolerance float64) {
	t.Helper()
	if score := simulate.Compare(u.Edges, weights, u.Directed); u.Status != publish.StatusOK || !score.Exact() || score.Error > tolerance {
		t.Errorf("position %d: status %s by %s, score %+v, want an exact graph within %g; diagnostics %v",
			u.Window.Position, u.Status, u.Estimator, score, tolerance, u.Diagnostics)
	}
}

// WantDiagnostic requires a diagnostic with the code that names at least these channels.
func WantDiagnostic(t testing.TB, u *publish.Update, code publish.Code, channels ...string) publish.Diagnostic {
	t.Helper()
	for _, d := range u.Diagnostics {
		if d.Code == code && !slices.ContainsFunc(channels, func(name string) bool { return !slices.Contains(d.Channels, name) }) {
			return d
		}
	}
	t.Errorf("no %s for %v among %v", code, channels, u.Diagnostics)
	return publish.Diagnostic{}
}

// Edit replaces each value of a batch.
func Edit(b *ingest.Batch, change func(row, channel int, value float64) float64) *ingest.Batch {
	for k := range b.Times {
		for channel, value := range b.Row(k) {
			b.Row(k)[channel] = change(k, channel, value)
		}
	}
	return b
}

// WithColumn returns the batch with one more channel.
func WithColumn(b *ingest.Batch, name string, value func(row []float64) float64) *ingest.Batch {
	wider := &ingest.Batch{Channels: append(slices.Clone(b.Channels), name), Times: b.Times}
	for k := range b.Times {
		wider.Values = append(append(wider.Values, b.Row(k)...), value(b.Row(k)))
	}
	return wider
}

// Event is a change and the position of its update.
type Event struct {
	publish.Change
	Position int64
}

// Events lists the changes of the updates.
func Events(updates []*publish.Update) []Event {
	var all []Event
	for _, u := range updates {
		for _, change := range u.Changes {
			all = append(all, Event{change, u.Window.Position})
		}
	}
	return all
}

// Feed adds the batches from a sequence on, and returns the updates; batch i has the sequence i+1.
func Feed(t *testing.T, tracker *track.Tracker, batches []*ingest.Batch, from uint64) (outputs []track.Output) {
	t.Helper()
	for sequence := from; sequence <= uint64(len(batches)); sequence++ {
		err := tracker.Add(sequence, batches[sequence-1], func(output track.Output) error {
			if output.Update != nil {
				outputs = append(outputs, output)
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return outputs
}

// Stored returns a checkpoint as it comes back from storage.
func Stored(t *testing.T, c *track.Checkpoint) *track.Checkpoint {
	t.Helper()
	encoded, err := c.MarshalBinary()
	decoded := new(track.Checkpoint)
	if err := errors.Join(err, decoded.UnmarshalBinary(encoded)); err != nil {
		t.Fatal(err)
	}
	return decoded
}

// Resume returns what a tracker emits when it goes on from a checkpoint, through the batches that it names.
func Resume(t *testing.T, model config.Model, c *track.Checkpoint, batches []*ingest.Batch) []track.Output {
	t.Helper()
	tracker, err := track.Resume("test", Resolve(t, model), c)
	if err != nil {
		t.Fatal(err)
	}
	return Feed(t, tracker, batches, c.Sequence)
}

// BenchUpdates measures the updates of a full window, from the 250 new rows to the checkpoint.
func BenchUpdates(b *testing.B, model config.Model, plant *simulate.Plant) {
	tracker, sequence, updates := Start(b, model), uint64(0), 0
	add := func(batch *ingest.Batch) {
		sequence++
		err := tracker.Add(sequence, batch, func(output track.Output) error {
			if output.Update == nil {
				return nil
			}
			updates++
			_, err := output.Checkpoint.MarshalBinary()
			return err
		})
		if err != nil {
			b.Fatal(err)
		}
	}
	for range model.Window.Rows/model.Every.Rows + 2 {
		add(plant.Record(int(model.Every.Rows)))
	}
	b.ReportAllocs()
	updates = 0
	for b.Loop() {
		b.StopTimer()
		batch := plant.Record(int(model.Every.Rows))
		b.StartTimer()
		add(batch)
	}
	if updates != b.N {
		b.Fatalf("%d updates in %d steps", updates, b.N)
	}
}
