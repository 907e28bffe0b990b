package ingest

// Mark is the state of a [Grid] between two batches, without the values of its
// open rows. It survives encoding as JSON or gob.
type Mark struct {
	Run Run `json:"run"`
	// Newest is the highest row that has received a value.
	Newest int64 `json:"newest"`
	// NewestTime is the latest trusted time, in nanoseconds since the Unix epoch.
	NewestTime int64 `json:"newest_time"`
	// Channels is shared with the grid, and must not be modified.
	Channels []string `json:"channels"`
	// History is opaque; it tells a reset clock from samples sent again.
	History history `json:"history"`
	// Clock is opaque; it holds what is known of the clocks' faults.
	Clock clockState `json:"clock,omitzero"`
}

// Settled returns the last row that may hold values from before the mark. A
// resumed grid emits the rows after it, exactly as the original does.
func (m Mark) Settled() int64 { return m.Newest }

// Mark returns the grid's state. It reports false while samples are held,
// at the start of a run, of a leap or of a slower rate.
func (g *Grid) Mark() (Mark, bool) {
	if !g.started || len(g.leap.samples)+len(g.slowed.samples) > 0 {
		return Mark{}, false
	}
	return Mark{Run: g.run, Newest: g.newest, NewestTime: g.newestTime, Channels: g.Channels(), History: g.history, Clock: g.clock.clone()}, true
}

// ResumeGrid continues from a mark. Given the same settings and the batches
// that followed the mark, it emits the same rows after [Mark.Settled], and
// takes the same marks, as the grid that made it.
func ResumeGrid(config GridConfig, mark Mark) *Grid {
	g := NewGrid(config)
	g.channels.add(mark.Channels)
	if mark.Run.Period <= 0 {
		return g
	}
	g.started, g.run, g.history, g.clock = true, mark.Run, mark.History, mark.Clock.clone()
	g.newest, g.newestTime, g.settled = mark.Newest, mark.NewestTime, mark.Settled()
	g.setLimits()
	// The newest row was open. When it closes, the count of late values
	// restarts, and from then on agrees with the original's.
	g.open.at(mark.Newest)
	return g
}
