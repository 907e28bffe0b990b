//go:build unix && upgrade

package worker

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/topowatch/topowatch/internal/bus/bustest"
	"github.com/topowatch/topowatch/publish"
)

// release is the oldest commit whose workers and stores this version must get along with.
const release = "8551809"

func buildRelease(t *testing.T) string {
	dir := t.TempDir()
	build := exec.CommandContext(t.Context(), "sh", "-ec", `git -C ../.. archive "$0" | tar -x -C "$1"; go build -C "$1" -o topowatch ./cmd/topowatch`, release, dir)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("cannot build %s, which takes the whole history of the repository: %v\n%s", release, err, output)
	}
	return filepath.Join(dir, "topowatch")
}

// The released workers create the streams. They are then replaced one at a time, with faults while both versions run.
func TestARollingUpgradeLosesAndRepeatsNothing(t *testing.T) {
	program, c := buildRelease(t), newCluster(t)
	probe := newClient(t, strings.Join(c.urls, ","))
	bustest.Eventually(t, "the cluster has a leader", func() bool {
		_, err := probe.js.AccountInfo(t.Context())
		return err == nil
	})
	for range 2 {
		c.addWorker(func(urls string) *process {
			p := &process{t: t, program: program, arguments: []string{
				"serve", "--nats", urls, "--http", "127.0.0.1:0", "--log-level", "warn", "--lease", clusterLease.String(),
				"--window", "500", "--every", "100", "--lateness", "8s", "--history", "1000000", "--retention-size", "512MiB",
			}}
			p.start()
			t.Cleanup(p.kill)
			return p
		})
	}
	tr := newTrial(c)
	// A monitor takes a silence in its first window for a habit, and that window depends on the hand-over.
	for i := range tr.silentFrom {
		tr.silentFrom[i].Store(math.MaxInt64)
	}
	stopSending := tr.keepSending()
	defer stopSending()
	bustest.Eventually(t, "the release has stored a change", func() bool {
		changes, err := probe.js.Stream(t.Context(), publish.ChangesStream)
		return err == nil && changes.CachedInfo().State.Msgs > 0
	})
	c.provision()
	for i := range 2 {
		tr.settle()
		old := c.workers[0]
		check(old.Process.Signal([]os.Signal{syscall.SIGTERM, syscall.SIGKILL}[tr.random.IntN(2)]))
		_ = old.Wait()
		c.workers = c.workers[1:]
		c.addCurrentWorker(fmt.Sprint("worker-", i))
		for _, fault := range []func(){tr.cutConnection, tr.crashAndRestart, tr.isolateLeader} {
			tr.settle()
			fault()
		}
	}
	// The monitor learns anew under each owner that follows a released one.
	tr.settle()
	upgraded := make([]int64, len(tr.plants))
	for i := range upgraded {
		upgraded[i] = tr.published[i].Load() + 1000
		// A plant is at most 2,000 rows ahead of its updates, so this row has yet to be sent.
		tr.silentFrom[i].Store(upgraded[i] + 1000 + batchRows)
	}
	for i := range upgraded {
		for tr.published[i].Load() < tr.silentFrom[i].Load()+33*batchRows {
			tr.awaitProgress()
		}
	}
	stopSending()
	for i, p := range tr.plants {
		tr.expectContinuous(p, upgraded[i])
	}
}

func decodeAll[T any](payloads []string) []T {
	values := make([]T, len(payloads))
	for i, payload := range payloads {
		check(json.Unmarshal([]byte(payload), &values[i]))
	}
	return values
}

// expectContinuous checks what does not depend on the version, since the estimates themselves may differ.
func (tr *trial) expectContinuous(p *plant, upgraded int64) {
	undisturbed, _, undisturbedAlarms := p.undisturbed()
	var updates []publish.Update
	bustest.Eventually(tr.t, p.name+" has all its updates", func() bool {
		updates = decodeAll[publish.Update](tr.client.stored(publish.GraphsStream, publish.GraphsSubject+p.name))
		return len(updates) >= len(undisturbed)
	})
	var changeSets []string
	var listed []publish.Alarm
	reported := map[publish.Link]publish.ChangeKind{}
	for i, want := range decodeAll[publish.Update](undisturbed) {
		u := updates[i]
		if len(updates) != len(undisturbed) || u.Window != want.Window || (u.Status == publish.StatusWarmingUp) != (want.Status == publish.StatusWarmingUp) {
			tr.t.Fatalf("%s, update %d of %d: %s %+v, want %s %+v", p.name, i, len(updates), u.Status, u.Window, want.Status, want.Window)
		}
		if listed = append(listed, u.Alarms...); len(u.Changes) > 0 {
			changeSets = append(changeSets, fmt.Sprint(u.Window.Position, u.Changes))
		}
		for _, change := range u.Changes {
			link := publish.Link{Source: change.Source, Target: change.Target}
			if reported[link] == change.Kind && (change.Kind == publish.Added || change.Kind == publish.Removed) {
				tr.t.Errorf("%s repeats %+v at %d", p.name, change, u.Window.Position)
			}
			reported[link] = change.Kind
		}
	}
	bustest.Eventually(tr.t, p.name+" has the change set of each update, once", func() bool {
		sets := decodeAll[publish.ChangeSet](tr.client.stored(publish.ChangesStream, publish.ChangesSubject+p.name))
		return slices.EqualFunc(sets, changeSets, func(set publish.ChangeSet, want string) bool {
			return fmt.Sprint(set.Window.Position, set.Changes) == want
		})
	})
	// A first silence is found the same whatever else the monitor has learnt.
	due := slices.DeleteFunc(decodeAll[publish.Alarm](undisturbedAlarms), func(a publish.Alarm) bool {
		return a.Kind != publish.Silent || a.Position <= upgraded || a.Position > updates[len(updates)-1].Window.Position
	})
	tr.expectAlarmsOnce(p, slices.Concat(listed, due))
	if len(due) == 0 || len(changeSets) == 0 {
		tr.t.Errorf("%s has no alarm or no change to compare", p.name)
	}
	tr.t.Logf("%s: %d updates, %d change sets and %d listed alarms, each once", p.name, len(updates), len(changeSets), len(listed))
}

func (tr *trial) expectAlarmsOnce(p *plant, due []publish.Alarm) {
	key := func(a publish.Alarm) string { return fmt.Sprint(a.Kind, a.Nodes, a.Position) }
	stored, position := map[string]bool{}, int64(0)
	for _, alarm := range decodeAll[publish.Alarm](tr.client.stored(publish.AlarmsStream, publish.AlarmsSubject+p.name)) {
		if stored[key(alarm)] || alarm.Position < position {
			tr.t.Errorf("%s: %s is repeated or out of order", p.name, key(alarm))
		}
		stored[key(alarm)], position = true, alarm.Position
	}
	for _, alarm := range due {
		if !stored[key(alarm)] {
			tr.t.Errorf("%s: %s is not stored", p.name, key(alarm))
		}
	}
}
