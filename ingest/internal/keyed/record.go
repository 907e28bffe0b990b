// Package keyed reads the formats in which each sample names its own channels:
// JSON and InfluxDB line protocol.
package keyed

import (
	"fmt"
	"math"
	"time"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// maxSkipped ends a text that is plainly not of its format.
const maxSkipped = 10000

// Record is what one JSON object or one line holds.
type Record struct {
	// Time is in nanoseconds since the Unix epoch, or clock.None if the record has none.
	Time int64
	// Zoneless reports that the time was text without a zone, and was read as UTC.
	Zoneless bool
	// Fields holds the finite numbers and the booleans.
	Fields []Field
}

// Field is a named value.
type Field struct {
	Name  []byte
	Value float64
}

// Parser reads texts, one at a time. The records that it passes on are valid during the call.
type Parser struct {
	// Selection names the time and limits the fields. Ignored names are the caller's to leave out.
	Selection table.Selection
	// Precision is the unit of a line's timestamp. Default: told from its size.
	Precision time.Duration
	// IgnoreTime leaves JSON without a time, readable or not.
	IgnoreTime bool
	// LongForm makes {"sensor": "a", "value": 1} a reading of the channel a.
	LongForm bool
	// Skip is told of a faulty record, after which reading goes on. Without it the fault ends the reading.
	Skip func(error)
	// LinesBefore is added to the line numbers in messages, for a text that is part of a file.
	LinesBefore int

	record  Record
	skipped int
	// path is the name being built, and names holds those of the record's fields.
	path, names []byte
	keys        map[string]table.Key
}

func (p *Parser) begin() {
	p.record = Record{Time: clock.None, Fields: p.record.Fields[:0]}
	p.path, p.names = p.path[:0], p.names[:0]
}

// extend adds a part to the path, and returns the length that takes it off again.
func (p *Parser) extend(part []byte) (before int) {
	if before = len(p.path); before > 0 && len(part) > 0 {
		p.path = append(p.path, '.')
	}
	p.path = append(p.path, part...)
	return before
}

// add gives the record a field named by the path.
func (p *Parser) add(value float64) error {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return nil
	}
	if limit := p.Selection.MaxColumns(); len(p.record.Fields) >= limit {
		return fmt.Errorf("%w: a record has more than %d numbers; send fewer or raise --max-channels", table.ErrTooManyChannels, limit)
	}
	// A name past the limit is refused later. Cutting it keeps many fields under one long key from filling the memory.
	start := len(p.names)
	p.names = append(p.names, p.path[:min(len(p.path), 2*table.MaxNameBytes)]...)
	p.record.Fields = append(p.record.Fields, Field{p.names[start:len(p.names):len(p.names)], value})
	return nil
}

func (p *Parser) skip(fault error) error {
	if p.Skip == nil {
		return fault
	}
	if p.skipped++; p.skipped > maxSkipped {
		return fmt.Errorf("more than %d records are faulty, the last with %w", maxSkipped, fault)
	}
	p.Skip(fault)
	return nil
}
