// Package delimited reads CSV, TSV and their relatives as people save them.
package delimited

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

const byteOrderMark = "\uFEFF"

// decode returns the text in an encoding that agrees with ASCII, without a
// byte-order mark, and with a line feed at the end of each line.
func decode(r io.Reader) (io.Reader, error) {
	buffered, head, err := peek(r)
	if err != nil {
		return nil, err
	}
	if decoder := wideDecoder(head); decoder != nil {
		if buffered, head, err = peek(transform.NewReader(buffered, decoder)); err != nil {
			return nil, err
		}
	}
	if bytes.Count(head[:min(len(head), 256)], []byte{0}) > 1 {
		return nil, fmt.Errorf("%w: the file is neither text nor of a known binary format; export it as CSV", table.ErrUnsupported)
	}
	returnsOnly := bytes.Contains(head[:max(len(head)-1, 0)], []byte("\r")) && !bytes.Contains(head, []byte("\n"))
	if bytes.HasPrefix(head, []byte(byteOrderMark)) {
		if _, err := buffered.Discard(len(byteOrderMark)); err != nil {
			return nil, err
		}
	}
	if returnsOnly {
		return returnsToFeeds{buffered}, nil
	}
	return buffered, nil
}

func peek(r io.Reader) (*bufio.Reader, []byte, error) {
	buffered := bufio.NewReaderSize(r, 16<<10)
	head, err := buffered.Peek(buffered.Size())
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return buffered, head, err
}

// wideDecoder recognises UTF-16 and UTF-32 by their mark, and UTF-16 also by
// the zero bytes that it gives to ASCII.
func wideDecoder(head []byte) transform.Transformer {
	var zeros [2]int
	sample := head[:min(len(head), 256)]
	for i, c := range sample {
		if c == 0 {
			zeros[i%2]++
		}
	}
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch many := len(sample)/4 + 1; {
	case starts("\xff\xfe\x00\x00") || starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder()
	case starts("\xff\xfe") || zeros[1] > many && zeros[0] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder()
	case starts("\xfe\xff") || zeros[0] > many && zeros[1] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder()
	}
	return nil
}

type returnsToFeeds struct{ io.Reader }

func (r returnsToFeeds) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	for i, c := range p[:n] {
		if c == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}

// toUTF8 reads text that is not UTF-8 as Windows-1252. Numbers are the same in
// every code page, so a wrong guess can only misspell a name.
func toUTF8(text []byte) []byte {
	if utf8.Valid(text) {
		return text
	}
	var result []byte
	for _, c := range text {
		result = utf8.AppendRune(result, charmap.Windows1252.DecodeByte(c))
	}
	return result
}

func guessedEncoding(name string) string {
	return fmt.Sprintf("the file is not UTF-8 and is read as Windows-1252; if %s is misspelt, save the file as UTF-8", table.Quote(name))
}
