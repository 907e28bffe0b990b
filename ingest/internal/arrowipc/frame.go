package arrowipc

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// The kinds of message.
const (
	kindSchema = 1 + iota
	kindDictionary
	kindRecord
)

const (
	marker    = "\xff\xff\xff\xff"
	fileMagic = "ARROW1"
	// maxMetadata limits a message without its body.
	maxMetadata = 16 << 20
	maxFooter   = 256 << 20
)

// Detect reports whether data starts like an Arrow stream or file.
func Detect(data []byte) bool {
	return bytes.HasPrefix(data, []byte(marker)) || bytes.HasPrefix(data, []byte(fileMagic))
}

// source gives access to ranges of the input.
type source struct {
	data []byte // all of it, or nil if it is in file
	file io.ReaderAt
	size int64
}

// read returns a range. A file's bytes go to scratch, which is reused.
func (s source) read(offset, length int64, scratch *[]byte) ([]byte, error) {
	if offset < 0 || length < 0 {
		return nil, malformed("a length is negative")
	}
	if offset > s.size || length > s.size-offset {
		return nil, fmt.Errorf("%w, or a length in it is wrong: %d bytes are declared at byte %d of %d; send the whole Arrow stream",
			table.ErrTruncated, length, offset, s.size)
	}
	if s.file == nil {
		return s.data[offset : offset+length : offset+length], nil
	}
	if int64(cap(*scratch)) < length {
		*scratch = make([]byte, length)
	}
	data := (*scratch)[:length:length]
	if n, err := s.file.ReadAt(data, offset); n < len(data) {
		return nil, err
	}
	return data, nil
}

type message struct {
	kind     byte
	metadata []byte
	header   flat
	body     []byte
}

func parseMessage(metadata []byte) message {
	m := message{kind: root(metadata).byte(messageKind), metadata: metadata}
	m.header, _ = root(metadata).child(messageHeader)
	return m
}

// frames walks the messages of a stream, or those that a file's footer lists.
type frames struct {
	source
	offset int64
	walked int64 // bytes of the messages so far
	// blocks is what remains of a footer's list, 24 bytes a message.
	blocks         []byte
	indexed        bool
	metadata, body []byte
}

// schema returns the first message, and prepares for the others.
func (f *frames) schema() (message, error) {
	head, err := f.read(0, min(f.size, 64), &f.metadata)
	switch {
	case err != nil:
		return message{}, err
	case bytes.HasPrefix(head, []byte(fileMagic)):
		return f.footer()
	case len(head) == 0 || !bytes.HasPrefix([]byte(marker), head[:min(len(head), len(marker))]):
		return message{}, notArrow(head)
	}
	first, err := f.next()
	if errors.Is(err, io.EOF) || err == nil && first.kind != kindSchema {
		return message{}, malformed("the stream does not start with a schema")
	}
	return first, err
}

func (f *frames) footer() (message, error) {
	const tailSize = int64(4 + len(fileMagic))
	tail, err := f.read(max(f.size-tailSize, 0), tailSize, &f.metadata)
	if err != nil || string(tail[4:]) != fileMagic {
		return message{}, fmt.Errorf("%w: the Arrow file lacks its footer; close the writer before using its output", table.ErrTruncated)
	}
	length := int32At(tail, 0)
	if length > maxFooter && length <= f.size {
		return message{}, malformed("the footer exceeds 256 MiB")
	}
	data, err := f.read(f.size-tailSize-length, length, &f.metadata)
	if err != nil {
		return message{}, err
	}
	footer := root(data)
	f.indexed = true
	f.blocks = append(bytes.Clone(footer.vector(footerDictionaries, 24)), footer.vector(footerBatches, 24)...)
	schema, ok := footer.child(footerSchema)
	if !ok {
		return message{}, malformed("the footer has no schema")
	}
	// The library takes a schema only as a message, so one is put in front of the footer.
	b := flatbuffers.NewBuilder(len(data) + 64)
	start := b.CreateByteVector(data) - flatbuffers.SizeUOffsetT
	return envelope(b, footer.short(footerVersion), kindSchema, start-schema.Pos), nil
}

// next returns a message that is valid until the next call, or io.EOF.
func (f *frames) next() (message, error) {
	switch {
	case f.indexed && len(f.blocks) > 0:
		f.offset, f.blocks = int64At(f.blocks, 0), f.blocks[24:]
	case f.indexed || f.offset == f.size:
		return message{}, io.EOF
	}
	prefix, err := f.read(f.offset, 8, &f.metadata)
	if err != nil {
		return message{}, err
	}
	length := int32At(prefix, 1)
	switch {
	case string(prefix[:4]) != marker:
		return message{}, malformed("a message lacks its marker")
	case length == 0 && f.offset+8 < f.size:
		return message{}, fmt.Errorf("%w: %d bytes follow the end of the stream; send one Arrow stream at a time",
			table.ErrMalformed, f.size-f.offset-8)
	case length == 0:
		return message{}, io.EOF
	case length > maxMetadata && length <= f.size:
		return message{}, malformed("a message's metadata exceeds 16 MiB")
	}
	metadata, err := f.read(f.offset+8, length, &f.metadata)
	if err != nil {
		return message{}, err
	}
	m := parseMessage(metadata)
	m.body, err = f.read(f.offset+8+length, root(metadata).long(messageBodyLength), &f.body)
	size := 8 + length + int64(len(m.body))
	if f.offset, f.walked = f.offset+size, f.walked+size; f.walked > f.size {
		return m, malformed("the footer lists a message more than once")
	}
	return m, err
}

func notArrow(head []byte) error {
	const remedy = "send an Arrow IPC stream, or publish a file with topowatch replay"
	text := bytes.TrimSpace(head)
	looks := "does not start with the Arrow marker"
	switch {
	case len(head) == 0:
		return fmt.Errorf("%w: the message is empty; %s", table.ErrEmpty, remedy)
	case bytes.HasPrefix(text, []byte("{")) || bytes.HasPrefix(text, []byte("[")):
		looks = "looks like JSON"
	case bytes.HasPrefix(head, []byte("PAR1")):
		looks = "looks like Parquet"
	case utf8.Valid(text) && bytes.ContainsAny(text, ",;\t") && !bytes.Contains(text, []byte{0}):
		looks = "looks like CSV"
	}
	return fmt.Errorf("%w: the message %s; %s", table.ErrNotArrow, looks, remedy)
}
