package bus

import (
	"context"
	"errors"
	"math/bits"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/publish"
)

var errUnsubscribed = errors.New("the subscription has ended")

// A worker's lanes. Each has at most one consumer.
const (
	// liveLane carries the networks that keep up.
	liveLane = iota
	// newLane reads the first batches of networks that have no checkpoint.
	newLane
	// Those that recover or have fallen behind take a lane by how far behind they
	// are, so that a short way does not wait for a long one.
	firstCatchUpLane
	laneCount = firstCatchUpLane + 3
)

// Samples deals the samples stream out to a worker's networks, through a few
// consumers however many networks there are.
//
// Each network has a bounded queue and its own place in the stream. One whose
// queue is full leaves its lane, and so holds up no other; its backlog stays on
// the server. Once it has emptied its queue it takes a lane that catches up, and
// from there returns to the live lane.
type Samples struct {
	bus *Bus
	// queueBytes bounds one network's queue, and totalBytes all of them together.
	queueBytes, totalBytes int

	// mutex guards the rest, and all of the lanes and subscriptions.
	mutex         sync.Mutex
	lanes         [laneCount]*lane
	subscriptions map[string]*Subscription
	queued        int
	// created is when the stream was created in which the subscriptions have their places.
	created time.Time
}

// NewSamples returns a dealer, which delivers nothing until it runs.
func (b *Bus) NewSamples() *Samples {
	s := &Samples{bus: b, queueBytes: 2 << 20, totalBytes: 256 << 20, subscriptions: map[string]*Subscription{}}
	for kind := range s.lanes {
		s.lanes[kind] = &lane{
			Samples: s, kind: kind, wake: make(chan struct{}, 1),
			members: map[string]*Subscription{}, waiting: map[string]*Subscription{},
		}
	}
	return s
}

// Run reads until ctx ends.
func (s *Samples) Run(ctx context.Context) {
	var lanes sync.WaitGroup
	for _, l := range s.lanes {
		lanes.Go(func() { l.run(ctx) })
	}
	lanes.Wait()
}

// Err says why batches cannot be read, or returns nil. The lanes keep trying.
func (s *Samples) Err() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, l := range s.lanes {
		if l.failure != nil && (!Transient(l.failure) || time.Since(l.failingSince) > 2*s.bus.timeout) {
			return l.failure
		}
	}
	return nil
}

// Subscription delivers one network's batches in order, each once.
type Subscription struct {
	samples *Samples
	network string
	ready   chan struct{}

	// lane is the one that it is in or waits for, or nil.
	lane *lane
	// next is the first sequence that it still needs, unless its lane has come further. 0 is the oldest there is.
	next uint64
	// first is the sequence of the batch that must come first, until one has come.
	first uint64
	// lost says that retention may have dropped batches before the next one.
	lost  bool
	queue []*Message
	bytes int
	err   error
}

// Subscribe reads a network's batches, beginning with the one at sequence from,
// or with the oldest if from is 0. It ends an earlier subscription to the network.
func (s *Samples) Subscribe(ctx context.Context, network string, from uint64) (*Subscription, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	// Under the lock, so that a former owner within this worker cannot displace its successor.
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if earlier := s.subscriptions[network]; earlier != nil {
		earlier.end(errUnsubscribed)
	}
	sub := &Subscription{samples: s, network: network, ready: make(chan struct{}, 1), next: from, first: from}
	s.subscriptions[network] = sub
	return sub, nil
}

// Next waits for a batch, through any outage.
func (sub *Subscription) Next(ctx context.Context) (*Message, error) {
	for ctx.Err() == nil {
		msg, adrift, err := sub.take()
		if msg != nil || err != nil {
			return msg, err
		}
		if adrift {
			// A rough distance serves to choose a lane, and the lane reports any failure.
			const freshFor = 250 * time.Millisecond
			span, _ := sub.samples.bus.sampleSpan(ctx, time.Now().Add(-freshFor))
			sub.catchUp(span.LastSeq)
		}
		select {
		case <-ctx.Done():
		case <-sub.ready:
		}
	}
	return nil, ctx.Err()
}

// take returns the next batch of the queue. If there is none, it reports whether no lane will bring one.
func (sub *Subscription) take() (msg *Message, adrift bool, err error) {
	s := sub.samples
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(sub.queue) == 0 {
		return nil, sub.lane == nil, sub.err
	}
	msg, sub.queue[0], sub.queue = sub.queue[0], nil, sub.queue[1:]
	sub.bytes, s.queued = sub.bytes-msg.size(), s.queued-msg.size()
	// The server counts what waits for the whole lane, so a network is given its share of that.
	msg.Pending = uint64(len(sub.queue))
	if l := sub.lane; l != nil {
		msg.Pending += l.pending / uint64(len(l.members)+len(l.waiting))
		if l.blocked {
			nudge(l.wake)
		}
	}
	return msg, false, nil
}

// catchUp chooses a lane by the distance to the stream's last sequence.
func (sub *Subscription) catchUp(last uint64) {
	s := sub.samples
	s.mutex.Lock()
	defer s.mutex.Unlock()
	switch {
	case sub.err != nil:
	case sub.next == 0:
		s.lanes[newLane].admit(sub)
	default:
		s.catchUpLane(last - min(last, sub.next)).admit(sub)
	}
}

func (s *Samples) catchUpLane(distance uint64) *lane {
	// The nearest takes up to 4,096 messages, and each further one 64 times as many.
	const nearBits, stepBits = 12, 6
	step := (bits.Len64(distance>>nearBits) + stepBits - 1) / stepBits
	return s.lanes[min(firstCatchUpLane+step, laneCount-1)]
}

// Close ends the subscription.
func (sub *Subscription) Close() {
	sub.samples.mutex.Lock()
	defer sub.samples.mutex.Unlock()
	sub.end(errUnsubscribed)
}

func (sub *Subscription) end(cause error) {
	if sub.err == nil {
		sub.drop()
		sub.err = cause
		delete(sub.samples.subscriptions, sub.network)
	}
}

// leave takes the subscription out of its lane, at the place that the lane has come to.
func (sub *Subscription) leave() {
	l := sub.lane
	if l == nil {
		return
	}
	if l.members[sub.network] == sub && l.through > 0 {
		sub.next = max(sub.next, l.through+1)
	}
	delete(l.members, sub.network)
	delete(l.waiting, sub.network)
	sub.lane = nil
	nudge(l.wake)
}

// drop leaves the lane and frees the queue, whose batches will be read again.
func (sub *Subscription) drop() {
	sub.leave()
	if len(sub.queue) > 0 {
		sub.next, sub.lost = sub.queue[0].Sequence, sub.queue[0].AfterLoss
	}
	sub.samples.queued -= sub.bytes
	sub.queue, sub.bytes = nil, 0
	nudge(sub.ready)
}

func (sub *Subscription) push(msg *Message) {
	msg.AfterLoss = sub.lost || sub.first != 0 && msg.Sequence != sub.first
	sub.next, sub.first, sub.lost = msg.Sequence+1, 0, false
	sub.queue, sub.bytes = append(sub.queue, msg), sub.bytes+msg.size()
	sub.samples.queued += msg.size()
	nudge(sub.ready)
}

// size is about the memory that a message takes.
func (m *Message) size() int { return len(m.Data) + 256 }

func nudge(signal chan<- struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}

// samplesRestarted reports whether the samples stream was created after a time,
// so that sequences noted by then mean nothing in it.
func (b *Bus) samplesRestarted(ctx context.Context, since time.Time) (bool, error) {
	stream, err := b.open(ctx, publish.SamplesStream)
	return err == nil && stream.CachedInfo().Created.After(since), err
}

// cachedSpan spares the server a request from each of many callers.
type cachedSpan struct {
	sync.Mutex
	state jetstream.StreamState
	err   error
	asked time.Time
}

// sampleSpan returns the first and the last sequence of the samples stream, as they were after a time.
// With an error it returns the last that are known.
func (b *Bus) sampleSpan(ctx context.Context, after time.Time) (jetstream.StreamState, error) {
	b.span.Lock()
	defer b.span.Unlock()
	if now := time.Now(); b.span.asked.Before(after) {
		stream, err := b.open(ctx, publish.SamplesStream)
		if ctx.Err() != nil {
			return b.span.state, ctx.Err()
		}
		if b.span.asked, b.span.err = now, err; err == nil {
			b.span.state = stream.CachedInfo().State
		}
	}
	return b.span.state, b.span.err
}
