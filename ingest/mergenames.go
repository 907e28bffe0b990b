package ingest

import (
	"cmp"
	"maps"
	"math"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/topowatch/topowatch/ingest/internal/shape"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// nameChannels lists the recording's channels. A column that several tables have
// is one channel if they follow or repeat each other. If they give different
// readings for the same span, each table's name tells its sensor.
func (p pass) nameChannels(members []*member) (channels []string, err error) {
	owners := make(map[string][]*member)
	for _, m := range members {
		for _, channel := range m.channels {
			owners[channel] = append(owners[channel], m)
		}
	}
	judge := rivalry{pass: p, known: map[[2]*member]bool{}}
	shared := make(map[string]bool)
	var stems map[*member]string
	for _, m := range members {
		m.renamed = make(map[string]string)
		for _, channel := range m.channels {
			if _, judged := shared[channel]; !judged {
				shared[channel] = judge.anyDiffer(owners[channel])
			}
			if shared[channel] {
				if stems == nil {
					stems = judge.sensorNames(members)
				}
				if m.renamed[channel] = stems[m]; len(m.channels) > 1 {
					m.renamed[channel] += "." + channel
				}
			}
			name, column := m.nameOf(channel), -1
			if table.MatchesAny(p.Ignore, name) {
				m.report.LeftOut = append(m.report.LeftOut, shape.LeftOut{Name: name, Reason: shape.Ignored})
				m.report.Unmatched = slices.DeleteFunc(slices.Clone(m.report.Unmatched), func(pattern string) bool { return table.MatchesAny([]string{pattern}, name) })
			} else if column = slices.Index(channels, name); column < 0 {
				column, channels = len(channels), append(channels, name)
			}
			if m.columns = append(m.columns, column); len(channels) > p.read.Selection.MaxChannels {
				return nil, p.read.Selection.TooManyColumns(len(channels))
			}
		}
	}
	if channels == nil {
		return nil, errNoRows
	}
	return channels, cmp.Or(judge.err, table.CheckNames(channels))
}

// rivalry finds out whether tables with the same column come from different sensors.
type rivalry struct {
	pass
	known map[[2]*member]bool
	err   error
}

func (r *rivalry) anyDiffer(members []*member) bool {
	members = slices.SortedStableFunc(slices.Values(members), func(a, b *member) int { return cmp.Compare(a.first, b.first) })
	earlier := members[0]
	for _, m := range members[1:] {
		if r.differ(earlier, m) {
			return true
		}
		if m.last > earlier.last {
			earlier = m
		}
	}
	return false
}

// differ reports whether two tables share most of the shorter one's span, and the
// earlier one lacks the readings that the later one starts with.
func (r *rivalry) differ(earlier, later *member) bool {
	span := func(from, to int64) float64 { return float64(to) - float64(from) }
	if 2*span(later.first, min(earlier.last, later.last)) <= min(span(earlier.first, earlier.last), span(later.first, later.last)) {
		return false
	}
	pair := [2]*member{earlier, later}
	if _, known := r.known[pair]; !known {
		sought := make(map[reading]bool)
		for _, opening := range later.opening {
			if opening.time <= earlier.last && slices.Contains(earlier.channels, opening.channel) {
				sought[opening] = true
			}
		}
		found := 0
		r.err = cmp.Or(r.err, r.rescan(earlier, func(block *table.Block) error {
			eachReading(block, func(t int64, channel int, v float64) {
				if sought[reading{block.Channels[channel], t, v}] {
					found++
				}
			})
			return nil
		}))
		r.known[pair] = len(sought) == 0 || 10*found < 9*len(sought)
	}
	return r.known[pair]
}

// sensorNames gives each table the part of its path that names a sensor rather
// than a stretch of time: n0 for logs/n0_2026-01-31.csv and for logs/n0/part7.csv.
func (r *rivalry) sensorNames(members []*member) map[*member]string {
	var tables []*source
	for _, m := range members {
		tables = append(tables, m.source)
	}
	const (
		dates    = `(19|20)\d\d[-_./]?(0[1-9]|1[0-2])([-_./]?[0-3]\d([-_T ]?[0-2]\d([-_.:]?[0-5]\d){0,2}Z?)?)?|\d\d[-_.]\d\d[-_.](19|20)\d\d`
		parts    = dates + `|(?i:day|week|month|part|chunk)[-_ ]?\d+|\(\d+\)`
		months   = `|((19|20)\d\d[-_ ]?)?(?i:jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?)([-_ ]?\d{2,4})?`
		leading  = `|^(\d+[-_ ./])+`
		trailing = `|([-_ ./]\d+)+$`
	)
	// The best pattern leaves the fewest names, and still keeps different sensors apart.
	best, fewest := make(map[*member]string), math.MaxInt
	for _, m := range members {
		best[m] = shortName(m.name, tables)
	}
	short := maps.Clone(best)
	for _, pattern := range []string{
		dates, parts, `(` + dates + `)$`, `^(` + dates + `)`, // a serial number may look like a date
		parts + `|[-_ ./]\d+$`, parts + trailing, parts + leading, parts + leading + trailing, `$^`, parts + months,
	} {
		period, names, groups := regexp.MustCompile(pattern), make(map[*member]string), make(map[string][]*member)
		for _, m := range members {
			names[m] = tidyName(cutOut(period, withoutExtensions(short[m])))
			for _, channel := range m.channels {
				groups[names[m]+"/"+channel] = append(groups[names[m]+"/"+channel], m)
			}
		}
		better := len(groups) < fewest
		for name, group := range groups {
			better = better && name[0] != '/' && !r.anyDiffer(group)
		}
		if better {
			best, fewest = names, len(groups)
		}
	}
	return best
}

// cutOut replaces by slashes the matches that split neither a number nor a word.
func cutOut(pattern *regexp.Regexp, name string) string {
	splits := func(at int) bool {
		return at > 0 && at < len(name) && (name[at-1]-'0' < 10 && name[at]-'0' < 10 || name[at-1]-'a' < 26 && name[at]-'a' < 26)
	}
	for _, match := range slices.Backward(pattern.FindAllStringIndex(name, -1)) {
		if !splits(match[0]) && !splits(match[1]) {
			name = name[:match[0]] + "/" + name[match[1]:]
		}
	}
	return name
}

// shortName removes the folders that all tables share.
func shortName(name string, tables []*source) string {
	folder := name[:strings.LastIndexByte(name, '/')+1]
	for _, s := range tables {
		for !strings.HasPrefix(s.name, folder) {
			folder = folder[:strings.LastIndexByte(folder[:len(folder)-1], '/')+1]
		}
	}
	return name[len(folder):]
}

func withoutExtensions(name string) string {
	known := strings.Fields(".gz .zst .bz2 .zip .csv .tsv .txt .dat .log .json .jsonl .ndjson .parquet .arrow .arrows .feather .xlsx .lvm .lp .rdb")
	for slices.Contains(known, strings.ToLower(path.Ext(name))) {
		name = strings.TrimSuffix(name, path.Ext(name))
	}
	return name
}

// tidyName joins by dots what is left of a path.
func tidyName(name string) string {
	var parts []string
	for part := range strings.SplitSeq(name, "/") {
		if part = strings.Trim(part, "-_ ."); part != "" {
			parts = append(parts, part)
		}
	}
	return strings.Join(slices.Compact(parts), ".")
}
