package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"

	"github.com/topowatch/topowatch/ingest"
)

// templates encodes batches of the same channels by writing their numbers into a message of that many rows.
// Arrow's writer takes longer for a row than the server does, and real producers do not share the worker's cores.
type templates map[int]template

type template struct {
	payload []byte
	// columns holds the offset of the times, and then of each channel's values.
	columns []int
}

func (t templates) encode(batch *ingest.Batch) ([]byte, error) {
	rows := len(batch.Times)
	shape, found := t[rows]
	if !found {
		var err error
		if shape, err = newTemplate(batch.Channels, rows); err != nil {
			return nil, err
		}
		t[rows] = shape
	}
	payload := bytes.Clone(shape.payload)
	for row, time := range batch.Times {
		binary.LittleEndian.PutUint64(payload[shape.columns[0]+8*row:], uint64(time))
		for channel, value := range batch.Row(row) {
			binary.LittleEndian.PutUint64(payload[shape.columns[1+channel]+8*row:], math.Float64bits(value))
		}
	}
	return payload, nil
}

// newTemplate encodes a mark at the top of each column, and looks for it.
func newTemplate(channels []string, rows int) (template, error) {
	const firstMark = 0x4123456789abcd00
	marked := &ingest.Batch{Channels: channels, Times: make([]int64, rows), Values: make([]float64, rows*len(channels))}
	marked.Times[0] = firstMark
	for channel := range channels {
		marked.Values[channel] = math.Float64frombits(firstMark + 1 + uint64(channel))
	}
	payload, err := ingest.EncodeArrow(marked)
	if err != nil {
		return template{}, err
	}
	columns := make([]int, 1+len(channels))
	for i := range columns {
		if columns[i] = bytes.Index(payload, binary.LittleEndian.AppendUint64(nil, firstMark+uint64(i))); columns[i] < 0 {
			return template{}, errors.New("the encoded batch does not hold its values as they are")
		}
	}
	return template{payload, columns}, nil
}
