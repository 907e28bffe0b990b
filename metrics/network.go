package metrics

import (
	"slices"
	"sync"
	"time"

	"github.com/topowatch/topowatch/publish"
)

var changeKinds = [...]publish.ChangeKind{publish.Added, publish.Removed, publish.Strengthened, publish.Weakened}

var alarmKinds = [...]publish.AlarmKind{
	publish.LinkRemoved, publish.LinkAdded, publish.LinkWeakened, publish.LinkStrengthened,
	publish.Detached, publish.Swapped, publish.Stuck, publish.Silent, publish.Anomaly, publish.Restored,
}

// Network holds the series of one owned network. It is safe for concurrent use.
type Network struct {
	metrics *Metrics
	name    string

	mu    sync.Mutex
	state state
}

// state is what a scrape reads. A plain copy is a snapshot of it.
type state struct {
	rows, late, repeated, wild     int64
	refusals, losses, failures     int64
	updates, warm, cold            int64
	alarms                         int64
	unconverged                    int64
	changes                        [len(changeKinds)]int64
	fill                           float64
	pending                        uint64
	lag, estimating                time.Duration
	progressed, published, changed time.Time
	// standing is a pointer so that a Network stays comparable, as its users may rely on.
	standing *[]publish.Alarm
	// latest is nil before the first update.
	latest *publish.Update
}

func (n *Network) change(apply func(*state)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	apply(&n.state)
}

func (n *Network) snapshot() *state {
	n.mu.Lock()
	defer n.mu.Unlock()
	s := n.state
	return &s
}

// Release ends the network's series, as when it passes to another worker.
func (n *Network) Release() {
	n.metrics.mu.Lock()
	defer n.metrics.mu.Unlock()
	if n.metrics.owned[n.name] == n {
		delete(n.metrics.owned, n.name)
	}
}

// Samples adds what one batch brought: closed rows, and the values dropped as
// late, as repeats and for a wild timestamp. Each call counts as progress.
func (n *Network) Samples(rows, late, repeated, wild int64) {
	n.change(func(s *state) {
		s.rows += rows
		s.late += late
		s.repeated += repeated
		s.wild += wild
		s.progressed = time.Now()
	})
}

// Fill records how full the window is, from 0 to 1.
func (n *Network) Fill(share float64) { n.change(func(s *state) { s.fill = share }) }

// Lag records how many batches wait, and how long the one in hand has waited.
func (n *Network) Lag(pending uint64, age time.Duration) {
	n.change(func(s *state) { s.pending, s.lag = pending, max(age, 0) })
}

// Estimated records the time that one estimate took.
func (n *Network) Estimated(took time.Duration) {
	n.metrics.estimation.Observe(took.Seconds())
	n.change(func(s *state) { s.estimating += took })
}

// Published records a stored update, and the delay since its window closed.
// The update must not change afterwards.
func (n *Network) Published(u *publish.Update, delay time.Duration) {
	n.metrics.delay.Observe(max(delay, 0).Seconds())
	n.change(func(s *state) {
		now := time.Now()
		s.latest, s.published, s.progressed = withoutMatrices(u), now, now
		s.standing = new(u.Standing)
		s.updates++
		for _, c := range u.Changes {
			if kind := slices.Index(changeKinds[:], c.Kind); kind >= 0 {
				s.changes[kind]++
				s.changed = now
			}
		}
		if u.Estimator != "" {
			s.countEstimate(u.Convergence)
		}
	})
}

func (s *state) countEstimate(c publish.Convergence) {
	if c.Warm {
		s.warm++
	} else {
		s.cold++
	}
	if !c.Converged {
		s.unconverged++
	}
}

// Restored sets the gauges from the last update of an earlier owner, and counts nothing.
func (n *Network) Restored(u *publish.Update) {
	n.change(func(s *state) { s.latest, s.standing = withoutMatrices(u), new(u.Standing) })
}

// Raised counts a stored alarm.
func (n *Network) Raised(kind publish.AlarmKind) {
	n.metrics.alarms.WithLabelValues(labelValue(string(kind))).Inc()
	if kind != publish.Restored {
		n.change(func(s *state) { s.alarms++ })
	}
}

// Standing records the alarms that stand, until an update lists others. They must not change afterwards.
func (n *Network) Standing(alarms []publish.Alarm) { n.change(func(s *state) { s.standing = &alarms }) }

// Lost counts a stretch of samples that retention removed before they were read.
func (n *Network) Lost() { n.change(func(s *state) { s.losses++ }) }

// Failed counts an error after which the network had to start again.
func (n *Network) Failed() { n.change(func(s *state) { s.failures++ }) }

// withoutMatrices drops what grows with the square of the nodes, and the traces.
func withoutMatrices(u *publish.Update) *publish.Update {
	small := *u
	small.Pairs, small.Model, small.Alarms = nil, nil, nil
	return &small
}
