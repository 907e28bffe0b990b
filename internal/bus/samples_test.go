package bus

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/internal/bus/bustest"
	"github.com/topowatch/topowatch/publish"
)

func dealing(t *testing.T, b *Bus, adjust ...func(*Samples)) *Samples {
	s := b.NewSamples()
	for _, f := range adjust {
		f(s)
	}
	var running sync.WaitGroup
	running.Go(func() { s.Run(t.Context()) })
	t.Cleanup(running.Wait)
	return s
}

func smallQueues(s *Samples) { s.queueBytes, s.totalBytes = 4<<10, 64<<10 }

func subscribe(t *testing.T, s *Samples, network string, from uint64) *Subscription {
	sub := must(s.Subscribe(t.Context(), network, from))
	t.Cleanup(sub.Close)
	return sub
}

func expireBefore(t *testing.T, b *Bus, sequence uint64) {
	t.Helper()
	check(b.streams[publish.SamplesStream].Purge(t.Context(), jetstream.WithPurgeSequence(sequence)))
}

func awaitState(t *testing.T, s *Samples, what string, holds func() bool) {
	t.Helper()
	bustest.Eventually(t, what, func() bool {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		return holds()
	})
}

// Networks start late, stall, overflow their queues and lose their connection, with filters and without.
func TestEveryNetworkGetsItsBatchesOnceAndInOrder(t *testing.T) {
	for networks, batches := range map[int]int{12: 250, mostFiltered + 100: 8} {
		t.Run(fmt.Sprint(networks, " networks"), func(t *testing.T) {
			url := bustest.Server(t, 0)
			b, proxy := provisioned(t, url), bustest.NewProxy(t, url)
			s := dealing(t, provisioned(t, proxy.URL), smallQueues)
			var readers sync.WaitGroup
			for n := range networks {
				readers.Go(func() { readWithPauses(t, s, n, batches) })
			}
			for i := range batches {
				for n := range networks {
					put(t, b, fmt.Sprint(publish.SamplesSubject, n, []string{"", ".x"}[i%2]), []byte(strconv.Itoa(i)))
				}
				if i == batches/2 {
					proxy.Cut()
				}
				// Those that the cut has left behind count too.
				if count := stored(t, b, publish.SamplesStream).State.Consumers; count > 2*laneCount {
					t.Errorf("%d consumers", count)
				}
			}
			readers.Wait()
			awaitState(t, s, "the queues are freed", func() bool { return s.queued == 0 && len(s.subscriptions) == 0 })
		})
	}
}

func readWithPauses(t *testing.T, s *Samples, network, batches int) {
	random := rand.New(rand.NewPCG(1, uint64(network)))
	sub := must(s.Subscribe(t.Context(), strconv.Itoa(network), 0))
	defer func() { sub.Close() }()
	for i := range batches {
		msg := next(t, sub)
		if string(msg.Data) != strconv.Itoa(i) || msg.AfterLoss {
			t.Errorf("network %d got batch %s in place of %d; loss %v", network, msg.Data, i, msg.AfterLoss)
			return
		}
		switch random.IntN(60) {
		case 0:
			time.Sleep(time.Duration(random.IntN(300)) * time.Millisecond)
		case 1:
			sub = must(s.Subscribe(t.Context(), sub.network, msg.Sequence))
			if again := next(t, sub); again.Sequence != msg.Sequence {
				t.Errorf("network %d resumed at %d in place of %d", network, again.Sequence, msg.Sequence)
			}
		}
	}
}

func TestStuckNetworksHoldUpNoOtherAndLittleMemory(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	s := dealing(t, b, smallQueues)
	var stuck []*Subscription
	for n := range 40 {
		put(t, b, fmt.Sprint(publish.SamplesSubject, n), nil)
		stuck = append(stuck, subscribe(t, s, strconv.Itoa(n), 0))
		next(t, stuck[n])
	}
	healthy := subscribe(t, s, "a", 0)
	for i := range 20 {
		for n := range stuck {
			put(t, b, fmt.Sprint(publish.SamplesSubject, n), []byte{byte(i)})
		}
		if sequence := put(t, b, samplesOfA, nil); next(t, healthy).Sequence != sequence {
			t.Fatalf("batch %d of the healthy network is amiss", i)
		}
	}
	s.mutex.Lock()
	if s.queued > s.totalBytes {
		t.Errorf("%d bytes are queued", s.queued)
	}
	last := healthy.next - 1
	s.mutex.Unlock()
	if msg := next(t, subscribe(t, s, "a", last)); msg.AfterLoss {
		t.Error("a network that recovers meanwhile reports a loss")
	}
	for i := range 20 {
		if msg := next(t, stuck[0]); msg.Data[0] != byte(i) {
			t.Fatalf("batch %d comes in place of %d", msg.Data[0], i)
		}
	}
}

func TestABacklogStaysOnTheServerAndItsLossIsNoticed(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	for range 4 * pullMessages {
		put(t, b, samplesOfA, nil)
	}
	s := dealing(t, b, smallQueues)
	sub := subscribe(t, s, "a", 0)
	next(t, sub)
	awaitState(t, s, "the lane waits", func() bool { return s.lanes[newLane].blocked })
	expireBefore(t, b, 3*pullMessages)
	var afterLoss []uint64
	for msg := next(t, sub); msg.Sequence < 4*pullMessages; msg = next(t, sub) {
		if msg.AfterLoss {
			afterLoss = append(afterLoss, msg.Sequence)
		}
	}
	if !slices.Equal(afterLoss, []uint64{3 * pullMessages}) {
		t.Errorf("loss before %v", afterLoss)
	}
}

func TestTheLossOfAWholeBacklogIsNoticed(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	var last uint64
	for range 4 * pullMessages {
		last = put(t, b, samplesOfA, nil)
	}
	s := dealing(t, b, smallQueues)
	sub := subscribe(t, s, "a", 0)
	next(t, sub)
	awaitState(t, s, "the lane waits", func() bool { return s.lanes[newLane].blocked })
	expireBefore(t, b, last+1)
	var reader sync.WaitGroup
	defer reader.Wait()
	reader.Go(func() {
		msg := next(t, sub)
		for msg.Sequence <= last {
			msg = next(t, sub)
		}
		if !msg.AfterLoss {
			t.Error("no loss is reported")
		}
	})
	awaitState(t, s, "a heartbeat passes over the rest", func() bool { return s.lanes[liveLane].through == last })
	put(t, b, samplesOfA, nil)
}

func TestLossIsNoticedOnResuming(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	for range 6 {
		put(t, b, samplesOfA, nil)
	}
	expireBefore(t, b, 3)
	check(b.streams[publish.SamplesStream].DeleteMsg(t.Context(), 5))
	s := dealing(t, b)
	for _, c := range []struct {
		from, first uint64
		lost        bool
	}{{0, 3, false}, {2, 3, true}, {4, 4, false}, {5, 6, true}} {
		if msg := next(t, subscribe(t, s, "a", c.from)); msg.Sequence != c.first || msg.AfterLoss != c.lost {
			t.Errorf("from %d: first %d, loss %v", c.from, msg.Sequence, msg.AfterLoss)
		}
	}
	if _, err := subscribe(t, s, "a", 99).Next(t.Context()); !errors.Is(err, ErrRewound) {
		t.Errorf("beyond the end: %v", err)
	}
}

func TestAnOutdatedStateIsNotTakenForANewStream(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	outdated := stored(t, b, publish.SamplesStream)
	sequence := put(t, b, samplesOfA, nil)
	s := b.NewSamples()
	sub := subscribe(t, s, "a", sequence)
	sub.catchUp(sequence)
	l := sub.lane
	l.begin(outdated, nil)

	// Another lane's answer, about the stream that this one replaced, arrives later still.
	outdated.Created = outdated.Created.Add(-time.Hour)
	s.lanes[liveLane].begin(outdated, nil)

	check(l.pass(t.Context()))
	if msg := next(t, sub); msg.Sequence != sequence || msg.AfterLoss {
		t.Errorf("first %d, loss %v", msg.Sequence, msg.AfterLoss)
	}
}

func TestAQuietNetworkLosesNothingWhenOthersExpire(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	put(t, b, samplesOfA, nil)
	s := dealing(t, b)
	sub := subscribe(t, s, "a", 0)
	next(t, sub)
	put(t, b, publish.SamplesSubject+"other", nil)
	last := put(t, b, publish.SamplesSubject+"other", nil)
	awaitState(t, s, "a heartbeat arrives", func() bool { return s.lanes[liveLane].through == last })
	expireBefore(t, b, last+1)
	put(t, b, samplesOfA, nil)
	if next(t, sub).AfterLoss {
		t.Error("loss reported")
	}
}
