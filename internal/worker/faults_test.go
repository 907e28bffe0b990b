//go:build unix

package worker

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/internal/bus/bustest"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
)

var (
	faultCount = flag.Int("faults", 7, "faults to inject; the seven kinds take turns")
	faultTime  = flag.Duration("fault-time", 0, "time after which to inject no more faults; 0 is no limit")
	faultSeed  = flag.Uint64("fault-seed", 1, "seed of the data, the victims and the pauses")
)

var faultStreams = []string{publish.GraphsStream, publish.SamplesStream, "TOPOWATCH_LEASES", publish.AlarmsStream, publish.ChangesStream}

// trial injects faults into a cluster while plants keep sending.
type trial struct {
	*cluster
	client client
	random *rand.Rand
	plants []*plant
	// leaderFaults counts the faults of servers, whose victims lead one stream after another.
	leaderFaults int
	// published holds the position of each plant's last update that the test has seen.
	published []atomic.Int64
	// silentFrom holds the row of each plant before which no sensor falls silent.
	silentFrom []atomic.Int64
}

func TestFaultsLoseAndRepeatNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for leases and elections")
	}
	c, started := newCluster(t), time.Now()
	c.provision()
	c.addCurrentWorker("worker-0")
	c.addCurrentWorker("worker-1")
	tr := newTrial(c)
	stopSending := tr.keepSending()
	defer stopSending()
	faults := []func(){tr.killWorker, tr.freezeWorker, tr.killLeader, tr.cutConnection, tr.isolateLeader, tr.fillQuota, tr.crashAndRestart}
	injected := 0
	for ; injected < *faultCount && (*faultTime == 0 || time.Since(started) < *faultTime); injected++ {
		tr.settle()
		t.Logf("%s: fault %d", time.Now().Format(time.TimeOnly), injected)
		faults[injected%len(faults)]()
	}
	tr.awaitProgress()
	stopSending()
	updates, changeSets, alarms := 0, 0, 0
	for _, p := range tr.plants {
		u, c, a := tr.client.expectUndisturbed(p)
		updates, changeSets, alarms = updates+u, changeSets+c, alarms+a
	}
	if changeSets == 0 || alarms == 0 {
		t.Error("no change or no alarm was compared")
	}
	t.Logf("%d faults: %d updates, %d change sets and %d alarms equal those of an undisturbed run", injected, updates, changeSets, alarms)
}

func newTrial(c *cluster) *trial {
	const plants = 4
	tr := &trial{cluster: c, client: newClient(c.t, strings.Join(c.urls, ",")), random: simulate.Rand(*faultSeed), published: make([]atomic.Int64, plants)}
	tr.silentFrom = make([]atomic.Int64, plants)
	for i := range plants {
		tr.plants = append(tr.plants, newPlant(fmt.Sprint("p", i), *faultSeed<<8+uint64(i)))
	}
	return tr
}

func (tr *trial) keepSending() (stop func()) {
	// A plant waits when it is so many rows ahead of its updates, so that a slow machine builds no backlog without end.
	const mostAhead = 2000
	ctx, cancel := context.WithCancel(tr.t.Context())
	var senders sync.WaitGroup
	for i, p := range tr.plants {
		senders.Go(func() {
			for batch := 0; bus.Sleep(ctx, 350*time.Millisecond) == nil || batch < 2*rewireEvery; {
				if ctx.Err() == nil && int64(batch*batchRows) > tr.published[i].Load()+mostAhead {
					continue
				}
				// Now and then two sensors fall silent at once, whose alarms share a position.
				if p.silent = 0; batch%31 >= 29 && int64((batch/31*31+29)*batchRows) >= tr.silentFrom[i].Load() {
					p.silent = 2
				}
				p.produce(1, func(b *ingest.Batch) { tr.store(p, b) })
				batch++
			}
		})
	}
	return func() {
		cancel()
		senders.Wait()
	}
}

// store sends a batch until it is acknowledged, however long a fault lasts.
func (tr *trial) store(p *plant, batch *ingest.Batch) {
	payload, id := must(ingest.EncodeArrow(batch)), jetstream.WithMsgID(fmt.Sprint(p.name, "/", len(p.sent)))
	for {
		ctx, cancel := context.WithTimeout(tr.t.Context(), time.Second)
		_, err := tr.client.js.Publish(ctx, publish.SamplesSubject+p.name, payload, id)
		cancel()
		if err == nil || bus.Sleep(tr.t.Context(), 100*time.Millisecond) != nil {
			return
		}
	}
}

// settle lets the last fault pass, and picks the moment of the next.
func (tr *trial) settle() {
	tr.awaitOwners(len(tr.workers), "")
	tr.awaitProgress()
	tr.pause(300 * time.Millisecond)
}

func (tr *trial) pause(longest time.Duration) {
	time.Sleep(time.Duration(tr.random.Int64N(int64(longest))))
}

func (tr *trial) victim() *process { return tr.workers[tr.random.IntN(len(tr.workers))] }

func (tr *trial) killWorker() {
	victim := tr.victim()
	victim.kill()
	tr.awaitOwners(len(tr.workers)-1, victim.name())
	victim.start()
}

// crashAndRestart brings the worker back under its name before its lease has ended.
func (tr *trial) crashAndRestart() {
	victim := tr.victim()
	victim.kill()
	victim.start()
}

func (tr *trial) freezeWorker() {
	victim := tr.victim()
	check(victim.Process.Signal(syscall.SIGSTOP))
	tr.awaitOwners(len(tr.workers)-1, victim.name())
	tr.awaitProgress()
	check(victim.Process.Signal(syscall.SIGCONT))
}

// cutConnection first drops replies, which leaves the outcome of writes unknown.
func (tr *trial) cutConnection() {
	proxies := tr.proxies[tr.victim()]
	for _, proxy := range proxies {
		proxy.DropReplies()
	}
	tr.pause(time.Second)
	outage := time.Duration(tr.random.Int64N(int64(3 * clusterLease / 2)))
	for _, proxy := range proxies {
		proxy.CutFor(outage)
	}
	time.Sleep(outage)
}

func (tr *trial) killLeader() {
	victim := tr.nextLeader()
	victim.kill()
	tr.awaitProgress()
	victim.start()
}

// isolateLeader parts a server from the other two, while its clients still reach it.
// What was under way between the servers either arrives late or is lost.
func (tr *trial) isolateLeader() {
	routes, lose := tr.proxies[tr.nextLeader()], tr.random.IntN(2) == 0
	for _, route := range routes {
		defer route.Stall()()
	}
	// Some partitions end before an election, and others outlast the leases.
	tr.pause(3 * clusterLease)
	for _, route := range routes {
		if lose {
			route.Cut()
		}
	}
}

// fillQuota lowers the account's quota below what it uses, until the servers refuse messages and for a while after.
func (tr *trial) fillQuota() {
	setQuota := func(bytes int) {
		for _, s := range tr.servers {
			must(fmt.Fprintln(s.input, bytes))
		}
	}
	tr.awaitCopies()
	setQuota(1)
	defer setQuota(-1)
	bustest.Eventually(tr.t, "the quota is full", func() bool { return bus.Full(tr.observer.SaveCursor(tr.t.Context(), 0)) })
	tr.pause(3 * clusterLease / 2)
}

func (tr *trial) nextLeader() *process {
	leader := tr.awaitCopies()[tr.leaderFaults%len(faultStreams)]
	tr.leaderFaults++
	return tr.servers[slices.IndexFunc(tr.servers, func(p *process) bool { return p.name() == leader })]
}

// awaitCopies returns the leaders of faultStreams.
func (tr *trial) awaitCopies() []string {
	// Three copies survive the loss of one, so the last victim must have caught up.
	leaders := make([]string, len(faultStreams))
	bustest.Eventually(tr.t, "all copies are current", func() bool {
		for i, name := range faultStreams {
			stream, err := tr.client.js.Stream(tr.t.Context(), name)
			if err != nil {
				return false
			}
			group := stream.CachedInfo().Cluster
			if len(group.Replicas) != clusterSize-1 || slices.ContainsFunc(group.Replicas, func(peer *jetstream.PeerInfo) bool { return !peer.Current }) {
				return false
			}
			leaders[i] = group.Leader
		}
		return !slices.Contains(leaders, "")
	})
	return leaders
}

// awaitOwners waits until so many workers, none of them absent, share all networks.
func (tr *trial) awaitOwners(workers int, absent string) {
	bustest.Eventually(tr.t, fmt.Sprint(workers, " workers share the networks"), func() bool {
		leases, _, err := tr.observer.Leases(tr.t.Context())
		return err == nil && len(leases) == workers && !slices.ContainsFunc(leases, func(lease bus.Lease) bool {
			return lease.Worker == absent || len(lease.Networks) != len(tr.plants)/workers
		})
	})
}

// awaitProgress waits for a new update of every network.
func (tr *trial) awaitProgress() {
	first, advanced := map[string]int64{}, map[string]bool{}
	bustest.Eventually(tr.t, "every network makes progress", func() bool {
		for i, p := range tr.plants {
			update, err := tr.observer.Latest(tr.t.Context(), p.name)
			if update != nil {
				tr.published[i].Store(update.Window.Position)
			}
			switch {
			case err != nil || update == nil:
			case first[p.name] == 0:
				first[p.name] = update.Window.Position
			case update.Window.Position > first[p.name]:
				advanced[p.name] = true
			}
		}
		return len(advanced) == len(tr.plants)
	})
}
