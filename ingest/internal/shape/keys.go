package shape

import (
	"fmt"
	"slices"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// findKeys finds the columns that say which sensor a row belongs to. Such a
// column keeps changing as time goes on, and it has a telling name, or it
// explains why times repeat or why the readings jump about.
func (s *shape) findKeys(rows []row, free []int) error {
	l := s.layout
	for _, name := range s.selection.Keys {
		if !slices.Contains(l.Channels, name) {
			return fmt.Errorf("%w: %s is not among %s; correct --keys", table.ErrName, table.Quote(name), table.QuoteAll(l.Channels))
		}
		s.keys = append(s.keys, slices.Index(l.Channels, name))
	}
	if s.keys != nil {
		return nil
	}
	if l.Label >= 0 && (l.Label >= l.Numbers || !isCounter(l.Channels[l.Label], splitBy(rows), l.Label)) {
		s.keys = []int{l.Label}
	}
	current := splitBy(rows, s.keys...)
	numbers := slices.DeleteFunc(slices.Clone(free), func(slot int) bool { return slot >= l.Numbers || s.named[slot] })
	for _, slot := range free {
		name, isText := l.Channels[slot], slot >= l.Numbers
		polled := !isText && len(numbers) > 1 && cycles(rows, slot) && !s.isWanted(name)
		if !isText && !s.named[slot] && !table.MayNameKey(name) && !polled || slot == l.Value || current.changes(slot) < 0.02 {
			continue
		}
		finer := current.by(slot)
		if 2*finer.count <= len(rows) && (s.named[slot] || polled && slices.ContainsFunc(table.Words(name), isPosition) || len(numbers) > 0 && !namesFlag(name, l.Channels) && current.changes(slot) > 0.1 &&
			current.smoother(finer, slices.DeleteFunc(slices.Clone(numbers), func(other int) bool { return other == slot }))) {
			s.keys, current = append(s.keys, slot), finer
		} else if polled {
			s.cycling = append(s.cycling, slot)
		}
	}
	s.keys = append(s.keys, s.explainCollisions(current, free)...)
	s.dropSpareKeys(rows)
	slices.SortFunc(s.keys, func(a, b int) int { return l.Slots[a] - l.Slots[b] })
	return nil
}

// cycles reports whether a slot keeps running through the same few values, as when a logger polls its sensors in turn.
func cycles(rows []row, slot int) bool {
	const longest, fewestTurns = 64, 8
	rows = rows[:min(len(rows), longest*fewestTurns)]
	for turn := 1; turn*fewestTurns <= len(rows); turn++ {
		if rows[turn].values[slot] != rows[0].values[slot] {
			continue
		}
		repeats := 0
		for i, r := range rows[turn:] {
			if r.values[slot] == rows[i].values[slot] {
				repeats++
			}
		}
		var values []float64
		for _, r := range rows[:turn] {
			values = append(values, r.values[slot])
		}
		// A switch on a timer repeats itself too, but has only two values.
		slices.Sort(values)
		return turn > 2 && 4*repeats > 3*(len(rows)-turn) && len(slices.Compact(values)) == turn
	}
	return false
}

// explainCollisions returns the further keys that give each row of a series a time of its own, if any do.
func (s *shape) explainCollisions(current split, free []int) (keys []int) {
	const maxKeys, maxColumns = 4, 64
	instants := 1 + (1-splitBy(current.rows).collisions())*float64(len(current.rows)-1)
	for left := current.collisions(); left > 0.02; {
		if len(keys) == maxKeys || len(keys) == 0 && left < 0.1 {
			return nil
		}
		best, bestSplit := -1, current
		// Texts come last among the slots, and are the likelier keys.
		for i, slot := range slices.Backward(free) {
			if slot == s.layout.Value || slot < s.layout.Numbers && i >= maxColumns {
				continue
			}
			// Readings too can tell rows apart, but few of their values recur at most times.
			finer := current.by(slot)
			if share := finer.collisions(); share < left-0.01 && instants*float64(finer.count) <= 1.5*float64(len(current.rows)) {
				best, bestSplit, left = slot, finer, share
			}
		}
		if best < 0 {
			return nil
		}
		keys, current = append(keys, best), bestSplit
	}
	return keys
}

// dropSpareKeys removes those that the others determine, such as a sensor's room.
func (s *shape) dropSpareKeys(rows []row) {
	for i := len(s.keys) - 1; i >= 0 && len(s.keys) > 1; i-- {
		others := slices.Delete(slices.Clone(s.keys), i, i+1)
		if s.keys[i] != s.layout.Label && splitBy(rows, others...).constant(s.keys[i]) {
			s.keys = others
		}
	}
}
