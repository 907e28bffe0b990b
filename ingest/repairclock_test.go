package ingest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func (r *recorder) clockRepairs() (total ClockRepairs) {
	for _, row := range r.rows {
		c := row.Clock
		total = ClockRepairs{total.Wild + c.Wild, total.Unwrapped + c.Unwrapped, total.Spread + c.Spread,
			total.Steadied + c.Steadied, total.Faster + c.Faster, total.Slower + c.Slower}
	}
	return total
}

// retimed returns a copy of a batch with other times.
func retimed(b *Batch, at func(row int, t int64) int64) *Batch {
	b = part(b, 0, len(b.Times), 0, len(b.Channels))
	for row, t := range b.Times {
		b.Times[row] = at(row, t)
	}
	return b
}

// rowByRow returns a batch for each row of the batches, in the order of their times.
func rowByRow(batches ...*Batch) (rows []*Batch) {
	for _, b := range batches {
		for i := range b.Times {
			rows = append(rows, part(b, i, i+1, 0, len(b.Channels)))
		}
	}
	slices.SortStableFunc(rows, func(a, b *Batch) int { return int(min(max(a.Times[0]-b.Times[0], -1), 1)) })
	return rows
}

func TestGridCountsOnPastAWrap(t *testing.T) {
	for _, span := range []int64{1e9 << 32, 1e6 << 32, 1e3 << 32, 1e6 << 16, 24 * int64(time.Hour)} {
		want := retimed(randomBatch(1500, 2), func(_ int, t int64) int64 { return t - start + span - 200*step })
		r := record(t, GridConfig{}, retimed(want, func(_ int, t int64) int64 { return t % span }))
		if r.expect(t, want, Counts{}); r.clockRepairs() != (ClockRepairs{Unwrapped: 1300}) {
			t.Errorf("span %d: %+v", span, r.clockRepairs())
		}
	}
}

func TestGridSpreadsTimesThatHaveLostTheirSeconds(t *testing.T) {
	for _, period := range []time.Duration{time.Second, 10 * time.Second, 30 * time.Second} {
		want := retimed(randomBatch(5000, 4), func(row int, _ int64) int64 { return start + int64(row)*int64(period) })
		want.Row(77)[2] = nan
		cut := retimed(want, func(_ int, t int64) int64 { return t - t%int64(time.Minute) })
		record(t, GridConfig{}, cut).expect(t, want, Counts{})
		if kept := record(t, GridConfig{TrustTimes: true}, cut); kept.grid.Run().Period != time.Minute {
			t.Errorf("trusted times give the period %s", kept.grid.Run().Period)
		}
	}
}

func TestGridTakesRowsThatAreSentTwiceForRepeats(t *testing.T) {
	want := retimed(randomBatch(300, 3), func(row int, _ int64) int64 { return start + int64(row)*int64(time.Minute) })
	record(t, GridConfig{}, rowByRow(want, want)...).expect(t, want, Counts{Repeated: 900})
}

func TestGridSteadiesALoggerThatDrifts(t *testing.T) {
	want := randomBatch(4000, 5)
	for _, rows := range []int64{3, -3, 25, -25} {
		second := retimed(part(want, 0, 4000, 3, 5), func(row int, t int64) int64 { return t + int64(row)*rows*step/4000 })
		r := record(t, GridConfig{}, rowByRow(part(want, 0, 4000, 0, 3), second)...)
		if r.expect(t, want, Counts{}); !slices.Equal(r.grid.Drifting(), []string{"n3", "n4"}) {
			t.Errorf("%d rows of drift name %v", rows, r.grid.Drifting())
		}
	}
}

func TestGridBelievesASensorThatRunsAtItsOwnPace(t *testing.T) {
	b, random := randomBatch(4000, 2), rand.New(rand.NewPCG(1, 1))
	free := retimed(part(b, 0, 4000, 1, 2), func(row int, t int64) int64 { return t + int64(row)*step/1000 + random.Int64N(step/100) })
	r := record(t, GridConfig{}, rowByRow(part(b, 0, 4000, 0, 1), free)...)
	if last := r.rows[len(r.rows)-1]; last.Index != 4003 || last.Values[1] != free.Values[3999] || r.clockRepairs() != (ClockRepairs{}) {
		t.Errorf("the last row is %+v, after %+v", last, r.clockRepairs())
	}
}

func TestGridStartsAfreshWhenTheClockIsSet(t *testing.T) {
	b := randomBatch(1000, 2)
	booting := retimed(b, func(row int, t int64) int64 {
		if row < 100 || row >= 600 && row < 620 {
			return int64(row%600) * step
		}
		return t
	})
	r := record(t, GridConfig{}, booting)
	if last := r.rows[len(r.rows)-1]; last.run != (Run{b.Times[100], time.Duration(step)}) || last.Index != 899 || r.clockRepairs().Wild != 20 {
		t.Errorf("the last row is %+v, after %+v", last, r.clockRepairs())
	}
}

func TestGridFollowsAChangeOfRate(t *testing.T) {
	b := randomBatch(1000, 2)
	changing := func(before, after int64) *Batch {
		return retimed(b, func(row int, _ int64) int64 {
			return start + int64(min(row, 400))*before + int64(max(row-400, 0))*after
		})
	}
	faster := record(t, GridConfig{}, changing(3*step, step))
	if row := faster.rows[500]; !sameValues(row.Values, b.Row(700)) || faster.clockRepairs().Faster < 580 {
		t.Errorf("a faster rate gives %+v, after %+v", row, faster.clockRepairs())
	}
	if run := record(t, GridConfig{Regrid: true}, changing(step, 3*step)).grid.Run(); run.Period != time.Duration(3*step) {
		t.Errorf("a slower rate ends in the run %+v", run)
	}
	for _, config := range []GridConfig{{FixedRate: true}, {Regrid: true, FixedRate: true}, {Regrid: true, Period: time.Duration(step)}} {
		if run := record(t, config, changing(step, 3*step)).grid.Run(); run != (Run{start, time.Duration(step)}) {
			t.Errorf("%+v ends in the run %+v", config, run)
		}
	}
	// Without Regrid the rate of most rows counts, from nearly the first of them.
	if run := record(t, GridConfig{}, changing(step, 3*step)).grid.Run(); run.Period != time.Duration(3*step) || run.Origin > start+450*step {
		t.Errorf("600 slow rows after 400 end in the run %+v", run)
	}
	fewer := retimed(b, func(row int, _ int64) int64 { return start + int64(row+2*max(row-600, 0))*step })
	if run := record(t, GridConfig{}, fewer).grid.Run(); run != (Run{start, time.Duration(step)}) {
		t.Errorf("400 slow rows after 600 end in the run %+v", run)
	}
}

func TestGridFindsThePeriodOfSensorsThatReportOnChange(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, share := range []float64{0.05, 0.2, 0.4} {
		b := retimed(randomBatch(3000, 8), func(_ int, t int64) int64 { return t + random.Int64N(step/50) })
		for at := range b.Values {
			if random.Float64() > share {
				b.Values[at] = math.NaN()
			}
		}
		if period := record(t, GridConfig{}, b).grid.Run().Period; period != time.Duration(step) {
			t.Errorf("with %v of the values the period is %s", share, period)
		}
	}
}
