package table

import "slices"

// Field is what a column holds of a time that is spread over several.
type Field uint8

// The fields of a time.
const (
	NoField Field = iota
	Year
	Month
	DayOfMonth
	DayOfYear
	Hour
	Minute
	Second
	Millisecond
	// ClockDigits is a time of day as one number, such as 1330.
	ClockDigits
	Weekday
	Fields
)

// fieldNames starts each list with the name that no sensor would have.
var fieldNames = [Fields][]string{
	Year:        {"year", "yr", "yyyy", "yy", "jahr", "année", "annee", "año"},
	Month:       {"month", "mon", "mo", "mnth", "monat", "mois", "mes"},
	DayOfMonth:  {"day", "dd", "dy", "dayofmonth", "tag", "jour", "día", "dia"},
	DayOfYear:   {"doy", "dayofyear", "jday", "julianday", "yday"},
	Hour:        {"hour", "hh", "hr", "hours", "stunde", "heure", "hora"},
	Minute:      {"minute", "min", "mn", "mm", "mi", "minutes", "minuto"},
	Second:      {"second", "sec", "ss", "seconds", "sekunde", "seconde", "segundo"},
	Millisecond: {"millisecond", "ms", "msec", "milliseconds"},
	ClockDigits: {"hhmm", "hhmmss", "hourminute", "hrmn", "hrmin", "uhrzeit"},
	Weekday:     {"weekday", "dayofweek", "dow"},
}

// FieldOf returns the field that a name may stand for, and whether it surely does.
func FieldOf(name string) (field Field, sure bool) {
	stem := Stem(name)
	for field := range Fields {
		if i := slices.Index(fieldNames[field], stem); i >= 0 {
			return field, i == 0
		}
	}
	return NoField, false
}

// NamesDay reports whether a column is named like the day of a month or year.
func NamesDay(c Column) bool {
	field, _ := FieldOf(c.Name)
	return c.Kind == Number && (field == DayOfMonth || field == DayOfYear)
}
