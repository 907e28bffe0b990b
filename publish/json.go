package publish

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"unicode/utf8"
)

// jsonWriter writes one update on each line.
type jsonWriter struct{ out io.Writer }

// steering matches what encoding/json leaves as it is, though a terminal obeys it.
var steering = regexp.MustCompile(`[\x{7f}-\x{9f}\x{61c}\x{200e}\x{200f}\x{202a}-\x{202e}\x{2066}-\x{2069}]`)

func (w jsonWriter) Write(u *Update) error { return writeJSONLine(w.out, u) }

func writeJSONLine[T Update | Alarm](out io.Writer, document *T) error {
	line, err := json.Marshal(document)
	if err != nil {
		return err
	}
	if bytes.ContainsFunc(line, func(r rune) bool { return r > '~' }) {
		line = steering.ReplaceAllFunc(line, func(match []byte) []byte {
			r, _ := utf8.DecodeRune(match)
			return fmt.Appendf(nil, `\u%04x`, r)
		})
	}
	_, err = out.Write(append(line, '\n'))
	return err
}

func (jsonWriter) Close() error { return nil }
