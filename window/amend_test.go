package window

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func repaired(length int64, table [][]float64) *Window {
	w := New(length, Shape{Depth: 3, Repaired: true, Bridge: 7})
	for k, row := range table {
		w.Push(int64(k), row)
	}
	return w
}

func TestAmendedRowsGiveTheMomentsOfRowsThatCameSo(t *testing.T) {
	const rows = 14000
	for _, length := range []int64{0, rows} {
		table := correlated(rows, 2, 8)
		w := repaired(length, table)
		w.Moments(0, rows)
		w.Amend(0, 5000, 5400, func(float64, Mark) (float64, Mark) { return math.NaN(), 3 })
		w.Push(rows, table[0])
		w.Convert(1, 13500, 1.8, 32, 5)
		for k, row := range table[:13500] {
			if table[k] = []float64{row[0], 1.8*row[1] + 32}; k >= 5000 && k < 5400 {
				table[k][0] = math.NaN()
			}
		}
		got, want := w.Moments(1, rows), repaired(length, table).Moments(1, rows)
		if got.Columns != want.Columns || !mat.EqualApprox(got.Scatter, want.Scatter, 1e-9) || !mat.EqualApprox(got.Slow, want.Slow, 1e-7) {
			t.Errorf("length %d: %d columns, want %d, with equal moments", length, got.Columns, want.Columns)
		}
		if tally := w.Tally(1, rows); tally.Rows != rows-1 || tally.Values[0][3] != 400 || tally.Values[1][5] != 13499 {
			t.Errorf("length %d: %+v", length, tally)
		}
	}
}

func TestAGrowingWindowConvertsAndCountsRowsThatItHasLetGo(t *testing.T) {
	const rows, width = 40000, 40
	w := repaired(0, correlated(rows, width, 9))
	before := w.Moments(0, rows)
	variance, mean := before.Scatter.At(7, 7), before.Mean[7]
	w.Convert(7, rows, 10, 5, 2)
	after, tally := w.Moments(0, rows), w.Tally(0, rows)
	if math.Abs(after.Scatter.At(7, 7)/variance-100) > 1e-9 || math.Abs(after.Mean[7]-10*mean-5) > 1e-9 {
		t.Errorf("the variance grows by %v, and the mean goes from %v to %v", after.Scatter.At(7, 7)/variance, mean, after.Mean[7])
	}
	if w.rows.gone.Rows == 0 || tally.Rows != rows || tally.Values[7][2] != rows || tally.Values[8][0] != rows {
		t.Errorf("%d rows, of which %d are gone, count %v", tally.Rows, w.rows.gone.Rows, tally.Values[7:9])
	}
}

func TestSparseChannelsTakePartWhereTheyAreWorthIt(t *testing.T) {
	for name, test := range map[string]struct {
		missing           func(k, channel int) bool
		channels, columns int
	}{
		"a third of the rows":    {func(k, channel int) bool { return channel == 1 && k >= 1300 }, 4, 1298},
		"a tenth of the rows":    {func(k, channel int) bool { return channel == 1 && k >= 400 }, 3, 3998},
		"two that take turns":    {func(k, channel int) bool { return channel == 1 && k >= 2100 || channel == 2 && k < 2100 }, 3, 2098},
		"every fourth row":       {func(k, channel int) bool { return channel == 1 && k%4 > 0 }, 4, 3998},
		"every twentieth row":    {func(k, channel int) bool { return channel == 1 && k%20 > 0 }, 3, 3998},
		"all off for most of it": {func(k, _ int) bool { return k >= 500 }, 4, 498},
	} {
		table := correlated(4000, 4, 10)
		for k, row := range table {
			for channel := range row {
				if test.missing(k, channel) {
					row[channel] = math.NaN()
				}
			}
		}
		if m := repaired(4000, slices.Clone(table)).Moments(0, 4000); len(m.Channels) != test.channels || m.Columns != test.columns {
			t.Errorf("%s: channels %v in %d columns, want %d in %d", name, m.Channels, m.Columns, test.channels, test.columns)
		}
	}
}
