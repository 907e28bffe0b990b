package bus

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/publish"
)

const (
	// mostFiltered is the most networks that a consumer names. The server compares
	// all filters in pairs, so beyond this a lane reads everything and drops the rest.
	mostFiltered = 250
	// A heartbeat says how far the server has looked. A lane that catches up ends
	// by it, and the live lane looks at each for networks that wait to join.
	catchUpHeartbeat, liveHeartbeat = 25 * time.Millisecond, 200 * time.Millisecond
	// shortPass is the longest after which networks join the live lane, which goes back that far for them.
	shortPass = time.Second
)

// lane reads the samples for its members, in passes that each have one consumer.
type lane struct {
	*Samples
	kind int
	wake chan struct{}
	// Those waiting become members in the next pass.
	members, waiting map[string]*Subscription
	// unfiltered says that a pass is under way which sees every network.
	unfiltered bool
	// through is the sequence up to which the members have been served.
	through uint64
	// pending counts the messages that the server still has for the lane.
	pending uint64
	// blocked says that the lane waits for room in the queues.
	blocked      bool
	failure      error
	failingSince time.Time
}

func (l *lane) admit(sub *Subscription) {
	if sub.lane = l; l.unfiltered && sub.next > l.through {
		l.members[sub.network] = sub
	} else {
		l.waiting[sub.network] = sub
	}
	nudge(l.wake)
}

func (l *lane) run(ctx context.Context) {
	for pause := retryPause; l.awaitWork(ctx); {
		l.gather(ctx)
		started := time.Now()
		err := l.pass(ctx)
		l.finish(err, time.Since(started))
		if err == nil || time.Since(started) > time.Second {
			pause = retryPause
		}
		if err != nil {
			_ = Sleep(ctx, pause)
			pause = min(2*pause, time.Second)
		}
	}
}

func (l *lane) awaitWork(ctx context.Context) bool {
	for ctx.Err() == nil {
		l.mutex.Lock()
		idle := len(l.waiting) == 0
		if idle {
			l.failure = nil
		}
		l.mutex.Unlock()
		if !idle {
			return true
		}
		select {
		case <-ctx.Done():
		case <-l.wake:
		}
	}
	return false
}

// gather lets networks that are taken over together share a pass. It waits
// while more keep coming, the longer the further they have to go.
func (l *lane) gather(ctx context.Context) {
	longest := [laneCount]time.Duration{newLane: 20 * time.Millisecond, 20 * time.Millisecond, 2 * time.Second, 20 * time.Second}[l.kind]
	for deadline, seen := time.Now().Add(longest), 0; time.Now().Before(deadline); {
		l.mutex.Lock()
		waiting := len(l.waiting)
		l.mutex.Unlock()
		if waiting <= seen || Sleep(ctx, max(longest/40, 20*time.Millisecond)) != nil {
			return
		}
		seen = waiting
	}
}

// pass serves the networks that wait. In the live lane it lasts until others
// wait, and elsewhere up to the sequence that was the last when it began.
func (l *lane) pass(ctx context.Context) error {
	l.mutex.Lock()
	early := maps.Clone(l.waiting)
	l.mutex.Unlock()
	stream, err := l.bus.open(ctx, publish.SamplesStream)
	if err != nil {
		return err
	}
	goal, r := stream.CachedInfo().State.LastSeq, l.begin(stream.CachedInfo(), early)
	if r == nil {
		return nil
	}
	if err := r.create(ctx, stream); err != nil {
		return err
	}
	defer r.Close()
	for opened, over := time.Now(), false; !over; {
		before := r.next
		msg, err := r.receive(ctx)
		if err != nil {
			return err
		}
		var oldest uint64
		if skipped := r.next > before && (msg == nil || msg.Sequence > before); skipped {
			// Retention overtakes a lane between two pulls, so only a later state can tell.
			span, err := l.bus.sampleSpan(ctx, r.pulled)
			if err != nil {
				return err
			}
			oldest = span.FirstSeq
		}
		l.mutex.Lock()
		l.noteLoss(oldest)
		if l.failure, l.pending = nil, r.pending; msg != nil {
			l.deal(ctx, msg)
		}
		l.through = r.next - 1
		if l.kind == liveLane {
			over = len(l.waiting) > 0 && time.Since(opened) > liveHeartbeat/2
		} else {
			over = l.through >= goal
		}
		over = over || len(l.members) == 0
		l.mutex.Unlock()
	}
	return nil
}

// begin makes members of those that waited before the server was asked for the stream's state, and returns the
// reader for them, or nil if there are none. That state may be too old for the others, who take the next pass.
func (l *lane) begin(stream *jetstream.StreamInfo, early map[string]*Subscription) *Reader {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if stream.Created.After(l.created) {
		if !l.created.IsZero() {
			for _, sub := range l.subscriptions {
				sub.end(ErrRewound)
			}
		}
		l.created = stream.Created
	}
	from, filterBytes := uint64(math.MaxUint64), 0
	var filters []string
	for network, sub := range l.waiting {
		if early[network] != sub {
			continue
		}
		if sub.first > stream.State.LastSeq {
			sub.end(ErrRewound)
			continue
		}
		// New networks start at the oldest batch, which is too long a way to go unfiltered.
		if l.kind == newLane && len(l.members) == mostFiltered {
			break
		}
		delete(l.waiting, network)
		l.members[network], from = sub, min(from, max(sub.next, 1))
		subject := publish.SamplesSubject + network
		filters, filterBytes = append(filters, subject, subject+".>"), filterBytes+2*len(subject)+16
	}
	if len(l.members) == 0 {
		return nil
	}
	if l.unfiltered = len(l.members) > mostFiltered || filterBytes > l.bus.maxPayload()/2; l.unfiltered {
		filters = nil
	}
	l.through = from - 1
	l.noteLoss(stream.State.FirstSeq)
	r := l.bus.newReader(publish.SamplesStream, from, filters...)
	if r.heartbeat = catchUpHeartbeat; l.kind == liveLane {
		r.heartbeat = liveHeartbeat
	}
	return r
}

// finish sends the members on to their next pass.
func (l *lane) finish(err error, took time.Duration) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	next := l
	switch {
	case err != nil:
		if l.failure == nil {
			l.failingSince = time.Now()
		}
		l.failure = fmt.Errorf("cannot read %s: %w", publish.SamplesStream, explainLimit(err))
	case l.kind == liveLane || took < shortPass:
		next = l.lanes[liveLane]
	default:
		next = l.catchUpLane(l.pending)
	}
	l.unfiltered = false
	for _, sub := range slices.Collect(maps.Values(l.members)) {
		sub.leave()
		next.admit(sub)
	}
	l.pending = 0
}

// noteLoss marks the members that retention has overtaken, which the server does not report.
func (l *lane) noteLoss(oldest uint64) {
	if oldest <= l.through+1 {
		return
	}
	for _, sub := range l.members {
		sub.lost = sub.lost || sub.next != 0 && sub.next < oldest
	}
}

// deal queues a batch for its network. The lane waits for a full queue only if nobody else waits for the lane.
func (l *lane) deal(ctx context.Context, msg *Message) {
	network := NetworkOf(msg.Subject)
	for waitingSince := (time.Time{}); ctx.Err() == nil; l.awaitRoom(ctx) {
		sub := l.members[network]
		switch {
		case sub == nil || msg.Sequence < sub.next:
			return
		case sub.bytes >= l.queueBytes && len(l.members)+len(l.waiting) > 1:
			sub.leave()
			sub.next = msg.Sequence
			return
		case sub.bytes >= l.queueBytes:
			continue
		case l.kind != liveLane && l.queued > l.totalBytes/2:
			// Catching up goes at the pace of the processors, and leaves half of the room to the live lane.
			if waitingSince = cmp.Or(waitingSince, time.Now()); time.Since(waitingSince) > time.Second {
				l.shed(l.totalBytes / 4)
			}
			continue
		}
		if sub.push(msg); l.queued > l.totalBytes {
			l.shed(l.totalBytes / 2)
		}
		return
	}
}

// awaitRoom gives up the lock until something may have changed.
func (l *lane) awaitRoom(ctx context.Context) {
	l.blocked = true
	l.mutex.Unlock()
	select {
	case <-ctx.Done():
	case <-l.wake:
	case <-time.After(catchUpHeartbeat):
	}
	l.mutex.Lock()
	l.blocked = false
}

// shed drops the longest queues until the rest fit in room.
func (s *Samples) shed(room int) {
	longestFirst := func(a, b *Subscription) int { return cmp.Compare(b.bytes, a.bytes) }
	for _, sub := range slices.SortedFunc(maps.Values(s.subscriptions), longestFirst) {
		if s.queued <= room {
			return
		}
		sub.drop()
	}
}
