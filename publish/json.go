package publish

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"unicode"
	"unicode/utf8"
)

// jsonWriter writes one update on each line.
type jsonWriter struct{ out io.Writer }

func (w jsonWriter) Write(u *Update) error { return writeJSONLine(w.out, u) }

func writeJSONLine[T Update | Alarm](out io.Writer, document *T) error {
	line, err := json.Marshal(document)
	if err != nil {
		return err
	}
	// encoding/json leaves these as they are, though a terminal obeys them.
	steers := func(r rune) bool { return r > '~' && unicode.In(r, unicode.Cc, unicode.Bidi_Control) }
	if bytes.ContainsFunc(line, steers) {
		var safe []byte
		for _, r := range string(line) {
			if steers(r) {
				safe = fmt.Appendf(safe, `\u%04x`, r)
			} else {
				safe = utf8.AppendRune(safe, r)
			}
		}
		line = safe
	}
	_, err = out.Write(append(line, '\n'))
	return err
}

func (jsonWriter) Close() error { return nil }
