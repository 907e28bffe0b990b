package table

import (
	"slices"
	"strings"
	"time"
)

// Key is what a key of a record may stand for.
type Key struct {
	// Clock is above 0 for a time. Of several in one record, the highest counts.
	Clock int
	// Unit is the unit of time that the key states, or 0.
	Unit time.Duration
	// Label and Value mark the two keys of the long form.
	Label, Value bool
}

// Key tells the role of a key from its name alone, since records need not agree on their keys.
func (s Selection) Key(name string) Key {
	stem, unit := splitUnit(name)
	key := Key{Unit: unit, Label: slices.Contains(labelNames, stem), Value: slices.Contains(valueNames, stem)}
	switch rank := slices.Index(timeNames, stem); {
	case name == s.TimeColumn && name != "":
		key.Clock = len(timeNames) + 2
	case strings.HasPrefix(stem, "elapsed") && !s.File:
		// A device means by this the time since its previous message.
	case rank >= 0:
		key.Clock = len(timeNames) + 1 - rank
	case name == "ts" || name == "last_seen":
		key.Clock = 1
	}
	return key
}
