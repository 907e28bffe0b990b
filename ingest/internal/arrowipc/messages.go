package arrowipc

import (
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
	flatbuffers "github.com/google/flatbuffers/go"
)

// bytesPerValue leaves room for a time as text in a table of two columns, and as much for dictionaries.
const bytesPerValue = 48

// version5 is V5 of the enum MetadataVersion.
const version5 = 4

// messages is the library's source of messages, and its allocator.
type messages struct {
	frames frames
	schema *checkedSchema
	// queue holds the messages that are due before the next frame.
	queue []message
	// buffers counts, for each dictionary that has come, the buffers of all its parts.
	buffers map[int64]int

	// A payload has one budget, and a file has one for each batch.
	limit, left budget
	perBatch    bool
	unpacking   bool
	// refusal is why reading stopped, which the library would only garble.
	refusal error
}

func (*messages) Retain()  {}
func (*messages) Release() {}

// Message implements [ipc.MessageReader].
func (s *messages) Message() (*ipc.Message, error) {
	m, err := s.next()
	if err != nil {
		if !errors.Is(err, io.EOF) {
			s.refusal = err
		}
		return nil, err
	}
	return ipc.NewMessage(memory.NewBufferBytes(m.metadata), memory.NewBufferBytes(m.body)), nil
}

func (s *messages) next() (m message, err error) {
	defer guard(&err)
	for len(s.queue) == 0 {
		if m, err = s.frames.next(); err != nil {
			return m, err
		}
		if s.perBatch {
			s.left = s.limit
		}
		switch m.kind {
		case kindRecord:
			err = s.admitRecord(m)
		case kindDictionary:
			err = s.admitDictionary(m)
		default:
			err = malformed("a message after the schema is neither a dictionary nor a batch")
		}
		if err != nil {
			return m, err
		}
	}
	m, s.queue = s.queue[0], s.queue[1:]
	return m, nil
}

func (s *messages) admitRecord(m message) error {
	columns := len(s.schema.header.vector(schemaFields, 4)) / 4
	if err := s.left.takeRows(m.header.long(batchRows), columns); err != nil {
		return err
	}
	needs := s.schema.batch
	if root(m.metadata).short(messageVersion) >= version5 {
		needs.bitmaps = 0
	}
	// A column of nulls may come before its dictionary, which the library does not expect.
	if len(s.buffers) < len(s.schema.dictionaries) {
		for _, id := range slices.Sorted(maps.Keys(s.schema.dictionaries)) {
			if _, known := s.buffers[id]; !known {
				s.queue, s.buffers[id] = append(s.queue, emptyDictionary(id)), 0
			}
		}
	}
	s.queue = append(s.queue, m)
	return s.checkBuffers(m.header, m.body, needs)
}

func (s *messages) admitDictionary(m message) error {
	id := m.header.long(dictionaryID)
	batch, hasData := m.header.child(dictionaryData)
	needs, known := s.schema.dictionaries[id]
	if !known || !hasData {
		return malformed("a dictionary belongs to no column")
	}
	count := len(batch.vector(batchBuffers, 16)) / 16
	if m.header.byte(dictionaryIsDelta) != 0 {
		before, begun := s.buffers[id]
		if !begun {
			s.queue, s.buffers[id] = append(s.queue, emptyDictionary(id)), 0
		}
		if needs.nodes > 1 { // nested values, which nothing reads
			return nil
		}
		// For each delta the library joins all the parts again.
		count += before
		s.left.bytes -= 8 * int64(count)
	}
	s.queue, s.buffers[id] = append(s.queue, m), count
	return s.checkBuffers(batch, m.body, *needs)
}

func emptyDictionary(id int64) message {
	const spareEntries = 8
	b := flatbuffers.NewBuilder(256)
	b.StartVector(16, spareEntries, 8)
	b.Pad(16 * spareEntries)
	zeros := b.EndVector(spareEntries)
	b.StartObject(3)
	b.PrependUOffsetTSlot(batchNodes, zeros, 0)
	b.PrependUOffsetTSlot(batchBuffers, zeros, 0)
	batch := b.EndObject()
	b.StartObject(2)
	b.PrependInt64Slot(dictionaryID, id, 0)
	b.PrependUOffsetTSlot(dictionaryData, batch, 0)
	return envelope(b, version5, kindDictionary, b.EndObject())
}
