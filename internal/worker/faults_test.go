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
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/internal/bus/bustest"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
)

var (
	faultCount = flag.Int("faults", 4, "faults to inject; the four kinds take turns")
	faultSeed  = flag.Uint64("fault-seed", 1, "seed of the data, the victims and the pauses")
)

var faultStreams = []string{publish.GraphsStream, publish.SamplesStream, "TOPOWATCH_LEASES", publish.ChangesStream}

// trial injects faults into a cluster while plants keep sending.
type trial struct {
	*cluster
	client      client
	random      *rand.Rand
	plants      []*plant
	leaderKills int
}

func TestFaultsLoseAndRepeatNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for leases and elections")
	}
	c := newCluster(t, 2)
	tr := &trial{cluster: c, client: newClient(t, strings.Join(c.urls, ",")), random: simulate.Rand(*faultSeed)}
	for i := range 4 {
		tr.plants = append(tr.plants, newPlant(fmt.Sprint("p", i), *faultSeed<<8+uint64(i)))
	}
	stopSending := tr.keepSending()
	defer stopSending()
	faults := []func(){tr.killWorker, tr.freezeWorker, tr.killStreamLeader, tr.cutConnection}
	for i := range *faultCount {
		tr.awaitOwners(len(c.workers), "")
		tr.awaitProgress()
		tr.pause(300 * time.Millisecond)
		t.Logf("%s: fault %d", time.Now().Format(time.TimeOnly), i)
		faults[i%len(faults)]()
	}
	tr.awaitProgress()
	stopSending()
	updates, changeSets := 0, 0
	for _, p := range tr.plants {
		u, c, _ := tr.client.expectUndisturbed(p)
		updates, changeSets = updates+u, changeSets+c
	}
	if changeSets == 0 {
		t.Error("no change was compared")
	}
	t.Logf("%d faults: %d updates and %d change sets equal those of an undisturbed run", *faultCount, updates, changeSets)
}

func (tr *trial) keepSending() (stop func()) {
	ctx, cancel := context.WithCancel(tr.t.Context())
	b := must(bus.New(tr.client.js.Conn(), bus.DefaultTimeout))
	var senders sync.WaitGroup
	for _, p := range tr.plants {
		senders.Go(func() {
			for bus.Sleep(ctx, 200*time.Millisecond) == nil || len(p.sent) < 4*rewireEvery {
				p.send(b, 1)
			}
		})
	}
	return func() {
		cancel()
		senders.Wait()
	}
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

func (tr *trial) killStreamLeader() {
	// Three copies survive the loss of one, so the last victim must have caught up.
	var leader string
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
			if i == tr.leaderKills%len(faultStreams) {
				leader = group.Leader
			}
		}
		return leader != ""
	})
	tr.leaderKills++
	victim := tr.servers[slices.IndexFunc(tr.servers, func(p *process) bool { return p.name() == leader })]
	victim.kill()
	tr.awaitProgress()
	victim.start()
}

// awaitOwners waits until so many workers, none of them absent, share all networks.
func (tr *trial) awaitOwners(workers int, absent string) {
	bustest.Eventually(tr.t, fmt.Sprint(workers, " workers share the networks"), func() bool {
		leases, _, err := tr.observer.bus.Leases(tr.t.Context())
		return err == nil && len(leases) == workers && !slices.ContainsFunc(leases, func(lease bus.Lease) bool {
			return lease.Worker == absent || len(lease.Networks) != len(tr.plants)/workers
		})
	})
}

// awaitProgress waits for a new update of every network.
func (tr *trial) awaitProgress() {
	first, advanced := map[string]int64{}, map[string]bool{}
	bustest.Eventually(tr.t, "every network makes progress", func() bool {
		for _, p := range tr.plants {
			update, err := tr.observer.Latest(tr.t.Context(), p.name)
			switch {
			case err != nil:
			case first[p.name] == 0:
				first[p.name] = update.Window.Position
			case update.Window.Position > first[p.name]:
				advanced[p.name] = true
			}
		}
		return len(advanced) == len(tr.plants)
	})
}
