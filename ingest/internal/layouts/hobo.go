package layouts

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/topowatch/topowatch/ingest/internal/delimited"
)

// IsHOBO recognises the exports of HOBOware and HOBOconnect.
func IsHOBO(head []byte) bool {
	head = bytes.ReplaceAll(head[:min(len(head), 512)], []byte(`"`), nil)
	return bytes.HasPrefix(head, []byte("Plot Title")) || bytes.Contains(head, []byte("LGR S/N")) ||
		bytes.HasPrefix(head, []byte("#,Date Time, GMT")) || bytes.HasPrefix(head, []byte("#,Date-Time"))
}

// HOBO has columns for the logger's events, which rows may leave off.
func HOBO() delimited.Dialect { return delimited.Dialect{Ragged: true, Rename: renameHOBO} }

// renameHOBO shortens names such as "Temp, °C (LGR S/N: 7, SEN S/N: 8, LBL: hall)"
// to the first of label, quantity and serial number that tells them apart.
func renameHOBO(names []string) {
	events := []string{"coupler ", "host connect", "end of file", "stopped", "started", "button ", "bad battery", "good battery", "new interval"}
	var sensors []int
	choices := make([][]string, 3)
	for i, name := range names {
		title, details, described := strings.Cut(name, " (LGR S/N: ")
		if slices.ContainsFunc(events, func(event string) bool { return strings.HasPrefix(strings.ToLower(name), event) }) {
			names[i] = ""
		} else if described {
			quantity, _, _ := strings.Cut(title, ",")
			details, label, _ := strings.Cut(strings.TrimSuffix(details, ")"), ", LBL: ")
			serial := details[strings.LastIndexByte(details, ' ')+1:]
			sensors = append(sensors, i)
			for choice, short := range []string{cmp.Or(label, quantity), cmp.Or(label, serial) + "." + quantity, serial + "." + label + "." + quantity} {
				choices[choice] = append(choices[choice], short)
			}
		}
	}
	for _, short := range choices {
		if len(slices.Compact(slices.Sorted(slices.Values(short)))) == len(sensors) {
			for i, column := range sensors {
				names[column] = short[i]
			}
			return
		}
	}
}
