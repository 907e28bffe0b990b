package shape

import (
	"math"
	"slices"
	"time"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// calendar completes the times that a reader gave, from columns of numbers.
type calendar struct {
	// slots gives each field's slot, or −1; used and repeated list those that are no channels.
	slots          [table.Fields]int
	used, repeated []int
	names          []string
	// timeOf is nil if the reader's times stand.
	timeOf  func(row) int64
	untimed int
}

// limits holds the least and the greatest value of each field.
var limits = [table.Fields][2]float64{
	table.Year: {0, 2261}, table.Month: {1, 12}, table.DayOfMonth: {0, 367}, table.DayOfYear: {0, 367}, table.Hour: {0, 24},
	table.Minute: {0, 60}, table.Second: {0, 61}, table.Millisecond: {0, 1000}, table.ClockDigits: {0, 240000}, table.Weekday: {0, 7},
}

func findCalendar(head []*table.Block) (*calendar, error) {
	l, rows := head[0].Layout, firstRows(head, headRows)
	c, selection := new(calendar), l.Selection
	for _, column := range []int{l.Date, l.Time} {
		if column >= 0 {
			c.names = append(c.names, l.Columns[column].Name)
		}
	}
	if !selection.File {
		return c, nil
	}
	c.findFields(l, rows, selection.Keep)
	if !c.join(l, rows) {
		c.used = nil
		if err := c.useOneColumn(l, rows, selection); err != nil {
			return nil, err
		}
	}
	for _, slot := range c.used {
		c.names = append(c.names, l.Channels[slot])
	}
	return c, nil
}

func (c *calendar) findFields(l *table.Layout, rows []row, keep []string) {
	for field := range c.slots {
		c.slots[field] = -1
	}
	for slot, name := range l.Channels[:l.Numbers] {
		field, sure := table.FieldOf(name)
		switch {
		case slot == l.Clock:
			field = table.ClockDigits
		case table.Stem(name) == "mm" && c.slots[table.Hour] < 0:
			field = table.Month
		}
		outside := func(r row) bool { return r.values[slot] < limits[field][0] || r.values[slot] > limits[field][1] }
		if field == table.NoField || c.slots[field] >= 0 || slices.ContainsFunc(rows, outside) || table.MatchesAny(keep, name) {
			continue
		}
		if c.slots[field] = slot; sure {
			c.repeated = append(c.repeated, slot)
		}
	}
}

// take returns a reader of a field, which gives 0 if no column has it.
func (c *calendar) take(field table.Field) (value func(row) float64, found bool) {
	slot := c.slots[field]
	if slot < 0 {
		return func(row) float64 { return 0 }, false
	}
	c.used = append(c.used, slot)
	return func(r row) float64 { return r.values[slot] }, true
}

// join looks for a date and a time of day, of which the reader may have given one.
func (c *calendar) join(l *table.Layout, rows []row) bool {
	given := func(r row) int64 { return r.time }
	var date, timeOfDay func(row) int64
	switch {
	case l.Time < 0:
		if date, timeOfDay = c.date(), c.timeOfDay(rows); date == nil && timeOfDay != nil {
			date = c.compactDate(l, rows)
		} else if date == nil {
			date, timeOfDay = c.unnamedPair(l, rows)
		}
	case l.Date < 0 && l.Columns[l.Time].Part == table.TimeOfDay:
		date, timeOfDay = c.date(), given
	case sharesWhole(rows, clock.Day):
		date, timeOfDay = given, c.timeOfDay(rows)
	}
	if l.Time >= 0 && (date == nil || timeOfDay == nil) {
		if rest := c.lastDigits(l, rows); rest != nil {
			date, timeOfDay = given, rest
		}
	}
	switch {
	case date != nil && timeOfDay != nil:
		c.timeOf = func(r row) int64 { return clock.Sum(date(r), timeOfDay(r)) }
	case l.Clock >= 0:
	case timeOfDay != nil && (l.Time >= 0 || len(c.used) > 1):
		var days clock.Midnights
		c.timeOf = func(r row) int64 { return days.Unwrap(timeOfDay(r)) }
	case l.Time < 0 && len(c.used) > 1:
		c.timeOf = date
	}
	return c.timeOf != nil
}

// sharesWhole reports whether the times are whole days, or other units, and rows share them.
func sharesWhole(rows []row, unit time.Duration) bool {
	shared := false
	for i, r := range rows {
		if r.time != clock.None && r.time%int64(unit) != 0 {
			return false
		}
		shared = shared || i > 0 && r.time == rows[i-1].time
	}
	return shared
}

func (c *calendar) date() func(row) int64 {
	field := table.DayOfMonth
	if c.slots[field] < 0 {
		field = table.DayOfYear
	}
	day, found := c.take(field)
	if !found {
		return nil
	}
	month, hasMonth := func(row) float64 { return 1 }, field == table.DayOfMonth && c.slots[table.Month] >= 0
	if hasMonth {
		month, _ = c.take(table.Month)
	}
	year, hasYear := c.take(table.Year)
	var years clock.Years
	var previous, passed float64
	return func(r row) int64 {
		y, m, d := year(r), month(r), day(r)
		switch {
		case !(y+m+d < 3000):
			return clock.None
		case hasYear && y < 100: // the pivot of POSIX
			y = 1969 + math.Mod(y+31, 100)
		case hasYear:
		case hasMonth:
			return years.Unwrap(clock.Date(clock.AnyYear, int(m), int(d)))
		default:
			// The days of a month or a year start again.
			if d < 2 && (previous >= 28 && previous <= 31 || previous >= 365) {
				passed += previous
			}
			y, previous, d = clock.AnyYear+1, math.Floor(d), d+passed
		}
		// A fraction of a day is the time, unless other columns give that.
		if c.slots[table.Hour] >= 0 || c.slots[table.ClockDigits] >= 0 {
			d = math.Floor(d)
		}
		return clock.Sum(clock.Date(int(y), int(m), 1), clock.Scale{Unit: clock.Day, Round: time.Second}.Float(d-1))
	}
}

func (c *calendar) timeOfDay(rows []row) func(row) int64 {
	if slot := c.slots[table.ClockDigits]; slot >= 0 {
		seconds := clockNumber(rows, slot)
		if seconds == nil {
			return nil
		}
		c.used = append(c.used, slot)
		return func(r row) int64 {
			return clock.Scale{Unit: time.Second, Round: time.Millisecond}.Float(seconds(r.values[slot]))
		}
	}
	var parts []func(row) float64
	for _, field := range []table.Field{table.Hour, table.Minute, table.Second, table.Millisecond} {
		part, found := c.take(field)
		if !found {
			break
		}
		parts = append(parts, part)
	}
	if parts == nil {
		return nil
	}
	scale := clock.Scale{Unit: time.Second, Round: time.Microsecond}
	if len(parts) < 3 {
		scale.Round = time.Second
	}
	return func(r row) int64 {
		seconds := 0.0
		for i, part := range parts {
			seconds += part(r) * [...]float64{3600, 60, 1, 1e-3}[i]
		}
		return scale.Float(seconds)
	}
}

// useOneColumn falls back on a column that is the whole time, or on the period.
func (c *calendar) useOneColumn(l *table.Layout, rows []row, selection table.Selection) error {
	if l.Time >= 0 && l.Clock < 0 {
		return nil
	}
	for slot, name := range l.Channels[:l.Numbers] {
		if slot != l.Clock && (l.Clock >= 0 || selection.Period > 0) {
			continue
		}
		sample := make([]float64, min(len(rows), clock.GuessSample))
		for i := range sample {
			sample[i] = rows[i].values[slot]
		}
		if scale := selection.ScaleOf(name, 0, sample); slot == l.Clock || looksDated(sample, scale) {
			c.names, c.used, c.timeOf = nil, []int{slot}, func(r row) int64 { return scale.Float(r.values[slot]) }
			return nil
		}
	}
	if selection.Period <= 0 {
		return selection.NoTime(l.Columns)
	}
	count := int64(-1)
	c.timeOf = func(row) int64 {
		count++
		return clock.FromInt(count, selection.Period)
	}
	return nil
}

// looksDated reports whether numbers under no telling name run one way through the dates of our time.
func looksDated(sample []float64, scale clock.Scale) bool {
	first, last := scale.Float(sample[0]), scale.Float(sample[len(sample)-1])
	if first > last {
		slices.Reverse(sample)
	}
	return len(sample) >= plainHeadRows/2 && first != last && slices.IsSorted(sample) &&
		min(first, last) > clock.Date(1990, 1, 1) && max(first, last) < clock.Date(2070, 1, 1)
}

// setTimes completes a block's times, and drops the rows that have none.
func (c *calendar) setTimes(block *table.Block) {
	if c.timeOf != nil {
		width := block.Width()
		for i, t := range block.Times {
			block.Times[i] = c.timeOf(row{t, block.Values[i*width:][:width]})
		}
	}
	c.untimed += block.DropUntimed()
}
