package change

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/publish"
)

var sensitivity = Sensitivity{FalseAlarmRate: 0.01, MinChange: 0.25}

// viewOf returns a view of two nodes whose one pair has this weight, give or take 0.05.
func viewOf(method string, weight float64) *View {
	graph := &construct.Graph{
		Weight: mat.NewDense(2, 2, []float64{0, weight, weight, 0}), StdErr: mat.NewDense(2, 2, []float64{0, 0.05, 0.05, 0}),
	}
	if weight > 0.2 {
		graph.Edges = []construct.Edge{{Source: 0, Target: 1, Weight: weight, StdErr: 0.05}}
	}
	view := NewView([]string{"b", "a"}, Dense(graph, false), false)
	view.Method = method
	return view
}

func next(b Baseline, e Evidence, newest func() *View) (Baseline, []publish.Change) {
	review := b.Review(e, sensitivity)
	for _, since := range review.SuspectedSince() {
		review.Judge(newest(), since)
	}
	if since, due := review.ScreeningDue(); due {
		review.Screen(newest(), since)
	}
	return review.Close()
}

// replay shows the baseline one view after another, for both the window and its newest rows.
func replay(views ...*View) (changes []publish.Change) {
	var baseline Baseline
	for i, view := range views {
		var found []publish.Change
		baseline, found = next(baseline, Evidence{From: int64(i) * 100, To: int64(i)*100 + 800, Whole: view, LeastRows: 50}, func() *View { return view })
		changes = append(changes, found...)
	}
	return changes
}

func TestWhatIsConfirmed(t *testing.T) {
	for name, c := range map[string]struct {
		weights []float64
		want    []publish.Change
	}{
		"a blip":             {[]float64{1, 0, 1, 1}, nil},
		"too small a change": {[]float64{4, 3.2, 3.2, 3.2}, nil},
		"a cut":              {[]float64{1, 0.5, 0.02, 0, 0}, []publish.Change{{Kind: publish.Removed, Source: "b", Target: "a", Before: 1}}},
		"a new edge":         {[]float64{0, 1, 1, 1}, []publish.Change{{Kind: publish.Added, Source: "b", Target: "a", After: 1}}},
		"a slow slide":       {[]float64{2, 1.8, 1.6, 1.4, 1.3, 1.3}, []publish.Change{{Kind: publish.Weakened, Source: "b", Target: "a", Before: 2, After: 1.3}}},
	} {
		var views []*View
		for _, weight := range c.weights {
			views = append(views, viewOf("one", weight))
		}
		if got := replay(views...); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestAnotherMethodTakesANewBaseline(t *testing.T) {
	if got := replay(viewOf("one", 1), viewOf("two", 3), viewOf("two", 3), viewOf("two", 3)); got != nil {
		t.Errorf("got %v", got)
	}
}

func TestNoiseStaysUnderTheFalseAlarmRate(t *testing.T) {
	random, alarms := rand.New(rand.NewPCG(1, 1)), 0
	const runs, updates = 200, 20
	for range runs {
		var views []*View
		for range updates {
			views = append(views, viewOf("one", 0.4+0.05*random.NormFloat64()))
		}
		alarms += len(replay(views...))
	}
	if rate := float64(alarms) / (runs * updates); rate > sensitivity.FalseAlarmRate {
		t.Errorf("false alarms in %.4f of updates", rate)
	}
}

// slide shows the baseline a window without an edge twelve times, with these newest rows.
func slide(leastRows int64, newest func() *View) (changes []publish.Change) {
	var baseline Baseline
	whole := viewOf("one", 0)
	whole.Approximate = true
	for i := range int64(12) {
		var found []publish.Change
		baseline, found = next(baseline, Evidence{From: i * 100, To: i*100 + 800, Whole: whole, LeastRows: leastRows}, newest)
		changes = append(changes, found...)
	}
	return changes
}

func TestANewEdgeMustShowInTheWholeWindow(t *testing.T) {
	if got := slide(50, func() *View { return viewOf("one", 1) }); got != nil {
		t.Errorf("got %v", got)
	}
}

func TestAWideNetworkIsScreenedWhenHalfOfTheSpanIsNew(t *testing.T) {
	for leastRows, want := range map[int64]int{50: 11, 400: 6} {
		looks := 0
		slide(leastRows, func() *View {
			looks++
			return viewOf("one", 0)
		})
		if looks != want {
			t.Errorf("with %d rows at least: %d looks, want %d", leastRows, looks, want)
		}
	}
}
