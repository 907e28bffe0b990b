package keyed

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// scanner cuts JSON into tokens. Unlike encoding/json it allocates nothing for
// them, and takes the NaN and Infinity that Python and firmware write.
type scanner struct {
	text []byte
	at   int
	// lines counts the line breaks before counted.
	lines, counted int
}

// peek passes white space and returns the next byte, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.at < len(s.text); s.at++ {
		if c := s.text[s.at]; c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

func (s *scanner) take(c byte) bool {
	found := s.peek() == c
	if found {
		s.at++
	}
	return found
}

// line returns the number of the current line, from 1.
func (s *scanner) line() int {
	s.lines += bytes.Count(s.text[s.counted:s.at], []byte("\n"))
	s.counted = s.at
	return s.lines + 1
}

func (s *scanner) expected(what string) error {
	if s.at == len(s.text) {
		return fmt.Errorf("%w: the JSON ends in line %d, where %s should follow", table.ErrTruncated, s.line(), what)
	}
	return fmt.Errorf("%w: the JSON in line %d has %s where %s should be",
		table.ErrMalformed, s.line(), table.Quote(string(s.text[s.at:min(s.at+16, len(s.text))])), what)
}

// list calls item for each element of the object or array that starts here.
func (s *scanner) list(end byte, item func() error) error {
	if s.at++; s.take(end) {
		return nil
	}
	for {
		if err := item(); err != nil {
			return err
		}
		if s.take(end) {
			return nil
		}
		if !s.take(',') {
			return s.expected("a comma or " + string(end))
		}
	}
}

// quoted returns the contents of a string.
func (s *scanner) quoted() ([]byte, error) {
	if s.peek() != '"' {
		return nil, s.expected("text in double quotes")
	}
	escaped := false
	for i := s.at + 1; i < len(s.text); i++ {
		switch s.text[i] {
		case '\\':
			escaped = true
			i++
		case '"':
			contents := s.text[s.at+1 : i]
			if escaped {
				var plain string
				if json.Unmarshal(s.text[s.at:i+1], &plain) != nil {
					return nil, s.expected("text with valid escapes")
				}
				contents = []byte(plain)
			}
			s.at = i + 1
			return contents, nil
		}
	}
	s.at = len(s.text)
	return nil, s.expected("a closing quote")
}

// bare returns a value that is neither text nor a list, and its spelling. Null is NaN.
func (s *scanner) bare() (float64, []byte, error) {
	end := s.at
	for end < len(s.text) && s.text[end] > ' ' && s.text[end] != ',' && s.text[end] != '}' && s.text[end] != ']' {
		end++
	}
	word, value := s.text[s.at:end], 0.0
	switch string(word) {
	case "false":
	case "true":
		value = 1
	case "null":
		value = math.NaN()
	default:
		var err error
		if value, err = strconv.ParseFloat(string(word), 64); errors.Is(err, strconv.ErrSyntax) {
			return 0, nil, s.expected("a value")
		}
	}
	s.at = end
	return value, word, nil
}

// quotedNumber reads a number that was sent as text, or gives NaN. It takes
// JSON's spelling only, which leaves out serial numbers such as 0x1a and 0042.
func quotedNumber(text []byte) float64 {
	if len(text) > 0 && (text[0] == '-' || text[0]-'0' <= 9) && json.Valid(text) {
		if value, err := strconv.ParseFloat(string(text), 64); err == nil {
			return value
		}
	}
	return math.NaN()
}
