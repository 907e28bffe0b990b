package main

import (
	"errors"
	"fmt"
	"math"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
)

const (
	plantNodes = 12
	// rightF1 is the F1 from which a graph counts as right.
	rightF1 = 0.9
)

// plantRows are the lengths of the recordings: too few for most plants, a usual window, and plenty.
var plantRows = []int{300, 2000, 20_000}

// outcome is what became of one recording. Its update is nil if the rows were refused as too few.
type outcome struct {
	update  *publish.Update
	score   simulate.Score
	covered int
}

func (k plantKind) run(seed, rows int) (outcome, error) {
	random := simulate.Rand(uint64(seed))
	weights := simulate.Graph(plantNodes, random)
	updates, err := follow(k.model, k.build(weights, random).Record(rows))
	if errors.Is(err, identify.ErrTooFewRows) {
		return outcome{score: simulate.Compare(nil, weights, false)}, nil
	} else if err != nil {
		return outcome{}, fmt.Errorf("%s: %w", k.name, err)
	}
	u := updates[0]
	return outcome{u, simulate.Compare(u.Edges, weights, u.Directed), countCovered(u.Edges, simulate.Edges(weights, u.Directed))}, nil
}

// verdicts adds up outcomes.
type verdicts struct {
	runs, linked, ok, right, okAndRight, edges, covered int
	f1, weightError                                     float64
}

func (t *verdicts) add(o outcome) {
	t.runs, t.f1 = t.runs+1, t.f1+o.score.F1()
	if o.score.Right+o.score.Missed > 0 { // Without a true edge there is no relative error.
		t.linked, t.weightError = t.linked+1, t.weightError+o.score.Error
	}
	right := o.score.F1() >= rightF1
	if right {
		t.right++
	}
	if o.update == nil || o.update.Status != publish.StatusOK {
		return
	}
	t.ok, t.edges, t.covered = t.ok+1, t.edges+len(o.update.Edges), t.covered+o.covered
	if right {
		t.okAndRight++
	}
}

func (t verdicts) cells() []string {
	weightError := "-"
	if t.linked > 0 {
		weightError = fmt.Sprintf("%.2f", t.weightError/float64(t.linked))
	}
	return []string{
		fmt.Sprintf("%.2f", t.f1/float64(t.runs)), weightError, percent(t.ok, t.runs),
		percent(t.okAndRight, t.ok), percent(t.right-t.okAndRight, t.right), percent(t.covered, t.edges),
	}
}

// plantTable says for each kind of plant how right the graphs are, and how well the status tells.
func plantTable(runs int) (table, error) {
	t := newTable("Ordinary plants", "Plant", "Rows", "F1", "Weight error", "Called ok", "Of those, right", "Right, but not ok", "95% intervals cover, if ok")
	var all verdicts
	for _, kind := range plantKinds {
		for _, rows := range plantRows {
			var own verdicts
			for seed := range runs {
				o, err := kind.run(seed, rows)
				if err != nil {
					return t, err
				}
				own.add(o)
				all.add(o)
			}
			t.add(append([]string{kind.name, fmt.Sprint(rows)}, own.cells()...)...)
		}
	}
	t.add(append([]string{"all", "all"}, all.cells()...)...)
	return t, nil
}

// countCovered counts the found edges whose 95% interval holds the true weight, which is 0 for a false edge.
func countCovered(found, truth []publish.Edge) int {
	weights, covered := map[pair]float64{}, 0
	for _, edge := range truth {
		weights[newPair(edge.Source, edge.Target)] = edge.Weight
	}
	for _, edge := range found {
		if math.Abs(edge.Weight-weights[newPair(edge.Source, edge.Target)]) <= 1.96*edge.StdErr {
			covered++
		}
	}
	return covered
}

func percent(part, whole int) string {
	if whole == 0 {
		return "-"
	}
	return fmt.Sprintf("%.0f%%", 100*float64(part)/float64(whole))
}
