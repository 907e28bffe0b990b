package keyed

import (
	"bytes"
	"fmt"
	"math"
	"strconv"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

const (
	// MaxDepth limits the nesting of objects and arrays in a record.
	MaxDepth = 16
	// maxKeys bounds the keys whose role a parser remembers.
	maxKeys = 1 << 14
)

// JSON reads an object, an array of objects, or any succession of both, such as
// JSON Lines. A field's name is the keys and indices that lead to it, joined by dots.
func (p *Parser) JSON(text []byte, use func(*Record) error) error {
	p.skipped = 0
	r := jsonReader{Parser: p, scanner: scanner{text: bytes.TrimPrefix(text, []byte("\ufeff")), lines: p.LinesBefore}}
	object := func() error { return r.readRecord(use) }
	for r.peek(); r.at < len(r.text); r.peek() {
		var err error
		if r.peek() == '[' {
			err = r.list(']', object)
		} else {
			err = object()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

type jsonReader struct {
	*Parser
	scanner
	roles roles
}

// roles holds what the outermost keys of a record have said so far.
type roles struct {
	clock       table.Key
	time, label []byte
	value       float64
	hasValue    bool
}

func (r *jsonReader) readRecord(use func(*Record) error) error {
	if r.peek() != '{' {
		return r.expected("an object")
	}
	r.begin()
	r.roles = roles{}
	if err := r.readValue(0, table.Key{}); err != nil {
		return err
	}
	if r.roles.time != nil && !r.IgnoreTime && !r.readTime() {
		return r.skip(fmt.Errorf("%w: %s in line %d; send RFC 3339 text, or seconds or milliseconds since 1970",
			table.ErrBadTime, table.Quote(string(r.roles.time)), r.line()))
	}
	if r.LongForm && len(r.roles.label) > 0 && r.roles.hasValue {
		r.record.Fields, r.path = r.record.Fields[:0], append(r.path[:0], r.roles.label...)
		if err := r.add(r.roles.value); err != nil {
			return err
		}
	}
	return use(&r.record)
}

// readValue reads the value that the path names.
func (r *jsonReader) readValue(depth int, key table.Key) error {
	switch next := r.peek(); {
	case next != '{' && next != '[':
		return r.readScalar(key)
	case depth == MaxDepth:
		return fmt.Errorf("%w: the JSON in line %d is nested more than %d deep; flatten it", table.ErrUnsupported, r.line(), MaxDepth)
	case next == '[':
		var digits [20]byte
		index := int64(-1)
		return r.list(']', func() error {
			index++
			return r.readMember(strconv.AppendInt(digits[:0], index, 10), depth, table.Key{})
		})
	}
	return r.list('}', func() error {
		name, err := r.quoted()
		switch {
		case err != nil:
			return err
		case !r.take(':'):
			return r.expected("a colon")
		case depth == 0:
			return r.readMember(name, depth, r.key(name))
		}
		return r.readMember(name, depth, table.Key{})
	})
}

func (r *jsonReader) readMember(name []byte, depth int, key table.Key) error {
	parent := r.extend(name)
	err := r.readValue(depth+1, key)
	r.path = r.path[:parent]
	return err
}

func (r *jsonReader) readScalar(key table.Key) (err error) {
	var text []byte
	var value float64
	isText := r.peek() == '"'
	if isText {
		text, err = r.quoted()
		value = quotedNumber(text)
	} else {
		value, text, err = r.bare()
	}
	switch {
	case err != nil:
		return err
	case key.Clock > 0:
		if key.Clock > r.roles.clock.Clock && len(text) > 0 && string(text) != "null" {
			r.roles.clock, r.roles.time = key, text
		}
		return nil
	case key.Label && isText && r.roles.label == nil:
		r.roles.label = text
	case key.Value:
		r.roles.value, r.roles.hasValue = value, true
	}
	return r.add(value)
}

func (p *Parser) key(name []byte) table.Key {
	key, known := p.keys[string(name)]
	if known || len(name) > table.MaxNameBytes {
		return key
	}
	if p.keys == nil || len(p.keys) == maxKeys {
		p.keys = make(map[string]table.Key)
	}
	key = p.Selection.Key(string(name))
	p.keys[string(name)] = key
	return key
}

func (r *jsonReader) readTime() bool {
	text, unit := r.roles.time, r.roles.clock.Unit
	if count, err := strconv.ParseInt(string(text), 10, 64); err == nil {
		r.record.Time = clock.FromInt(count, unit)
	} else if count := quotedNumber(text); !math.IsNaN(count) {
		r.record.Time = clock.FromFloat(count, unit)
	} else {
		r.record.Time, _ = clock.Parse(text, clock.YearFirst)
		timeOfDay := text[max(bytes.IndexByte(text, ':'), 0):]
		r.record.Zoneless = len(bytes.Trim(timeOfDay, "0123456789:.,")) == 0
	}
	return r.record.Time != clock.None
}
