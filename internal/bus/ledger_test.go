package bus

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/topowatch/topowatch/internal/bus/bustest"
	"github.com/topowatch/topowatch/publish"
)

func always() error { return nil }

func updateAt(position int64) *publish.Update {
	return &publish.Update{
		Network: "a", Status: publish.StatusOK, Window: publish.Window{Run: "run", Position: position},
		Changes: []publish.Change{{Kind: publish.Added, Source: "x", Target: "y"}},
	}
}

func ledgerOf(t *testing.T, b *Bus) *Ledger {
	t.Helper()
	return must(b.OpenLedger(t.Context(), "a", always))
}

func expectStored(t *testing.T, b *Bus, updates, changeSets uint64) {
	t.Helper()
	if u, c := stored(t, b, publish.GraphsStream).State.Msgs, stored(t, b, publish.ChangesStream).State.Msgs; u != updates || c != changeSets {
		t.Errorf("%d updates and %d change sets stored, want %d and %d", u, c, updates, changeSets)
	}
}

func TestTheFenceStopsAFormerOwner(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	former, current := ledgerOf(t, b), ledgerOf(t, b)
	must(current.Commit(t.Context(), updateAt(1), nil))
	must(current.Commit(t.Context(), updateAt(2), nil))
	if _, err := former.Commit(t.Context(), updateAt(1), nil); !errors.Is(err, ErrFenced) {
		t.Errorf("got %v", err)
	}
	expectStored(t, b, 2, 2)
}

func TestRecoveryCompletesTheChangesOnce(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	died := errors.New("died between the update and its changes")
	dying := must(b.OpenLedger(t.Context(), "a", func() error {
		if stored(t, b, publish.GraphsStream).State.Msgs == 2 {
			return died
		}
		return nil
	}))
	must(dying.Commit(t.Context(), updateAt(1), nil))
	if _, err := dying.Commit(t.Context(), updateAt(2), nil); !errors.Is(err, died) {
		t.Fatalf("got %v", err)
	}
	expectStored(t, b, 2, 1)
	ledgerOf(t, b)
	ledgerOf(t, b)
	expectStored(t, b, 2, 2)
}

func TestALostAcknowledgementRepeatsNothing(t *testing.T) {
	url := bustest.Server(t, 0)
	b, proxy := provisioned(t, url), bustest.NewProxy(t, url)
	ledger := ledgerOf(t, provisioned(t, proxy.URL))
	plain := must(b.conn.Subscribe(publish.GraphsSubject+"a", func(*nats.Msg) { proxy.Cut() }))
	check(b.conn.Flush())
	proxy.DropReplies()
	must(ledger.Commit(t.Context(), updateAt(1), nil))
	expectStored(t, b, 1, 1)
	if heard := must(plain.Delivered()); heard != 1 {
		t.Errorf("a plain subscriber heard %d updates", heard)
	}
}

func TestCheckpointsOfAnySizeComeBack(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 128<<10))
	ledger := ledgerOf(t, b)
	for i, size := range []int{1, 45_000, 50_000, 400_000, 200_000} {
		checkpoint := bytes.Repeat([]byte{byte(i)}, size)
		must(ledger.Commit(t.Context(), updateAt(int64(i)), checkpoint))
		if recovered := ledgerOf(t, b); !bytes.Equal(recovered.Checkpoint, checkpoint) || recovered.Last.Window.Position != int64(i) {
			t.Errorf("a checkpoint of %d bytes came back as %d", size, len(recovered.Checkpoint))
		}
	}
	if chunks := stored(t, b, stateStream).State.Msgs; chunks != 3 {
		t.Errorf("%d chunks are kept, want the last checkpoint's 3", chunks)
	}
	check(b.streams[stateStream].Purge(t.Context()))
	if recovered := ledgerOf(t, b); recovered.Checkpoint != nil || recovered.Last == nil {
		t.Error("without its chunks the update must come back alone")
	}
}

func TestStraysAreSkippedAndNewerFormatsRefused(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	must(ledgerOf(t, b).Commit(t.Context(), updateAt(1), []byte("state")))
	put(t, b, publish.GraphsSubject+"a", []byte("meant for another subject"))
	ledger := ledgerOf(t, b)
	if string(ledger.Checkpoint) != "state" {
		t.Errorf("checkpoint %q", ledger.Checkpoint)
	}
	must(ledger.Commit(t.Context(), updateAt(2), nil))
	if history := must(b.History(t.Context(), "a", 5)); len(history) != 2 || history[1].Window.Position != 2 {
		t.Errorf("history %v", history)
	}
	must(b.store(t.Context(), &nats.Msg{Subject: publish.GraphsSubject + "a", Header: nats.Header{checkpointHeader: {"2 other"}}}))
	if _, err := b.OpenLedger(t.Context(), "a", always); !errors.Is(err, ErrNewerFormat) {
		t.Errorf("got %v", err)
	}
}

func TestOversizeUpdatesShrinkAndSaySo(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 8192))
	ledger := ledgerOf(t, b)
	for edges, status := range map[int]publish.Status{10: publish.StatusOK, 1000: publish.StatusUnreliable} {
		update := updateAt(int64(edges))
		update.Pairs, update.Model = make([]publish.Pair, 1000), &publish.Model{}
		for i := range edges {
			update.Edges = append(update.Edges, publish.Edge{Source: "x", Target: fmt.Sprint(i), Weight: float64(i)})
		}
		must(ledger.Commit(t.Context(), update, make([]byte, 3000)))
		got := must(b.Latest(t.Context(), "a"))
		if got.Pairs != nil || got.Model != nil || got.Diagnostics[0].Code != publish.PayloadLimit || got.Status != status || len(got.Changes) != 1 {
			t.Errorf("%d edges: %+v", edges, got)
		}
		if whole := len(got.Edges) == edges; whole != (status == publish.StatusOK) || !whole && got.Edges[0].Weight != float64(edges-1) {
			t.Errorf("%d edges: kept %v", edges, got.Edges)
		}
		if len(update.Pairs) != 1000 || len(update.Diagnostics) != 0 || update.Edges[0].Weight != 0 {
			t.Error("the caller's update changed")
		}
	}
}

func TestTracesGoBeforeEdges(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 8192))
	ledger, update := ledgerOf(t, b), updateAt(1)
	alarm := publish.Alarm{Network: "a", Run: "run", Position: 1, Traces: slices.Repeat([]publish.Trace{{Readings: make(publish.Series, 1000)}}, 5)}
	update.Alarms, update.Edges = []publish.Alarm{alarm}, make([]publish.Edge, 10)
	must(ledger.Raise(t.Context(), &alarm, &Message{Sequence: 1}))
	got := must(ledger.Commit(t.Context(), update, nil))
	if got.Status != publish.StatusOK || len(got.Edges) != 10 || got.Alarms[0].Traces != nil || len(update.Alarms[0].Traces) != 5 {
		t.Errorf("stored %+v", got)
	}
	if kept := len(must(b.Alarms(t.Context(), "a", 1))[0].Traces); kept != 2 {
		t.Errorf("the alarm itself keeps %d traces", kept)
	}
}

func TestAReplayStoresOnlyTheAlarmsThatAreMissing(t *testing.T) {
	b, received := provisioned(t, bustest.Server(t, 0)), time.Now()
	raised := []struct {
		run      string
		position int64
		batch    uint64
	}{{"x", 70, 1}, {"x", 70, 1}, {"x", 70, 1}, {"x", 90, 2}, {"y", 5, 2}, {"y", 5, 2}, {"y", 6, 3}, {"z", 1, 4}}
	for crashAfter := range raised {
		put(t, b, publish.AlarmsSubject+"a", []byte("meant for another subject"))
		ledger := ledgerOf(t, b)
		for i, r := range raised[:crashAfter+1] {
			alarm := &publish.Alarm{Run: r.run, Position: r.position, Onset: int64(i)}
			if isNew := must(ledger.Raise(t.Context(), alarm, &Message{Sequence: r.batch, Stored: received})); isNew != (i == crashAfter) {
				t.Errorf("with %d stored, alarm %d is new: %v", crashAfter, i, isNew)
			}
		}
	}
	for _, limit := range []int{3, 100} {
		alarms := must(b.Alarms(t.Context(), "a", limit))
		if len(alarms) != min(limit, len(raised)) {
			t.Fatalf("%d alarms under a limit of %d", len(alarms), limit)
		}
		for i, alarm := range alarms {
			if want := len(raised) - len(alarms) + i; alarm.Onset != int64(want) {
				t.Errorf("alarm %d stands in place of %d", alarm.Onset, want)
			}
		}
	}
}

func TestTheFenceStopsTheAlarmsOfAFormerOwner(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	former, current := ledgerOf(t, b), ledgerOf(t, b)
	must(current.Raise(t.Context(), &publish.Alarm{Run: "x", Position: 1}, &Message{Sequence: 1}))
	must(current.Raise(t.Context(), &publish.Alarm{Run: "x", Position: 2}, &Message{Sequence: 1}))
	if _, err := former.Raise(t.Context(), &publish.Alarm{Run: "x", Position: 1}, &Message{Sequence: 1}); !errors.Is(err, ErrFenced) {
		t.Errorf("got %v", err)
	}
}

func TestFollowGivesEachAlarmThatNoUpdateHasListed(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	ledger := ledgerOf(t, b)
	raise := func(position int64) {
		must(ledger.Raise(t.Context(), &publish.Alarm{Network: "a", Run: "run", Position: position}, &Message{Sequence: 1}))
	}
	raise(5)
	must(ledger.Commit(t.Context(), updateAt(10), nil))
	must(ledger.Commit(t.Context(), updateAt(20), nil))
	raise(25)
	var got []string
	for news := range must(b.Follow(t.Context(), "", true)) {
		check(news.Trouble)
		if news.Alarm != nil {
			got = append(got, fmt.Sprint("alarm ", news.Alarm.Position))
			must(ledger.Commit(t.Context(), updateAt(30), nil))
		} else if got = append(got, fmt.Sprint("update ", news.Update.Window.Position)); news.Update.Window.Position == 30 {
			break
		}
	}
	if want := []string{"update 10", "update 20", "alarm 25", "update 30"}; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}
