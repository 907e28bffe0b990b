package track

import "github.com/topowatch/topowatch/ingest"

// Sink returns a function that numbers each batch and adds it. It suits
// [ingest.ReadFile], and any source that will not be replayed from a checkpoint.
func (t *Tracker) Sink(emit func(Output) error) func(*ingest.Batch) error {
	return func(b *ingest.Batch) error { return t.Add(t.sequence+1, b, emit) }
}
