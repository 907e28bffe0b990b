package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/linalg"
)

// scored is a pair's score and whether it is a true edge.
type scored struct {
	score float64
	edge  bool
}

// ranking measures scores against the truth. bestF1 is the F1 of the best threshold.
type ranking struct{ auroc, precision, bestF1 float64 }

func (r ranking) String() string { return fmt.Sprintf("%.3f / %.3f", r.auroc, r.precision) }

// rank sorts the pairs. Equal scores pass a threshold together.
func rank(pairs []scored) ranking {
	slices.SortFunc(pairs, func(a, b scored) int { return cmp.Compare(b.score, a.score) })
	edges := 0.0
	for _, p := range pairs {
		if p.edge {
			edges++
		}
	}
	var r ranking
	var right, wrong, newRight, newWrong float64
	for k, p := range pairs {
		if p.edge {
			newRight++
		} else {
			newWrong++
		}
		if k+1 < len(pairs) && pairs[k+1].score == p.score {
			continue
		}
		r.auroc += newWrong * (right + newRight/2)
		right, wrong = right+newRight, wrong+newWrong
		r.precision += newRight / edges * right / (right + wrong)
		r.bestF1 = max(r.bestF1, 2*right/(edges+right+wrong))
		newRight, newWrong = 0, 0
	}
	r.auroc /= right * wrong
	return r
}

func rankingTable(recordings []recording) (table, error) {
	t := newTable("Edges on the recordings (AUROC / average precision)",
		"Recording", "Estimator", "topowatch", "Correlation", "Partial correlation", "Correlation of steps", "Partial, of steps",
		"F1 of the edges", "Best F1 of a baseline")
	for _, r := range recordings {
		updates, err := follow(config.Model{Inputs: r.inputs, AllPairs: true}, r.samples)
		if err != nil {
			return t, fmt.Errorf("%s: %w", r.name, err)
		}
		update, right := updates[0], 0
		for _, edge := range update.Edges {
			if r.edges[newPair(edge.Source, edge.Target)] {
				right++
			}
		}
		f1 := fmt.Sprintf("%.2f", 2*float64(right)/float64(len(update.Edges)+len(r.edges)))
		if len(update.Pairs) <= len(r.edges) {
			// With every pair an edge there is nothing to rank.
			t.add(r.name, string(update.Estimator), "-", "-", "-", "-", "-", f1, "-")
			continue
		}
		var pairs []scored
		for _, p := range update.Pairs {
			pairs = append(pairs, scored{p.Score, r.edges[newPair(p.Source, p.Target)]})
		}
		baselines, err := r.baselines()
		if err != nil {
			return t, fmt.Errorf("%s: %w", r.name, err)
		}
		row, best := []string{r.name, string(update.Estimator), rank(pairs).String()}, 0.0
		for _, baseline := range baselines {
			row, best = append(row, baseline.String()), max(best, baseline.bestF1)
		}
		t.add(append(row, f1, fmt.Sprintf("%.2f", best))...)
	}
	return t, nil
}

// baselines ranks by correlation and by partial correlation, first of the
// readings and then of their steps from row to row. Incomplete rows are left out.
func (r recording) baselines() ([]ranking, error) {
	n := len(r.sensors)
	var rankings []ranking
	for _, ofSteps := range []bool{false, true} {
		var values []float64
		for k := 1; k < len(r.samples.Times); k++ {
			row := slices.Clone(r.samples.Row(k)[:n])
			for i, previous := range r.samples.Row(k - 1)[:n] {
				if ofSteps {
					row[i] -= previous
				}
			}
			if !slices.ContainsFunc(row, math.IsNaN) {
				values = append(values, row...)
			}
		}
		if len(values) <= n*n {
			return nil, fmt.Errorf("%w: the baselines need more complete rows than sensors", errLayout)
		}
		var correlation mat.SymDense
		stat.CorrelationMatrix(&correlation, mat.NewDense(len(values)/n, n, values), nil)
		precision, err := linalg.Inverse(mat.DenseCopyOf(&correlation))
		if err != nil {
			return nil, fmt.Errorf("partial correlation: %w", err)
		}
		rankings = append(rankings, r.rankBy(correlation.At), r.rankBy(func(i, j int) float64 {
			return -precision.At(i, j) / math.Sqrt(precision.At(i, i)*precision.At(j, j))
		}))
	}
	return rankings, nil
}

func (r recording) rankBy(score func(i, j int) float64) ranking {
	var pairs []scored
	for i, source := range r.sensors {
		for j, target := range r.sensors[:i] {
			pairs = append(pairs, scored{score(i, j), r.edges[newPair(source, target)]})
		}
	}
	return rank(pairs)
}
