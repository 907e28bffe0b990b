package track_test

import (
	"encoding/json"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

const roomCount = 8

// inRooms makes the sensors of a batch read about 20, and then spoils their values.
func inRooms(b *ingest.Batch, spoil func(row, channel int, value float64) float64) *ingest.Batch {
	return tracktest.Edit(b, func(row, channel int, value float64) float64 {
		if channel >= roomCount {
			return value
		}
		return spoil(row, channel, 20+value/4)
	})
}

func asIs(_, _ int, value float64) float64 { return value }

func TestEachRepairGivesTheGraphAndIsNamedWithItsCount(t *testing.T) {
	const rows = 6000
	third := func(rows func(int) bool, change func(row int, value float64) float64) func(int, int, float64) float64 {
		return func(row, channel int, value float64) float64 {
			if channel == 3 && rows(row) {
				return change(row, value)
			}
			return value
		}
	}
	_, twin := tracktest.Diffusion(roomCount, 40)
	truth := inRooms(twin.Record(rows), asIs)
	start, end := truth.Row(1999)[3], truth.Row(2500)[3]
	late, total := func(row int) bool { return row >= 3000 }, 0.0
	for name, test := range map[string]struct {
		spoil    func(row, channel int, value float64) float64
		code     publish.Code
		count    int
		repaired int
	}{
		"codes":  {third(func(row int) bool { return row%50 == 9 }, func(int, float64) float64 { return -127 }), publish.MissingCode, 120, 120},
		"frozen": {third(late, func(int, float64) float64 { return 20 }), publish.ConstantChannel, 2999, 2999},
		"lines": {third(func(row int) bool { return row/500 == 4 }, func(row int, _ float64) float64 {
			return start + (end-start)*float64(row-1999)/501
		}), publish.StraightLine, 500, 500},
		"units":  {third(late, func(_ int, value float64) float64 { return 1.8*value + 32 }), publish.NewUnit, 3000, 3000},
		"zeros":  {third(late, func(_ int, value float64) float64 { return value + 15 }), publish.NewZero, 3000, 3000},
		"totals": {third(func(int) bool { return true }, func(_ int, value float64) float64 { total += value; return total }), publish.RunningTotal, rows, rows},
		"slow":   {third(func(row int) bool { return row%3 > 0 }, func(int, float64) float64 { return math.NaN() }), publish.FilledValues, 4000, 0},
		"idle": {func(row, channel int, value float64) float64 {
			if row/500%4 == 3 {
				return 0.001 * math.Sin(float64(row*row+channel))
			}
			return value
		}, publish.PlantOff, 1500 * roomCount, 1500 * roomCount},
	} {
		t.Run(name, func(t *testing.T) {
			weights, plant := tracktest.Diffusion(roomCount, 40)
			batch := inRooms(plant.Record(rows), test.spoil)
			u := tracktest.Fit(t, config.Model{}, batch)
			tracktest.WantGraph(t, u, weights, 0.06)
			if d := tracktest.WantDiagnostic(t, u, test.code, "n3"); max(d.Count-test.count, test.count-d.Count, u.Usage.Repaired-test.repaired, test.repaired-u.Usage.Repaired) > 3 {
				t.Errorf("the count is %d and the usage %+v, want %d and %d repaired", d.Count, u.Usage, test.count, test.repaired)
			}
			u = tracktest.Fit(t, config.Model{Repairs: config.Repairs{NoRepair: config.Names{name}}}, batch)
			if slices.ContainsFunc(u.Diagnostics, func(d publish.Diagnostic) bool { return d.Code == test.code }) {
				t.Errorf("--no-repair leaves %v", u.Diagnostics)
			}
		})
	}
}

func TestRowsInWhichNoSensorMovedAreHeldButPausesAreNot(t *testing.T) {
	random := simulate.Rand(52)
	plant, last := simulate.Disturbed(simulate.Graph(4, random), 0.2, random), make([]float64, 4)
	var days []*ingest.Batch
	for range 8 {
		plant.Start += 300 * int64(plant.Period)
		days = append(days, tracktest.Edit(plant.Record(1000), func(_, channel int, value float64) float64 {
			if math.Abs(value-last[channel]) < 2 {
				return math.NaN()
			}
			last[channel] = value
			return value
		}))
	}
	u := tracktest.Fit(t, config.Model{}, days...)
	if tracktest.WantDiagnostic(t, u, publish.HeldValues, "n0", "n3"); u.Window.Period != plant.Period.Seconds() || u.Usage.Rows < 7000 || u.Usage.Rows > 8000 {
		t.Errorf("%+v at a period of %v s", u.Usage, u.Window.Period)
	}
}

func TestUsageCountsRowsAndValues(t *testing.T) {
	_, plant := tracktest.Diffusion(roomCount, 41)
	batch := inRooms(plant.Record(3000), func(row, channel int, value float64) float64 {
		switch {
		case row >= 1500 && row < 1600 && channel < 2:
			return math.NaN()
		case row == 2000 && channel == 5 || row == 10:
			return -5
		}
		return value
	})
	model := tracktest.Sliding
	model.Missing = config.Numbers{-5}
	if u := tracktest.Fit(t, model, batch); u.Usage != (publish.Usage{Rows: 1899, Missing: 200, Repaired: 1}) {
		t.Errorf("got %+v", u.Usage)
	}
}

func TestComputedColumnsAreLeftOut(t *testing.T) {
	for name, compute := range map[string]func(row []float64) float64{
		"mean":       func(row []float64) float64 { return math.Round(25*(row[0]+row[2]+row[4]+row[5])) / 100 },
		"difference": func(row []float64) float64 { return row[1] - row[6] },
		"blend":      func(row []float64) float64 { return 0.3*row[1] + 0.7*row[6] },
	} {
		weights, plant := tracktest.Diffusion(roomCount, 42)
		batch := tracktest.WithColumn(plant.Record(4000), name, compute)
		if name == "mean" {
			// It is found wherever it stands.
			slices.Reverse(batch.Channels)
			for k := range batch.Times {
				slices.Reverse(batch.Row(k))
			}
		}
		u := tracktest.Fit(t, config.Model{}, batch)
		tracktest.WantGraph(t, u, weights, 0.04)
		tracktest.WantDiagnostic(t, u, publish.ComputedChannel, name)
	}
}

func TestALoggerThatIsHoursOffIsNamed(t *testing.T) {
	for _, period := range []time.Duration{time.Minute, 10 * time.Minute} {
		for _, hours := range []int{0, 1, 2} {
			random := simulate.Rand(43)
			batch := simulate.Disturbed(simulate.Graph(10, random), 0.2, random).Record(6200)
			truth, shift := slices.Clone(batch.Values), hours*int(time.Hour/period)
			for k := range 6000 {
				batch.Times[k] = int64(k) * int64(period)
				copy(batch.Row(k)[:3], truth[10*(k+shift):])
			}
			batch.Times, batch.Values = batch.Times[:6000], batch.Values[:60000]
			u := tracktest.Fit(t, config.Model{}, batch)
			var named []string
			for _, d := range u.Diagnostics {
				if d.Code == publish.ClockOffset {
					named = append(named, d.Channels...)
				}
			}
			wrong := slices.ContainsFunc(named, func(name string) bool { return hours == 0 || name > "n2" })
			if wrong || len(named) < 2*min(hours, 1) || (u.Status == publish.StatusOK) != (hours == 0) {
				t.Errorf("%d hours at %s: %s, and %v are named", hours, period, u.Status, named)
			}
		}
	}
}

func TestAWindowFillsAfterATrialAndItsPause(t *testing.T) {
	for _, pause := range []int64{1500, 8640} {
		_, plant := tracktest.Diffusion(roomCount, 44)
		trial := plant.Record(20)
		plant.Start += pause * int64(plant.Period)
		for _, u := range tracktest.Follow(t, tracktest.Sliding, trial, plant.Record(2600)) {
			if filled := u.Window.Position >= 20+pause+2000; (u.Status == publish.StatusOK) != filled || len(u.Changes) > 0 {
				t.Errorf("pause %d, position %d: %s with %v", pause, u.Window.Position, u.Status, u.Changes)
			}
		}
	}
}

func TestAFitWithoutWindowKeepsTheRowsBeforeAReset(t *testing.T) {
	weights, plant := tracktest.Diffusion(roomCount, 45)
	plant.Start = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()
	before := plant.Record(3000)
	plant.Start = 0
	u := tracktest.Fit(t, config.Model{}, before, plant.Record(400))
	if tracktest.WantGraph(t, u, weights, 0.05); u.Usage.Rows != 3400-256 || u.Window.Start.Year() != 2026 {
		t.Errorf("%+v from %s", u.Usage, u.Window.Start)
	}
}

func TestANewUnitIsNoChangeOfTheGraph(t *testing.T) {
	weights, plant := tracktest.Diffusion(roomCount, 46)
	updates := tracktest.Follow(t, tracktest.Sliding, inRooms(plant.Record(5500), func(row, channel int, value float64) float64 {
		if channel == 3 && row >= 2950 {
			return 1000 * value
		}
		return value
	}))
	for _, u := range updates[7:] {
		if u.Window.Position != 3000 {
			tracktest.WantGraph(t, u, weights, 0.06)
		} else if tracktest.WantDiagnostic(t, u, publish.SuddenJump, "n3"); u.Status != publish.StatusUnreliable {
			t.Errorf("right after the jump the status is %s", u.Status)
		}
	}
	if changes := tracktest.Events(updates); len(changes) > 0 {
		t.Errorf("false changes: %v", changes)
	}
}

func TestAFrozenSensorIsLeftOutAndRaisesItsAlarm(t *testing.T) {
	for _, level := range []float64{20, 0} {
		_, plant := tracktest.Diffusion(roomCount, 47)
		updates := tracktest.Follow(t, tracktest.Sliding, inRooms(plant.Record(3000), func(row, channel int, value float64) float64 {
			if channel == 3 && row >= 2600 {
				return level
			}
			return value
		}))
		last := updates[len(updates)-1]
		if stuck := func(a publish.Alarm) bool { return a.Kind == publish.Stuck && a.Nodes[0] == "n3" }; !slices.ContainsFunc(last.Standing, stuck) || last.Usage.Repaired < 399 {
			t.Errorf("at %v: %+v, and the alarms %+v", level, last.Usage, last.Standing)
		}
	}
}

func TestAPlantThatTripsRaisesAnAlarm(t *testing.T) {
	random := simulate.Rand(51)
	batch := inRooms(simulate.Disturbed(simulate.Graph(roomCount, random), 0.2, random).Record(3000), func(row, _ int, value float64) float64 {
		if row >= 2600 {
			return 0.001 * random.NormFloat64()
		}
		return value
	})
	u := tracktest.Fit(t, tracktest.Sliding, batch)
	if tracktest.WantDiagnostic(t, u, publish.PlantOff, "n0"); len(u.Standing) != 1 || u.Standing[0].Kind != publish.Anomaly {
		t.Errorf("the alarms are %+v", u.Standing)
	}
}

func TestNightlyStopsCeaseToBeNewsButAFaultByDayDoesNot(t *testing.T) {
	const day, night, fault = 1000, 700, 8300
	random := simulate.Rand(52)
	batch := inRooms(simulate.Disturbed(simulate.Graph(roomCount, random), 0.2, random).Record(8600), func(row, channel int, value float64) float64 {
		switch {
		case row%day >= night:
			return 0.001 * random.NormFloat64()
		case row >= fault && channel == 2:
			return value + random.NormFloat64()
		}
		return value
	})
	var late []publish.Alarm
	for _, u := range tracktest.Follow(t, tracktest.Sliding, batch) {
		late = append(late, slices.DeleteFunc(u.Alarms, func(a publish.Alarm) bool { return a.Position < 3*day+night })...)
	}
	if len(late) == 0 || late[0].Position < fault || late[0].Position > fault+64 || late[0].Nodes[0] != "n2" {
		t.Errorf("after three nights the alarms are %+v", late)
	}
}

// troubled returns batches of uneven length in which every sensor needs repairs of its own, after a trial and a pause.
func troubled() (batches []*ingest.Batch) {
	_, plant := tracktest.Diffusion(roomCount, 48)
	last, total := make([]float64, roomCount), 0.0
	whole := inRooms(plant.Record(4200), func(row, channel int, value float64) float64 {
		switch {
		case row >= 3300 && row < 3500:
			return 0.001 * plant.Random.NormFloat64()
		case channel == 0 && plant.Random.IntN(60) == 0:
			return 85
		case channel == 1 && row%1100 > 950:
			value = last[channel]
		case channel == 2 && row > 1590:
			value = 1.8*value + 32
		case channel == 3 && math.Abs(value-last[channel]) < 0.1:
			return math.NaN()
		case channel == 4:
			total += value
			return total
		case channel == 5 && row < 1200:
			return math.NaN()
		}
		last[channel] = value
		return value
	})
	for k := range whole.Times {
		whole.Times[k] += int64(min(k/20, 1)) * 1000 * int64(plant.Period)
	}
	for width := len(whole.Channels); len(whole.Times) > 0; {
		rows := min(1+plant.Random.IntN(120), len(whole.Times))
		batches = append(batches, &ingest.Batch{Channels: whole.Channels, Times: whole.Times[:rows], Values: whole.Values[:rows*width]})
		whole.Times, whole.Values = whole.Times[rows:], whole.Values[rows*width:]
	}
	return batches
}

func TestResumingAmidRepairsGivesTheSameUpdatesAndAlarms(t *testing.T) {
	batches := troubled()
	want := tracktest.Feed(t, tracktest.Start(t, short), batches, 1)
	codes := map[publish.Code]bool{}
	for i, output := range want {
		for _, d := range output.Update.Diagnostics {
			codes[d.Code] = true
		}
		got := tracktest.Resume(t, short, tracktest.Stored(t, output.Checkpoint), batches)
		if len(got) != len(want)-i-1 {
			t.Fatalf("from update %d: %d further updates, want %d", i, len(got), len(want)-i-1)
		}
		for j, next := range got {
			if a, b := asJSON(t, next.Update), asJSON(t, want[i+1+j].Update); a != b {
				t.Fatalf("from update %d:\n got %s\nwant %s", i, a, b)
			}
		}
	}
	for _, code := range []publish.Code{
		publish.MissingCode, publish.ConstantChannel, publish.SuddenJump, publish.NewUnit, publish.HeldValues, publish.RunningTotal, publish.PlantOff,
	} {
		if !codes[code] {
			t.Errorf("the batches never needed %s", code)
		}
	}
}

func asJSON(t *testing.T, u *publish.Update) string {
	text, err := json.Marshal(u)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestRepairsAddLittleToACheckpoint(t *testing.T) {
	_, plant := tracktest.Diffusion(14, 49)
	var batches []*ingest.Batch
	for range 30 {
		batches = append(batches, plant.Record(100))
	}
	size := func(batches []*ingest.Batch) int {
		outputs := tracktest.Feed(t, tracktest.Start(t, short), batches, 1)
		encoded, err := outputs[len(outputs)-1].Checkpoint.MarshalBinary()
		if err != nil {
			t.Fatal(err)
		}
		return len(encoded)
	}
	// The first graph's checkpoint replays from the start, and so holds no repairer.
	if added := size(batches) - size(batches[:9]); added > 7<<10 {
		t.Errorf("28 channels add %d bytes", added)
	}
}

func TestAnInspectionListsEachColumnsRepairs(t *testing.T) {
	_, plant := tracktest.Diffusion(roomCount, 50)
	batch := tracktest.WithColumn(inRooms(plant.Record(1000), asIs), "still", func([]float64) float64 { return 1 })
	batch.Row(500)[2], batch.Row(600)[2] = -9999, math.NaN()
	tracker := tracktest.Start(t, config.Model{})
	if err := tracker.Add(1, batch, func(track.Output) error { return nil }); err != nil {
		t.Fatal(err)
	}
	found, err := tracker.Inspect()
	if err != nil {
		t.Fatal(err)
	}
	coded, still := found.Channels[2], found.Channels[2*roomCount]
	if found.Rows != 1000 || coded.Readings != 999 || coded.Missing != 1 || len(coded.Notes) != 1 || coded.Notes[0].Code != publish.MissingCode ||
		len(still.Notes) != 1 || still.Notes[0].Code != publish.ConstantChannel || !found.Channels[roomCount].Input {
		t.Errorf("got %+v", found)
	}
}
