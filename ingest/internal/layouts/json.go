package layouts

import (
	"bytes"
	"io"
	"slices"
	"strconv"

	"github.com/topowatch/topowatch/ingest/internal/keyed"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// IsJSON recognises a text that starts with an object, or with an array of objects or arrays.
func IsJSON(head []byte) bool {
	head = bytes.TrimSpace(head)
	if len(head) < 2 {
		return false
	}
	second := bytes.TrimSpace(head[1:])[0]
	return head[0] == '{' && (second == '"' || second == '}') || head[0] == '[' && (second == '{' || second == '[' || second == ']')
}

// JSON converts JSON Lines, or a document in which it finds the rows wherever they are nested.
func JSON(text io.Reader, out *Rows) error {
	j := jsonTable{out: out, clocks: map[string]bool{}}
	return keyed.Trees(text, func(n *keyed.Node) error { return j.add(n, nil) })
}

type jsonTable struct {
	out *Rows
	// header names the cells of rows that are arrays.
	header []string
	clocks map[string]bool
}

// member is a value, and the keys that lead to it, joined by dots.
type member struct {
	name string
	*keyed.Node
}

func text(name string, value []byte) member { return member{name, &keyed.Node{Kind: '"', Text: value}} }

// flatten appends the members of nested objects, and of arrays too if deep is set.
func flatten(members []member, prefix string, n *keyed.Node, deep bool) []member {
	const most = 1 << 17 // far more than the columns that are refused later
	for i := 0; i < len(n.Children) && len(members) < most; i++ {
		child := &n.Children[i]
		name := string(child.Key)
		if n.Kind == '[' {
			name = strconv.Itoa(i)
		}
		// A name past the limit is refused later, if it is a sensor's.
		if name = prefix + name; len(name) > 2*table.MaxNameBytes {
			name = name[:2*table.MaxNameBytes]
		}
		if child.Kind == '{' || child.Kind == '[' && deep {
			members = flatten(members, name+".", child, deep)
		} else {
			members = append(members, member{name, child})
		}
	}
	return members
}

func (j *jsonTable) namesTime(key []byte) bool {
	is, known := j.clocks[string(key)]
	if !known {
		is = j.out.selection.NamesTime(string(key)) || string(key) == "ts" || string(key) == "t"
		if len(j.clocks) < 1<<14 {
			j.clocks[string(key)] = is
		}
	}
	return is
}

func (j *jsonTable) hasTime(n *keyed.Node) bool {
	return slices.ContainsFunc(n.Children, func(c keyed.Node) bool { return j.namesTime(c.Key) || !c.IsScalar() && j.hasTime(&c) })
}

func (j *jsonTable) row(groups ...[]member) error {
	for _, members := range groups {
		for _, m := range members {
			j.out.set(m.name, m.Text)
		}
	}
	return j.out.end()
}

// add writes the rows in a value. Each also gets what the objects around it have said.
func (j *jsonTable) add(n *keyed.Node, inherited []member) error {
	switch {
	case len(n.Children) == 0:
		return nil
	case n.Kind == '[' && n.Children[0].IsScalar():
		return j.addTuple(n.Children, inherited)
	case n.Kind == '[':
		inherited = slices.Concat(inherited, j.statedOnce(n.Children))
		for i := range n.Children {
			if err := j.add(&n.Children[i], inherited); err != nil {
				return err
			}
		}
		return nil
	case isIndexed(n) || !slices.ContainsFunc(n.Children, func(c keyed.Node) bool { return !isIndexed(&c) }):
		return j.addIndexed(n, inherited)
	}
	members := flatten(nil, "", n, false)
	if !slices.ContainsFunc(members, func(m member) bool { return m.Kind == '[' }) {
		return j.row(inherited, members)
	}
	if done, err := j.addNamedColumns(members, inherited); done {
		return err
	}
	if done, err := j.addParallel(members, inherited); done {
		return err
	}
	lists := j.findLists(members)
	if len(lists) == 0 {
		return j.row(inherited, flatten(nil, "", n, true))
	}
	for _, list := range lists {
		context := j.inherit(inherited, members, !j.hasTime(&list.Children[0]) && list.Children[0].Kind == '{')
		if len(lists) > 1 {
			context = append(context, text("series", []byte(list.name)))
		}
		if err := j.add(list.Node, context); err != nil {
			return err
		}
	}
	return nil
}

// statedOnce returns the keys that only the first of a list's rows gives, for all of them.
func (j *jsonTable) statedOnce(rows []keyed.Node) (keys []member) {
	const most = 8
	for i := 0; len(rows) > 1 && i < len(rows[0].Children) && len(keys) < most; i++ {
		key := &rows[0].Children[i]
		if key.Kind == '"' && j.out.selection.NamesKey(table.Column{Name: string(key.Key), Kind: table.Text}) &&
			!slices.ContainsFunc(rows[1].Children, func(c keyed.Node) bool { return bytes.Equal(c.Key, key.Key) }) {
			keys = append(keys, member{string(key.Key), key})
		}
	}
	return keys
}

// inherit adds what may name the sensor of the rows within an object, and its time if they need it.
func (j *jsonTable) inherit(inherited, members []member, withTime bool) []member {
	const most = 32
	inherited = slices.Clone(inherited)
	for _, m := range members {
		isKey := m.Kind == '"' || m.IsScalar() && j.out.selection.NamesKey(table.Column{Name: string(m.Key)})
		if isTime := j.namesTime(m.Key); isTime && withTime && m.IsScalar() || !isTime && isKey && len(inherited) < most {
			inherited = append(inherited, m)
		}
	}
	return inherited
}

// findLists returns the arrays whose elements are rows, rather than part of their object's one row.
func (j *jsonTable) findLists(members []member) (lists []member) {
	var longest []member
	timed := slices.ContainsFunc(members, func(m member) bool { return m.IsScalar() && j.namesTime(m.Key) })
	for _, m := range members {
		if m.Kind != '[' || len(m.Children) == 0 || m.Children[0].IsScalar() {
			continue
		}
		first := &m.Children[0]
		isReading := slices.ContainsFunc(first.Children, func(c keyed.Node) bool { return table.NamesValue(string(c.Key)) || table.MayNameKey(string(c.Key)) })
		if j.hasTime(first) || first.Kind == '[' && !timed || timed && isReading {
			lists = append(lists, m)
		} else if !timed && (longest == nil || len(m.Children) > len(longest[0].Children)) {
			longest = []member{m}
		}
	}
	if lists == nil {
		return longest
	}
	return lists
}
