// Package table decides what the columns of a table mean, whatever its format.
package table

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// The causes for which a table cannot be read.
var (
	ErrEmpty           = errors.New("no data")
	ErrNotArrow        = errors.New("not Arrow IPC")
	ErrTruncated       = errors.New("the data is cut off")
	ErrMalformed       = errors.New("malformed data")
	ErrUnsupported     = errors.New("unsupported data")
	ErrNoTime          = errors.New("no time column")
	ErrBadTime         = errors.New("unreadable time")
	ErrNoChannels      = errors.New("no numeric column")
	ErrName            = errors.New("bad column name")
	ErrTooManyChannels = errors.New("too many channels")
	ErrTooLarge        = errors.New("too large")
	ErrAmbiguous       = errors.New("the file is ambiguous")
	ErrUnordered       = errors.New("the file is not in time order")
)

// Duplicate is the error for a name that two columns have.
func Duplicate(name string) error {
	return fmt.Errorf("%w: %s occurs twice; give each column a name of its own", ErrName, Quote(name))
}

// Quote makes a user's text short and harmless enough for a message.
func Quote(text string) string {
	const limit = 48
	if len(text) > limit {
		return strconv.Quote(strings.ToValidUTF8(text[:limit], "")) + "…"
	}
	return strconv.Quote(text)
}

// QuoteAll lists the first few names.
func QuoteAll(names []string) string {
	const limit = 6
	var quoted []string
	for _, name := range names[:min(len(names), limit)] {
		quoted = append(quoted, Quote(name))
	}
	if len(names) > limit {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-limit))
	}
	return strings.Join(quoted, ", ")
}
