package ingest

import (
	"cmp"
	"math"
	"slices"
)

const (
	maxSkips     = 8
	maxWitnesses = 8
)

// history tells old samples that are sent again from those of a reset clock.
// Marks share its slices, so their elements are never modified.
type history struct {
	// Earliest is the earliest origin of any run.
	Earliest int64 `json:"earliest"`
	// Skips holds the run's longest leaps ahead.
	Skips []span `json:"skips,omitempty"`
	// Witnesses fingerprints a few of the run's first samples, which a
	// producer that restarts its clock at the same origin will contradict.
	Witnesses []witness `json:"witnesses,omitempty"`
	Streak    streak    `json:"streak,omitzero"`
}

type span struct {
	From int64 `json:"from"`
	To   int64 `json:"to"`
}

type witness struct {
	Time        int64  `json:"time"`
	Channel     int    `json:"channel"`
	Fingerprint uint32 `json:"fingerprint"`
}

// streak follows the samples that have been far behind without interruption.
type streak struct {
	Rows        int   `json:"rows"`
	LastRow     int64 `json:"last_row"`
	Contradicts bool  `json:"contradicts"`
}

func (h *history) skip(from, to int64) {
	h.Skips = append(slices.Clone(h.Skips), span{from, to})
	slices.SortStableFunc(h.Skips, func(a, b span) int { return cmp.Compare(b.To-b.From, a.To-a.From) })
	h.Skips = h.Skips[:min(len(h.Skips), maxSkips)]
}

// covers reports whether the stream has been at a time in the past.
func (h *history) covers(t int64) bool {
	return t >= h.Earliest && !slices.ContainsFunc(h.Skips, func(s span) bool { return s.From < t && t < s.To })
}

// witness records the samples that first reach rows 0, 1, 3, 7 and so on.
func (h *history) witness(index int64, s sample) {
	if n := len(h.Witnesses); n < maxWitnesses && index >= 1<<n-1 {
		i := s.firstPresent()
		h.Witnesses = append(slices.Clip(h.Witnesses), witness{s.time, s.columns[i], fingerprint(s.values[i])})
	}
}

// contradicts reports whether s has another value than a witness of its time, and recalls whether it has the same.
func (h *history) contradicts(s sample) bool { return h.compare(s, false) }

func (h *history) recalls(s sample) bool { return h.compare(s, true) }

func (h *history) compare(s sample, same bool) bool {
	for _, w := range h.Witnesses {
		if w.Time != s.time {
			continue
		}
		if i := slices.Index(s.columns, w.Channel); i >= 0 && !math.IsNaN(s.values[i]) && (fingerprint(s.values[i]) == w.Fingerprint) == same {
			return true
		}
	}
	return false
}

func fingerprint(v float64) uint32 {
	bits := math.Float64bits(v)
	return uint32(bits>>32 ^ bits&math.MaxUint32)
}
