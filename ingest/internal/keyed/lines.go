package keyed

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

const maxTags = 64

// tag lies in Parser.names, which is free until the line's first field.
type tag struct{ key, value []byte }

// Lines reads InfluxDB line protocol. A field's name is the measurement, the
// tags' values in the order of their keys, and its key, joined by dots.
func (p *Parser) Lines(text []byte, use func(*Record) error) error {
	p.skipped = 0
	decoder := lineprotocol.NewDecoderWithBytes(text)
	var tags [maxTags]tag
	for decoder.Next() {
		p.begin()
		err := p.readSeries(decoder, tags[:0])
		if err == nil {
			err = p.readFields(decoder)
		}
		if err == nil {
			err = p.readTimestamp(decoder)
		}
		if err == nil {
			err = use(&p.record)
		} else {
			err = p.skip(p.locate(err))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *Parser) locate(err error) error {
	var fault *lineprotocol.DecodeError
	if !errors.As(err, &fault) {
		return err
	}
	return fmt.Errorf("%w: line %d, column %d: %.200s; a line reads like air,room=hall temperature=21.5 1767225600",
		table.ErrMalformed, fault.Line+int64(p.LinesBefore), fault.Column, fault.Err.Error())
}

func (p *Parser) readSeries(decoder *lineprotocol.Decoder, tags []tag) error {
	measurement, err := decoder.Measurement()
	if err != nil {
		return err
	}
	p.extend(measurement)
	for {
		key, value, err := decoder.NextTag()
		if err != nil {
			return err
		}
		if key == nil {
			break
		}
		if len(tags) == maxTags {
			return fmt.Errorf("%w: %s has more than %d tags; send fewer", table.ErrName, table.Quote(string(p.path)), maxTags)
		}
		start := len(p.names)
		p.names = append(append(p.names, key...), value...)
		tags = append(tags, tag{p.names[start:][:len(key)], p.names[start+len(key):]})
	}
	slices.SortStableFunc(tags, func(a, b tag) int { return bytes.Compare(a.key, b.key) })
	for _, tag := range tags {
		p.extend(tag.value)
	}
	p.names = p.names[:0]
	return nil
}

func (p *Parser) readFields(decoder *lineprotocol.Decoder) error {
	for {
		key, value, err := decoder.NextField()
		if err != nil || key == nil {
			return err
		}
		var number float64
		switch value.Kind() {
		case lineprotocol.Float:
			number = value.FloatV()
		case lineprotocol.Int:
			number = float64(value.IntV())
		case lineprotocol.Uint:
			number = float64(value.UintV())
		case lineprotocol.Bool:
			if value.BoolV() {
				number = 1
			}
		default:
			continue
		}
		series := p.extend(key)
		if err := p.add(number); err != nil {
			return err
		}
		p.path = p.path[:series]
	}
}

func (p *Parser) readTimestamp(decoder *lineprotocol.Decoder) error {
	text, err := decoder.TimeBytes()
	if err != nil || text == nil {
		return err
	}
	if count, err := strconv.ParseInt(string(text), 10, 64); err == nil {
		p.record.Time = clock.FromInt(count, p.Precision)
	}
	if p.record.Time == clock.None {
		return fmt.Errorf("%w: %s of %s is not between the years 1678 and 2261; check the precision",
			table.ErrBadTime, table.Quote(string(text)), table.Quote(string(p.path)))
	}
	return nil
}
