package main

import (
	"bytes"
	"testing"

	"github.com/topowatch/topowatch/ingest"
)

func TestATemplateGivesTheBytesOfArrowsWriter(t *testing.T) {
	shapes, plant := templates{}, newProducer(1).plant
	for _, rows := range []int{1, 10, 1, 250, 10} {
		batch := plant.Record(rows)
		want, wantErr := ingest.EncodeArrow(batch)
		if got, err := shapes.encode(batch); err != nil || wantErr != nil || !bytes.Equal(got, want) {
			t.Errorf("%d rows differ: %v, %v", rows, err, wantErr)
		}
	}
}
