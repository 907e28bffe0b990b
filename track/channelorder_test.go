package track_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/publish"
)

func withoutColumn(b *ingest.Batch, channel int) *ingest.Batch {
	narrow := &ingest.Batch{Channels: slices.Delete(slices.Clone(b.Channels), channel, channel+1), Times: b.Times}
	for k := range b.Times {
		narrow.Values = slices.Concat(narrow.Values, b.Row(k)[:channel], b.Row(k)[channel+1:])
	}
	return narrow
}

func TestASensorThatJoinsGivesTheSameGraphsInAFileAndInAStream(t *testing.T) {
	const joiner = 2
	_, plant := tracktest.Diffusion(6, 30)
	gaps := func(_, channel int, value float64) float64 {
		if channel < 6 && plant.Random.IntN(12) == 0 {
			return math.NaN()
		}
		return value
	}
	before, after := tracktest.Edit(plant.Record(995), gaps), tracktest.Edit(plant.Record(1000), gaps)
	stream := tracktest.Follow(t, short, withoutColumn(withoutColumn(before, 6+joiner), joiner), after)
	for k := range before.Times {
		before.Row(k)[joiner], before.Row(k)[6+joiner] = math.NaN(), math.NaN()
	}
	file := tracktest.Follow(t, short, before, after)
	tracktest.WantDiagnostic(t, file[3], publish.SilentChannel, before.Channels[joiner])
	if len(file) != len(stream) || len(file[len(file)-1].Edges) == 0 {
		t.Fatalf("%d updates of the file and %d of the stream, the last with edges %v", len(file), len(stream), file[len(file)-1].Edges)
	}
	for i := range file {
		if file[i].Diagnostics, stream[i].Diagnostics = nil, nil; !reflect.DeepEqual(file[i], stream[i]) {
			t.Fatalf("update %d:\n  file %+v\nstream %+v", i, file[i], stream[i])
		}
	}
}

func TestAColumnThatIsIgnoredAfterARestartIsForgotten(t *testing.T) {
	weights, plant := tracktest.Diffusion(6, 30)
	var clean, dirty []*ingest.Batch
	for range 12 {
		batch := plant.Record(110)
		clean, dirty = append(clean, batch), append(dirty, tracktest.WithColumn(batch, "u.stray", func([]float64) float64 { return 1 }))
	}
	outputs := tracktest.Feed(t, tracktest.Start(t, short), dirty[:10], 1)
	checkpoint, ignoring := tracktest.Stored(t, outputs[len(outputs)-1].Checkpoint), short
	ignoring.Ignore = []string{"u.stray"}
	next := tracktest.Resume(t, ignoring, checkpoint, clean)[0].Update
	tracktest.WantGraph(t, next, weights, 0.3)
	if len(next.Nodes) != 6 || len(next.Diagnostics) > 0 {
		t.Errorf("nodes %v, diagnostics %v", next.Nodes, next.Diagnostics)
	}
}
