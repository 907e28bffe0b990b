package ingest

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/topowatch/topowatch/ingest/internal/shape"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// Description says how a recording was read.
type Description struct {
	// Layouts names the formats found, such as "Campbell TOA5 in gzip", and Tables counts the files and sheets.
	Layouts []string
	Tables  int
	// Time names the columns that give the time. Keys names those that say which sensor a row belongs to.
	Time, Keys []string
	// LeftOut lists the columns, and the series of a long table, that are no channels.
	LeftOut []LeftOut
	// Words counts, by channel, the cells with a word or a format's own code for no value.
	Words map[string]int
}

// LeftOut is a column that is no channel, with the reason in a few words.
type LeftOut struct{ Name, Reason string }

// Description describes the latest [File.Read] that reached the end.
func (f *File) Description() Description { return f.description }

// describe sums up the reports on the tables, and warns of what is lost.
func describe(members []*member, o Options) Description {
	d := Description{Tables: len(members), Words: map[string]int{}}
	var lost, doubtful, cycling []string
	var word string
	seen, untimed := map[shape.LeftOut]bool{}, 0
	unmatched := slices.Clone(o.Ignore)
	for _, m := range members {
		layout := append([]string{m.format.name}, m.wrappers...)
		slices.Reverse(layout[1:])
		d.Layouts = union(d.Layouts, strings.Join(layout, " in "))
		d.Time, d.Keys = union(d.Time, m.report.Time...), union(d.Keys, m.report.Keys...)
		for _, column := range m.report.LeftOut {
			if seen[column] {
				continue
			}
			seen[column], d.LeftOut = true, append(d.LeftOut, LeftOut{column.Name, string(column.Reason)})
			if column.Reason == shape.Counter || column.Reason == shape.Flag || column.Reason == shape.Identifier {
				doubtful = append(doubtful, column.Name)
			} else if column.Reason != shape.Ignored {
				lost = append(lost, column.Name)
			}
		}
		for channel, count := range m.report.Words {
			d.Words[m.nameOf(channel)] += count
			word = m.report.Word
		}
		cycling = union(cycling, m.report.Cycling...)
		untimed += m.report.Untimed
		unmatched = slices.DeleteFunc(unmatched, func(pattern string) bool { return !slices.Contains(m.report.Unmatched, pattern) })
	}

	warnOf := func(message string, names []string) {
		if len(names) > 0 {
			o.warn(message + table.QuoteAll(names))
		}
	}
	warnOf("columns that hold no measurements are left out: ", lost)
	warnOf("counters, flags and ids are left out, unless --keep names them: ", doubtful)
	warnOf("columns that cycle through a few values are read as channels; if one says which sensor a row belongs to, name it with --keys: ", cycling)
	warnOf("--ignore has names that match no column: ", unmatched)
	words := 0
	for _, count := range d.Words {
		words += count
	}
	warnOf(fmt.Sprintf("%d cells hold a word or code such as %s, and count as no value, in ", words, table.Quote(word)), slices.Sorted(maps.Keys(d.Words)))
	if untimed > 0 {
		o.warn(fmt.Sprintf("%d rows have no time between the years 1678 and 2261 and are left out", untimed))
	}
	return d
}

func union(list []string, more ...string) []string {
	for _, name := range more {
		if !slices.Contains(list, name) {
			list = append(list, name)
		}
	}
	return list
}
