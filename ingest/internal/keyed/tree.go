package keyed

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// The limits on what [Trees] holds at once.
const (
	maxTreeBytes = 256 << 20
	maxTreeNodes = 1 << 22
)

// Node is a JSON value.
type Node struct {
	// Kind is '{', '[', '"' for text, or 0 for any other scalar.
	Kind byte
	// Key is its name in an object, and Text a scalar's spelling, empty for null.
	Key, Text []byte
	Children  []Node
}

// IsScalar reports whether the value is neither an object nor an array.
func (n *Node) IsScalar() bool { return n.Kind != '{' && n.Kind != '[' }

// Trees passes the values of a JSON file to use, each valid during the call. An
// outermost array gives its elements, so that its length does not matter.
func Trees(source io.Reader, use func(*Node) error) error {
	t := treeReader{source: source}
	for {
		from, line, state := t.at, t.line()-1, t.state
		node, err := t.next()
		switch {
		case !t.ended && (errors.Is(err, io.EOF) || errors.Is(err, table.ErrTruncated)):
			t.state = state
			err = t.refill(from, line)
		case errors.Is(err, io.EOF):
			return nil
		case err == nil && node != nil:
			err = use(node)
		}
		if err != nil {
			return err
		}
	}
}

type treeState uint8

const (
	outside treeState = iota
	arrayBegun
	afterElement
)

type treeReader struct {
	scanner
	source io.Reader
	buffer []byte
	ended  bool
	state  treeState
	nodes  int
}

// refill drops what has been used, and at least doubles the rest.
func (t *treeReader) refill(from, lines int) error {
	t.buffer = t.buffer[:copy(t.buffer, t.buffer[from:])]
	if len(t.buffer) >= maxTreeBytes {
		return tooLargeTree()
	}
	had, more := len(t.buffer), min(max(len(t.buffer), 256<<10), maxTreeBytes-len(t.buffer))
	t.buffer = slices.Grow(t.buffer, more)
	for len(t.buffer) < had+more && !t.ended {
		n, err := t.source.Read(t.buffer[len(t.buffer) : had+more])
		if t.buffer, t.ended = t.buffer[:len(t.buffer)+n], errors.Is(err, io.EOF); err != nil && !t.ended {
			return err
		}
	}
	// A number that the buffer cuts must not pass for a whole one.
	if t.scanner = (scanner{text: t.buffer, lines: lines}); !t.ended {
		t.text = t.text[:bytes.LastIndexAny(t.text, ",{}[]\n ")+1]
	}
	return nil
}

func tooLargeTree() error {
	return fmt.Errorf("%w: one JSON object has more than %d values or %d MiB; write its rows as an array or as JSON Lines",
		table.ErrTooLarge, maxTreeNodes, maxTreeBytes>>20)
}

// next returns a value, or nil for a bracket of the outermost array.
func (t *treeReader) next() (*Node, error) {
	switch next := t.peek(); {
	case t.state == outside && t.at == len(t.text):
		return nil, io.EOF
	case t.state == outside && next == '[':
		t.at, t.state = t.at+1, arrayBegun
		return nil, nil
	case t.state != outside && t.take(']'):
		t.state = outside
		return nil, nil
	case t.state == afterElement && !t.take(','):
		return nil, t.expected("a comma or ]")
	case t.state == arrayBegun:
		t.state = afterElement
	}
	t.nodes = 0
	node := new(Node)
	return node, t.parse(node, 0)
}

func (t *treeReader) parse(n *Node, depth int) (err error) {
	if t.nodes++; t.nodes > maxTreeNodes {
		return tooLargeTree()
	}
	switch n.Kind = t.peek(); {
	case n.Kind == '"':
		n.Text, err = t.quoted()
		return err
	case n.IsScalar():
		if _, n.Text, err = t.bare(); string(n.Text) == "null" {
			n.Text = nil
		}
		n.Kind = 0
		return err
	case depth == MaxDepth:
		return fmt.Errorf("%w: the JSON in line %d is nested more than %d deep; flatten it", table.ErrUnsupported, t.line(), MaxDepth)
	}
	// In ASCII a closing bracket stands two after the opening one.
	return t.list(n.Kind+2, func() (err error) {
		n.Children = append(n.Children, Node{})
		child := &n.Children[len(n.Children)-1]
		if n.Kind == '{' {
			if child.Key, err = t.quoted(); err != nil {
				return err
			}
			if !t.take(':') {
				return t.expected("a colon")
			}
		}
		return t.parse(child, depth+1)
	})
}
