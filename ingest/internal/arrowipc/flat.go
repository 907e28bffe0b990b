// Package arrowipc reads and writes Arrow IPC through Arrow's own library.
//
// That library trusts what a message declares: it allocates any size and follows
// any nesting, and neither a full memory nor a full stack can be recovered from.
// So it sees a message only after the guards here have checked it.
package arrowipc

import (
	"encoding/binary"
	"fmt"
	"iter"

	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

var le = binary.LittleEndian

// Field numbers in Arrow's flatbuffer tables, which Message.fbs, Schema.fbs
// and File.fbs of the format define.
const (
	messageVersion, messageKind, messageHeader, messageBodyLength = 0, 1, 2, 3

	schemaEndianness, schemaFields, schemaMetadata = 0, 1, 2

	fieldName, fieldTypeID, fieldType, fieldDictionary, fieldChildren, fieldMetadata = 0, 2, 3, 4, 5, 6

	encodingID = 0

	decimalPrecision, decimalScale, decimalBits = 0, 1, 2

	timestampZone, unionMode, unionTypeIDs = 1, 0, 1

	batchRows, batchNodes, batchBuffers, batchCompression, batchVariadicCounts = 0, 1, 2, 3, 4

	dictionaryID, dictionaryData, dictionaryIsDelta = 0, 1, 2

	footerVersion, footerSchema, footerDictionaries, footerBatches = 0, 1, 2, 3
)

// flat is a flatbuffer table. An offset outside its bytes panics, and [guard]
// turns that into an error.
type flat struct{ flatbuffers.Table }

// guard turns a panic, here or in the library, into an error.
func guard(err *error) {
	if r := recover(); r != nil {
		*err = malformed("an offset points outside the data")
	}
}

// damaged words an error of the library, which may quote any bytes of the input.
func damaged(err error) error {
	return malformed(fmt.Sprintf("Arrow's reader reports %.200q", err))
}

func malformed(what string) error {
	return fmt.Errorf("%w: %s; write the batch with an Arrow library and send it unchanged", table.ErrMalformed, what)
}

func root(data []byte) flat {
	return flat{flatbuffers.Table{Bytes: data[:len(data):len(data)], Pos: flatbuffers.GetUOffsetT(data)}}
}

func slot(field flatbuffers.VOffsetT) flatbuffers.VOffsetT { return 4 + 2*field }

func (f flat) byte(field flatbuffers.VOffsetT) byte { return f.GetByteSlot(slot(field), 0) }

func (f flat) short(field flatbuffers.VOffsetT) int16 { return f.GetInt16Slot(slot(field), 0) }

func (f flat) int(field flatbuffers.VOffsetT, absent int32) int {
	return int(f.GetInt32Slot(slot(field), absent))
}

func (f flat) long(field flatbuffers.VOffsetT) int64 { return f.GetInt64Slot(slot(field), 0) }

func (f flat) follow(position flatbuffers.UOffsetT) flat {
	return flat{flatbuffers.Table{Bytes: f.Bytes, Pos: f.Indirect(position)}}
}

func (f flat) child(field flatbuffers.VOffsetT) (flat, bool) {
	offset := flatbuffers.UOffsetT(f.Offset(slot(field)))
	if offset == 0 {
		return flat{}, false
	}
	return f.follow(f.Pos + offset), true
}

// vector returns the bytes of a string, or of a vector with elements of a size.
func (f flat) vector(field flatbuffers.VOffsetT, size int) []byte {
	offset := flatbuffers.UOffsetT(f.Offset(slot(field)))
	if offset == 0 {
		return nil
	}
	length := f.VectorLen(offset) * size
	return f.Bytes[f.Vector(offset):][:length:length]
}

// tables yields the elements of a vector of tables.
func (f flat) tables(field flatbuffers.VOffsetT) iter.Seq[flat] {
	return func(yield func(flat) bool) {
		var distance flatbuffers.UOffsetT
		for range len(f.vector(field, 4)) / 4 {
			if !yield(f.follow(f.Vector(flatbuffers.UOffsetT(f.Offset(slot(field)))) + distance)) {
				return
			}
			distance += 4
		}
	}
}

// envelope finishes a message around a header. A builder works from the back.
func envelope(b *flatbuffers.Builder, version int16, kind byte, header flatbuffers.UOffsetT) message {
	b.StartObject(4)
	b.PrependUOffsetTSlot(messageHeader, header, 0)
	b.PrependInt16Slot(messageVersion, version, 0)
	b.PrependByteSlot(messageKind, kind, 0)
	b.Finish(b.EndObject())
	return parseMessage(b.FinishedBytes())
}

func int64At(data []byte, i int) int64 { return flatbuffers.GetInt64(data[8*i:]) }
func int32At(data []byte, i int) int64 { return int64(flatbuffers.GetInt32(data[4*i:])) }
