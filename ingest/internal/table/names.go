package table

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/topowatch/topowatch/ingest/internal/clock"
)

// MaxNameBytes limits the length of a channel's name.
const MaxNameBytes = 256

// The usual names of special columns, the likeliest first, in lower case and
// without separators.
var (
	timeNames = []string{
		"time", "timestamp", "datetime", "date", "epoch", "unixtime", "unixtimestamp", "epochtime", "unix",
		"elapsed", "elapsedtime", "zeit", "zeitstempel", "datum", "temps", "horodatage", "fecha", "tiempo",
		"timestampstart", "lastchanged", "lastupdated", "createdat", "recordedat", "measuredat", "timestampend",
	}
	// weakTimeNames could also be a sensor's, such as T or Ts for a temperature.
	weakTimeNames = []string{"t", "ts", "seconds", "secs", "sec"}
	labelNames    = []string{
		"sensor", "sensorid", "sensorname", "channel", "node", "tag", "tagname", "variable", "signal", "series",
		"field", "metric", "name", "station", "device", "deviceid", "key", "id", "entityid",
	}
	// placeNames are further names for the keys of a file in long form.
	placeNames = []string{
		"site", "location", "loc", "place", "room", "zone", "building", "floor", "plant", "machine", "asset", "host", "mote", "probe",
		"logger", "meter", "gauge", "point", "topic", "entity", "parameter", "param", "quantity", "measure", "measurement", "target",
	}
	dateNames = []string{"date", "datum", "fecha"}
	// idNames are the label names that a column of measurements would not have.
	idNames    = []string{"sensor", "sensorid", "channel", "node", "station", "deviceid", "id"}
	valueNames = []string{"value", "reading", "val", "measurement"}
)

var units = map[string]time.Duration{
	"ns": time.Nanosecond, "nanos": time.Nanosecond, "nanoseconds": time.Nanosecond,
	"us": time.Microsecond, "µs": time.Microsecond, "μs": time.Microsecond, "micros": time.Microsecond, "microseconds": time.Microsecond,
	"ms": time.Millisecond, "msec": time.Millisecond, "millis": time.Millisecond, "milliseconds": time.Millisecond,
	"s": time.Second, "sec": time.Second, "secs": time.Second, "seconds": time.Second,
	"min": time.Minute, "mins": time.Minute, "minutes": time.Minute,
	"h": time.Hour, "hr": time.Hour, "hrs": time.Hour, "hours": time.Hour,
	"d": clock.Day, "days": clock.Day,
}

// Unit returns the unit of time that a text such as "ms" or "[min]" names, or 0.
func Unit(text string) time.Duration {
	// At the end of a name, as in time_of_day, these would be no unit.
	if text == "hour" || text == "day" {
		text += "s"
	}
	return units[fold(text)]
}

// fold reduces a name to its letters and digits, in lower case.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// splitUnit splits a name such as "Time (ms)", "time_s" or "Date UTC" into its
// folded stem and its unit, if it has one.
func splitUnit(name string) (stem string, unit time.Duration) {
	if i := zoneIndex(name); i > 0 {
		name = strings.TrimRight(name[:i], " ,_([")
	}
	if i := strings.IndexAny(name, "(["); i > 0 {
		return fold(name[:i]), Unit(name[i:])
	}
	if i := strings.LastIndexAny(name, "_ /.-"); i > 0 {
		suffix := fold(name[i:])
		if unit = units[suffix]; unit != 0 || suffix == "utc" || suffix == "gmt" || suffix == "local" {
			return fold(name[:i]), unit
		}
	}
	return fold(name), 0
}

// Stem reduces a name to its letters and digits, in lower case and without a unit or zone.
func Stem(name string) string {
	stem, _ := splitUnit(name)
	return stem
}

// zoneIndex finds a zone such as GMT-05:00 in a name, or gives −1.
func zoneIndex(name string) int {
	return max(strings.Index(name, "GMT+"), strings.Index(name, "GMT-"), strings.Index(name, "UTC+"), strings.Index(name, "UTC-"))
}

// Zone returns the offset from UTC that a name such as "Date Time, GMT-05:00" states, or 0.
func Zone(name string) time.Duration {
	if i := zoneIndex(name); i > 0 {
		offset, _ := clock.ParseZone(strings.TrimRight(name[i:], ")] "))
		return offset
	}
	return 0
}

// Words cuts a name such as sensorId or Temp_QC into its words, in lower case.
func Words(name string) []string {
	var spaced strings.Builder
	previous := ' '
	for _, r := range name {
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		previous = r
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// NamesKey reports whether a column's name is the chosen or a usual one for a key
// of the long form. A column of numbers must be called an id or the like.
func (s Selection) NamesKey(c Column) bool {
	isThing := func(stem string) bool { return slices.Contains(labelNames, stem) || slices.Contains(placeNames, stem) }
	stem := fold(c.Name)
	for _, suffix := range []string{"id", "no", "nr", "number", "code", "name"} {
		if thing, ok := strings.CutSuffix(stem, suffix); ok && isThing(thing) {
			return true
		}
	}
	return slices.Contains(s.Keys, c.Name) || stem == "id" || c.Kind == Text && isThing(stem)
}

// MayNameKey is like [Selection.NamesKey] for names that a sensor could have too.
func MayNameKey(name string) bool {
	return slices.Contains(idNames, fold(name)) || slices.Contains(placeNames, fold(name)) || fold(name) == "device"
}

// NamesValue reports whether a name is a usual one for the readings of the long form.
func NamesValue(name string) bool { return slices.Contains(valueNames, Stem(name)) || name == "state" }

func isDateName(name string) bool { return slices.Contains(dateNames, Stem(name)) }

// NamesTime reports whether a name is the chosen or a usual one for a time column.
func (s Selection) NamesTime(name string) bool {
	if s.TimeColumn != "" {
		return name == s.TimeColumn
	}
	return isTimeName(name)
}

func isTimeName(name string) bool {
	return slices.Contains(timeNames, Stem(name))
}

// isIndex reports whether a name is one that pandas or R gives to row numbers.
func isIndex(name string) bool {
	return name == "" || strings.HasPrefix(name, "__index_level_") || strings.HasPrefix(name, "Unnamed: ")
}

// CheckNames checks that names are fit for channels, and distinct.
func CheckNames(names []string) error {
	for _, name := range names {
		if err := checkName(name); err != nil {
			return err
		}
	}
	sorted := slices.Clone(names)
	slices.Sort(sorted)
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1] {
			return Duplicate(sorted[i])
		}
	}
	return nil
}

func checkName(name string) error {
	switch {
	case name == "":
		return fmt.Errorf("%w: a channel has no name; give it one", ErrName)
	case len(name) > MaxNameBytes:
		return fmt.Errorf("%w: %s has %d bytes, and the limit is %d; shorten it", ErrName, Quote(name), len(name), MaxNameBytes)
	case !utf8.ValidString(name):
		return fmt.Errorf("%w: %s is not valid UTF-8; encode names as UTF-8", ErrName, Quote(name))
	}
	return nil
}
