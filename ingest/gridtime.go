package ingest

import "math"

// setLimits derives the lateness in force. At least half a period keeps the
// newest row open for all the samples that are nearest to it.
func (g *Grid) setLimits() {
	period := int64(g.run.Period)
	lateness := int64(g.config.Lateness)
	if lateness <= 0 {
		lateness = defaultLatenessRows * period
	}
	lateness = min(lateness, 1<<60) + g.clock.Patience
	rows := int64(max(min(maxOpenRows, maxOpenValues/max(len(g.channels.names), 1)), defaultLatenessRows))
	if lateness/period >= rows {
		lateness = rows * period
	}
	g.lateness = min(max(lateness, period/2), 1<<60)
	g.leapLimit = g.lateness + leapRows*period
	g.open.budget(g.lateness/period + 1)
}

// firstOpen returns the first row i that stays open, which is while newestTime − (origin + i·period) ≤ lateness.
func (g *Grid) firstOpen() int64 {
	period := int64(g.run.Period)
	return (g.newestTime - g.run.Origin - g.lateness + period - 1) / period
}

func (g *Grid) reaches(t int64) bool {
	offset := between(g.run.Origin, t)
	return -maxSpan < offset && offset < maxSpan
}

// nearest returns the row nearest to a time that the run reaches.
func (g *Grid) nearest(t int64) int64 {
	period := int64(g.run.Period)
	offset := t - g.run.Origin + period/2
	if offset < 0 {
		offset -= period - 1
	}
	return offset / period
}

// age returns how far the newest time is past a row.
func (g *Grid) age(index int64) int64 {
	return between(index*int64(g.run.Period), g.newestTime-g.run.Origin)
}

// between returns to − from, saturating at ±MaxInt64.
func between(from, to int64) int64 {
	difference := to - from
	switch {
	case to > from && difference < 0:
		return math.MaxInt64
	case to < from && (difference > 0 || difference == math.MinInt64):
		return -math.MaxInt64
	}
	return difference
}
