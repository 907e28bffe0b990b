package main

import (
	"fmt"
	"math"

	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
)

func percent(part, whole int) string {
	if whole == 0 {
		return "-"
	}
	return fmt.Sprintf("%.0f%%", 100*float64(part)/float64(whole))
}

func coverageTable(runs int) (table, error) {
	t := newTable("Edges and error bars on simulations",
		"Network", "Rows", "Likelihood chosen", "With a diagnostic", "F1", "Weight error", "95% intervals cover")
	for _, s := range scenes {
		for _, rows := range []int{2000, 20_000} {
			var total simulate.Score
			var byLikelihood, diagnosed, covered, edges int
			for seed := range runs {
				weights, plant, _ := s.build(seed)
				updates, err := follow(config.Model{}, plant.Record(rows))
				if err != nil {
					return t, fmt.Errorf("%s: %w", s.name, err)
				}
				update := updates[0]
				if update.Estimator == publish.Likelihood {
					byLikelihood++
				}
				diagnosed += min(len(update.Diagnostics), 1)
				score := simulate.Compare(update.Edges, weights, false)
				total.Right, total.Missed, total.False = total.Right+score.Right, total.Missed+score.Missed, total.False+score.False
				total.Error += score.Error / float64(runs)
				covered, edges = covered+countCovered(update.Edges, simulate.Edges(weights, false)), edges+len(update.Edges)
			}
			f1 := 2 * float64(total.Right) / float64(2*total.Right+total.Missed+total.False)
			t.add(s.name, fmt.Sprint(rows), percent(byLikelihood, runs), percent(diagnosed, runs),
				fmt.Sprintf("%.3f", f1), fmt.Sprintf("%.3f", total.Error), percent(covered, edges))
		}
	}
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
