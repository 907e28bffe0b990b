package layouts

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/keyed"
)

// isInstant reports whether a text is a date, or a number large enough to count from 1970.
func isInstant(text []byte) bool {
	if v, err := strconv.ParseFloat(string(text), 64); err == nil {
		return v > 1e8
	}
	_, ok := clock.Parse(text, clock.YearFirst)
	return ok
}

// addTuple takes a row that is an array: a header, a pair of time and value in either order, or cells.
func (j *jsonTable) addTuple(cells []keyed.Node, inherited []member) error {
	names := j.header
	switch {
	case names != nil:
	case !slices.ContainsFunc(cells, func(c keyed.Node) bool { return c.Kind != '"' || isInstant(c.Text) }):
		for _, cell := range cells {
			j.header = append(j.header, string(cell.Text))
		}
		return nil
	case len(cells) == 2 && isInstant(cells[1].Text) && !isInstant(cells[0].Text):
		names = []string{"value", "time"}
	case len(cells) == 2:
		names = []string{"time", "value"}
	}
	for i := range cells {
		if i < len(names) {
			j.out.set(names[i], cells[i].Text)
		} else {
			j.out.set("c"+strconv.Itoa(i+1), cells[i].Text)
		}
	}
	return j.row(inherited)
}

// addNamedColumns takes {"columns": […], "data": [[…], …]}, as pandas and many databases write it.
func (j *jsonTable) addNamedColumns(members, inherited []member) (bool, error) {
	find := func(keys ...string) []keyed.Node {
		if i := slices.IndexFunc(members, func(m member) bool { return m.Kind == '[' && slices.Contains(keys, string(m.Key)) }); i >= 0 {
			return members[i].Children
		}
		return nil
	}
	columns, rows, index := find("columns"), find("data", "values", "rows"), find("index")
	if len(columns) == 0 || len(rows) == 0 || rows[0].Kind != '[' {
		return false, nil
	}
	inherited = j.inherit(inherited, members, false)
	defer func() { j.header = nil }()
	j.header = nil
	for _, column := range columns {
		if len(column.Children) > 0 { // a description, which starts with the name
			column = column.Children[0]
		}
		j.header = append(j.header, string(column.Text))
	}
	for i := range rows {
		if i < len(index) && isInstant(index[i].Text) {
			j.out.set("time", index[i].Text)
		}
		if err := j.addTuple(rows[i].Children, inherited); err != nil {
			return true, err
		}
	}
	return true, nil
}

// addParallel takes {"time": […], "a": […]}: arrays of one length, one of them of times.
func (j *jsonTable) addParallel(members, inherited []member) (bool, error) {
	isColumn := func(m member) bool { return m.Kind == '[' && len(m.Children) > 0 && m.Children[0].IsScalar() }
	i := slices.IndexFunc(members, func(m member) bool {
		return isColumn(m) && (j.namesTime(m.Key) || j.namesTime(bytes.TrimSuffix(m.Key, []byte("s"))))
	})
	if i < 0 {
		return false, nil
	}
	times, inherited := members[i], j.inherit(inherited, members, false)
	parent := strings.TrimSuffix(times.name, string(times.Key))
	columns := slices.DeleteFunc(members, func(m member) bool { return !isColumn(m) || len(m.Children) != len(times.Children) })
	for row := range times.Children {
		for _, column := range columns {
			name := strings.TrimPrefix(column.name, parent)
			if column.Node == times.Node && !j.namesTime(times.Key) {
				name = "time"
			}
			j.out.set(name, column.Children[row].Text)
		}
		if err := j.row(inherited); err != nil {
			return true, err
		}
	}
	return true, nil
}

// isIndexed reports whether the keys of an object are times, or count from 0.
func isIndexed(n *keyed.Node) bool {
	if n.Kind != '{' || len(n.Children) < 2 {
		return false
	}
	first, second := n.Children[0].Key, n.Children[1].Key
	return len(first) > 0 && first[0] <= '9' && (string(first) == "0" && string(second) == "1" || isInstant(first) && isInstant(second))
}

// addIndexed takes an object of rows by their index, or of columns that are such objects: the default of pandas.
func (j *jsonTable) addIndexed(n *keyed.Node, inherited []member) error {
	var keys [][]byte
	var rows [][]member
	if isIndexed(&n.Children[0]) {
		positions := make(map[string]int)
		for _, column := range n.Children {
			name := string(column.Key)
			for i, cell := range column.Children {
				position, known := positions[string(cell.Key)]
				if !known {
					position = len(rows)
					positions[string(cell.Key)], keys, rows = position, append(keys, cell.Key), append(rows, nil)
				}
				rows[position] = append(rows[position], member{name, &column.Children[i]})
			}
		}
	} else {
		for i, child := range n.Children {
			if keys, rows = append(keys, child.Key), append(rows, flatten(nil, "", &child, true)); child.IsScalar() {
				rows[i] = []member{{"value", &n.Children[i]}}
			}
		}
	}
	for i, row := range rows {
		if isInstant(keys[i]) {
			j.out.set("time", keys[i])
		}
		if err := j.row(inherited, row); err != nil {
			return err
		}
	}
	return nil
}
