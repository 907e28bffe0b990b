package monitor

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
)

func TestAFaultySensorIsNamedDatedAndWithdrawn(t *testing.T) {
	const from, to = 2100, 2600
	for _, c := range []struct {
		kind  publish.AlarmKind
		nodes string
		fault func(*ingest.Batch) *ingest.Batch
	}{
		{publish.Detached, "[n3]", func(b *ingest.Batch) *ingest.Batch { return detach(b, 3, from, to) }},
		{publish.Swapped, "[n2 n6]", func(b *ingest.Batch) *ingest.Batch {
			return spoil(b, from, to, func(_ int, row []float64) { row[2], row[6] = row[6], row[2] })
		}},
		{publish.Stuck, "[n5]", func(b *ingest.Batch) *ingest.Batch {
			return spoil(b, from, to, func(_ int, row []float64) { row[5] = 0 })
		}},
		{publish.Silent, "[n7]", func(b *ingest.Batch) *ingest.Batch {
			return spoil(b, from, to, func(_ int, row []float64) { row[7] = math.NaN() })
		}},
	} {
		for seed := range uint64(4) {
			t.Run(fmt.Sprint(c.kind, seed), func(t *testing.T) {
				_, plant := driven(10, seed)
				r := watch(t, c.fault(plant.Record(5000)))
				r.wantStory(t, fmt.Sprint(c.kind, c.nodes, " restored", c.nodes))
				for kind, row := range map[publish.AlarmKind]int64{c.kind: from, publish.Restored: to} {
					if a := r.first(kind); a.Onset < row-20 || a.Position <= row || a.Position > row+100 || !strings.Contains(a.Message, a.Nodes[0]) {
						t.Errorf("%s from %d, raised at %d: %q", kind, a.Onset, a.Position, a.Message)
					}
				}
			})
		}
	}
}

func TestAChangedLinkIsNamedInAnyUnits(t *testing.T) {
	for kind, change := range map[publish.AlarmKind][2]float64{
		publish.LinkRemoved: {1, 0}, publish.LinkAdded: {0, 1}, publish.LinkStrengthened: {1, 2.2}, publish.LinkWeakened: {2.5, 1.4},
	} {
		for seed := range uint64(3) {
			t.Run(fmt.Sprint(kind, seed), func(t *testing.T) {
				weights, plant := driven(10, seed)
				a, b, _ := simulate.Pick(weights, change[0] > 0, plant.Random)
				var batches []*ingest.Batch
				for phase, rows := range []int{2100, 500, 1500} {
					simulate.Link(weights, a, b, change[phase%2])
					plant.Rewire(weights)
					batches = append(batches, spoil(plant.Record(rows), 0, rows, func(_ int, row []float64) { row[a] = 1e7 + 1000*row[a] }))
				}
				r := watch(t, batches...)
				r.wantStory(t, fmt.Sprintf("%s[n%d n%d] restored[n%[2]d n%[3]d]", kind, a, b))
				if alarm := r.first(kind); alarm.Onset < 2070 || alarm.Position > 2250 {
					t.Errorf("from %d, raised at %d", alarm.Onset, alarm.Position)
				}
			})
		}
	}
}

func TestTheOthersStayWatchedAndWhatLastsBecomesNormal(t *testing.T) {
	weights, plant := driven(10, 5)
	a, b, _ := simulate.Pick(weights, true, plant.Random)
	faulty := slices.IndexFunc(weights.RawRowView(a), func(weight float64) bool { return weight == 0 })
	for faulty == a || weights.At(faulty, a)+weights.At(faulty, b) > 0 {
		faulty++
	}
	silence := func(_ int, row []float64) { row[faulty] = math.NaN() }
	r := watch(t, spoil(plant.Record(2400), 2100, 2400, silence))
	simulate.Link(weights, a, b, 0)
	plant.Rewire(weights)
	r.feed(spoil(plant.Record(400), 0, 400, silence))
	story := fmt.Sprintf("silent[n%d] removed[n%d n%d]", faulty, a, b)
	r.wantStory(t, story)
	standing := publish.Standing(nil, r.alarms)
	for i := range standing {
		standing[i].Traces = nil
	}
	if !reflect.DeepEqual(r.Standing(), standing) {
		t.Errorf("standing %v, but by the alarms %v", r.Standing(), standing)
	}
	r.feed(spoil(plant.Record(1500), 0, 1500, silence))
	if len(r.Standing()) > 0 {
		t.Errorf("still standing: %v", r.Standing())
	}
	r.feed(plant.Record(3000))
	r.wantStory(t, story)
}

func TestAChangeInTheFirstWindowDoesNotBlind(t *testing.T) {
	for seed := range uint64(3) {
		weights, plant := driven(12, seed)
		var batches []*ingest.Batch
		var a, b int
		for _, rows := range []int{560, 1700} {
			batches = append(batches, plant.Record(rows))
			a, b, _ = simulate.Pick(weights, true, plant.Random)
			simulate.Link(weights, a, b, 0)
			plant.Rewire(weights)
		}
		watch(t, append(batches, plant.Record(100))...).wantStory(t, fmt.Sprintf("removed[n%d n%d]", a, b))
	}
}

func TestAMonitorThatBeginsLateIsAsQuick(t *testing.T) {
	weights, plant := driven(12, 4)
	r := newRig(Settings{Window: testWindow}, nil)
	r.next = 1720
	r.feed(plant.Record(1600))
	a, b, _ := simulate.Pick(weights, true, plant.Random)
	simulate.Link(weights, a, b, 0)
	plant.Rewire(weights)
	r.feed(plant.Record(32))
	r.wantStory(t, fmt.Sprintf("removed[n%d n%d]", a, b))
}

func TestAPushFromOutsideIsAnAnomalyWithATrace(t *testing.T) {
	_, plant := driven(10, 6)
	plant.Disturb = func(row int, x []float64) {
		if row >= 2100 && row < 2300 {
			x[4] += 0.5 * plant.Random.NormFloat64()
		}
	}
	r := watch(t, plant.Record(4000))
	r.wantStory(t, "anomaly[n4] restored[n4]")
	trace := r.alarms[0].Traces[0]
	if end := trace.First + trace.Step*int64(len(trace.Readings)); trace.First > 2080 || end != r.alarms[0].Position || len(trace.Readings) > tracePoints {
		t.Fatalf("a trace of %d points from %d to %d", len(trace.Readings), trace.First, end)
	}
	for i := range (2100 - trace.First) / trace.Step {
		if !(math.Abs(trace.Readings[i]-trace.Predicted[i]) < 0.4) {
			t.Errorf("before the onset, %v was predicted for %v", trace.Predicted[i], trace.Readings[i])
		}
	}
}

func TestAClockThatSlipsIsNoRewiring(t *testing.T) {
	_, plant := driven(10, 7)
	b := plant.Record(2600)
	r := watch(t, spoil(b, 2100, 2598, func(k int, row []float64) { row[1] = b.Row(k + 2)[1] }))
	if len(r.alarms) != 1 || r.alarms[0].Kind != anomaly || r.alarms[0].Nodes[0] != "n1" {
		t.Errorf("alarms %s", r.story())
	}
}

func TestMishapsNeitherRaiseAnAlarmNorBlind(t *testing.T) {
	_, plant := driven(10, 8)
	mishaps := func(k int, row []float64) {
		switch {
		case k%700 > 660:
			blank(row)
		case k%311 == 0:
			row[k%10] = []float64{3.4e38, -1e308, 40}[k%3]
		case k%7 == 0:
			row[plant.Random.IntN(20)] = math.NaN()
		}
	}
	joined := func(b *ingest.Batch) *ingest.Batch {
		wider := &ingest.Batch{Channels: append(slices.Clone(b.Channels), "twin", "flat"), Times: b.Times}
		for k := range b.Times {
			wider.Values = append(append(wider.Values, b.Row(k)...), b.Row(k)[0]+0.05*plant.Random.NormFloat64(), 20)
		}
		return wider
	}
	r := watch(t, spoil(plant.Record(2500), 0, 2500, mishaps), spoil(detach(joined(plant.Record(4000)), 20, 3600, 4000), 0, 4000, mishaps))
	r.wantStory(t, "detached[twin]")
}

// A replay learns of all channels from the checkpoint, before their first values.
func TestAChannelThatIsKnownEarlyChangesNoFit(t *testing.T) {
	_, plant := driven(6, 12)
	live := watch(t, plant.Record(3000))
	saved, from := live.State()
	replay := newRig(live.settings, saved)
	replay.SetChannels(append(slices.Clone(live.names), "late"), append(slices.Clone(live.inputs), false))
	_, plant = driven(6, 12)
	b := plant.Record(int(saved.Position) + testWindow - 1)
	for replay.next = from; replay.next < int64(len(b.Times)); {
		if live.next == replay.next {
			live.push(b.Row(int(live.next)))
		}
		replay.push(append(slices.Clone(b.Row(int(replay.next))), math.NaN()))
	}
	if live.saved.Position != replay.saved.Position {
		t.Errorf("the last fit is at row %d, but at %d in a replay", live.saved.Position, replay.saved.Position)
	}
}

func TestWhatHappensEveryNightStopsBeingNews(t *testing.T) {
	_, plant := driven(6, 9)
	r := watch(t, spoil(plant.Record(8000), 2000, 8000, func(k int, row []float64) {
		if k%500 < 100 || k > 7500 {
			row[2] = math.NaN()
		}
	}))
	r.wantStory(t, strings.Repeat("silent[n2] restored[n2] ", recurrences)+"silent[n2]")
	if last := r.alarms[len(r.alarms)-1]; last.Onset != 7500 {
		t.Errorf("the last silence is dated %d", last.Onset)
	}
}

func TestAFloodIsBoundedAndSaysSo(t *testing.T) {
	const sensors = 100
	together := watch(t, spoil(ring(sensors, 2200, math.MaxInt), 2100, 2200, func(_ int, row []float64) { blank(row[10:]) }))
	if len(together.alarms) != 1 || len(together.alarms[0].Nodes) != sensors-10 {
		t.Errorf("sensors that fall silent together: %s", together.story())
	}
	inTurn := watch(t, spoil(ring(sensors, 2400, math.MaxInt), 2100, 2400, func(k int, row []float64) { blank(row[:(k-2100)/4]) }))
	if count := len(inTurn.alarms); count < burst || count > burst+8 || !strings.HasSuffix(inTurn.alarms[count-1].Message, floodNotice) {
		t.Errorf("%d alarms, the last of them %q", count, inTurn.alarms[count-1].Message)
	}
}

func TestAWideNetworkIsWatchedByNeighbourhoods(t *testing.T) {
	r := watch(t, ring(200, 3000, 2100))
	r.wantStory(t, "removed[n0 n1]")
	if len(r.tests) > 200*40 {
		t.Errorf("%d tests", len(r.tests))
	}
}

func TestFalseAlarmsFollowTheSetting(t *testing.T) {
	const rows = 30_000
	var counts []int
	for _, every := range []int64{100, 1000 * rows} {
		_, plant := driven(8, 10)
		r := newRig(Settings{Window: testWindow, FalseAlarmEvery: every}, nil)
		r.feed(plant.Record(rows))
		counts = append(counts, len(slices.DeleteFunc(r.alarms, func(a publish.Alarm) bool { return a.Kind == publish.Restored })))
	}
	if counts[0] < 5 || counts[0] > rows/100 || counts[1] > 0 {
		t.Errorf("%v false alarms", counts)
	}
}

func TestTinyWindowsAndNetworksWork(t *testing.T) {
	for _, w := range []int64{1, 5, 30, 100} {
		for _, nodes := range []int{2, 3} {
			_, plant := driven(nodes, 11)
			plant.Observed = []int{0, 1}[:nodes-1]
			r := newRig(Settings{Window: w}, nil)
			r.feed(spoil(plant.Record(1000), 900, 1000, func(_ int, row []float64) { row[0] = 1 }))
			if !strings.Contains(r.story(), "stuck[n0]") {
				t.Errorf("window %d, %d nodes: %q", w, nodes, r.story())
			}
		}
	}
}
