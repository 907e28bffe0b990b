package arrowipc

import (
	"bytes"
	"cmp"
	"fmt"

	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// Members of the union Type in Schema.fbs.
const (
	typeNull, typeBinary, typeText, typeDecimal, typeTimestamp  = 1, 4, 5, 7, 10
	typeStruct, typeUnion, typeFixedBinary, typeFixedList       = 13, 14, 15, 16
	typeLargeBinary, typeLargeText, typeRunEnds, typeBinaryView = 19, 20, 22, 23
	typeTextView, typeListView, typeLargeListView               = 24, 25, 26
)

const maxDepth = 32

// checkedSchema is a schema message that the library can parse safely.
type checkedSchema struct {
	message
	// scales holds, by column, the scales of the decimals that were disguised.
	scales       map[int]int
	batch        parts
	dictionaries map[int64]*parts
	// room is the memory that parsing may still take. Fields can share their
	// children and their texts, so the size of the message does not bound it.
	room int
}

// parts counts the entries that the library takes from a message, which it
// does without a look at how many there are.
type parts struct {
	nodes, buffers, views int
	// bitmaps counts the buffers that only versions before the fifth have.
	bitmaps int
}

// visitor gets a field, and the parts of the message that holds its values. It
// returns those that hold its children's.
type visitor func(field flat, column, depth int, owner *parts) (*parts, error)

func checkSchema(m message, selection table.Selection) (*checkedSchema, error) {
	if m.header.short(schemaEndianness) != 0 {
		return nil, fmt.Errorf("%w: the table is big-endian; write it little-endian", table.ErrUnsupported)
	}
	if count := len(m.header.vector(schemaFields, 4)) / 4; count > selection.MaxColumns() {
		return nil, selection.TooManyColumns(count)
	}
	s := &checkedSchema{message: parseMessage(bytes.Clone(m.metadata)), scales: map[int]int{}, dictionaries: map[int64]*parts{}}
	// Changed bytes may belong to other parts too, so the changes precede the checks.
	for _, visit := range []visitor{s.disguiseDecimal, s.checkField} {
		s.room = 16*len(m.metadata) + 1<<16
		s.message = parseMessage(s.metadata)
		column := 0
		for field := range s.header.tables(schemaFields) {
			if err := s.walk(field, column, 0, &s.batch, visit); err != nil {
				return nil, err
			}
			column++
		}
	}
	return s, s.chargeMetadata(s.header, schemaMetadata)
}

func (s *checkedSchema) walk(field flat, column, depth int, owner *parts, visit visitor) error {
	const fieldBytes = 256
	if depth == maxDepth {
		return fmt.Errorf("%w: a column is nested more than %d deep; send flat columns of numbers", table.ErrUnsupported, maxDepth)
	}
	if err := s.charge(fieldBytes); err != nil {
		return err
	}
	owner, err := visit(field, column, depth, owner)
	if err != nil {
		return err
	}
	for child := range field.tables(fieldChildren) {
		if err := s.walk(child, column, depth+1, owner, visit); err != nil {
			return err
		}
	}
	return nil
}

func (s *checkedSchema) charge(size int) error {
	if s.room -= size; s.room < 0 {
		return malformed("the schema uses its parts over and over")
	}
	return nil
}

// disguiseDecimal turns a decimal of 32 or 64 bits, which the library refuses,
// into binary values of that size: their width stands where the precision did.
func (s *checkedSchema) disguiseDecimal(field flat, column, depth int, owner *parts) (*parts, error) {
	if field.byte(fieldTypeID) != typeDecimal {
		return owner, nil
	}
	details, _ := field.child(fieldType)
	width := int32(8)
	switch details.int(decimalBits, 128) {
	case 32:
		width = 4
	case 64:
	default:
		return owner, nil
	}
	if depth == 0 {
		s.scales[column] = details.int(decimalScale, 0)
	}
	if !details.MutateInt32Slot(slot(decimalPrecision), width) || !field.MutateByteSlot(slot(fieldTypeID), typeFixedBinary) {
		return nil, malformed("a decimal has no precision")
	}
	return owner, nil
}

func (s *checkedSchema) checkField(field flat, _, _ int, owner *parts) (*parts, error) {
	size := len(field.vector(fieldName, 1))
	if size > 4*table.MaxNameBytes {
		return nil, fmt.Errorf("%w: one has %d bytes, and the limit is %d; shorten it", table.ErrName, size, table.MaxNameBytes)
	}
	if encoding, encoded := field.child(fieldDictionary); encoded {
		owner.nodes, owner.buffers = owner.nodes+1, owner.buffers+2
		owner = new(parts)
		s.dictionaries[encoding.long(encodingID)] = owner
	}
	owner.nodes++
	switch details, _ := field.child(fieldType); field.byte(fieldTypeID) {
	case typeNull:
	case typeRunEnds:
		owner.bitmaps++
	case typeStruct, typeFixedList:
		owner.buffers++
	case typeBinary, typeText, typeLargeBinary, typeLargeText, typeListView, typeLargeListView:
		owner.buffers += 3
	case typeBinaryView, typeTextView:
		owner.buffers, owner.views = owner.buffers+2, owner.views+1
	case typeUnion:
		owner.buffers, owner.bitmaps = owner.buffers+1+int(details.short(unionMode)&1), owner.bitmaps+1
		size += len(details.vector(unionTypeIDs, 4))
	case typeTimestamp:
		size += len(details.vector(timestampZone, 1))
		fallthrough
	default:
		owner.buffers += 2
	}
	return owner, cmp.Or(s.charge(size), s.chargeMetadata(field, fieldMetadata))
}

func (s *checkedSchema) chargeMetadata(owner flat, field flatbuffers.VOffsetT) error {
	const pairBytes = 32
	for pair := range owner.tables(field) {
		if err := s.charge(pairBytes + len(pair.vector(0, 1)) + len(pair.vector(1, 1))); err != nil {
			return err
		}
	}
	return nil
}
