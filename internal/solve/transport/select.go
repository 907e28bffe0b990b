package transport

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/solve/series"
)

// mostSources bounds a target's sources.
const mostSources = 8

// history holds the links of an earlier fit.
type history struct {
	// kept links stay in the regressions, and former ones are less readily taken for stand-ins.
	kept, former []Link
}

// graph is the choice of each sensor's sources.
type graph struct {
	*lagged
	sensors   int
	threshold float64
	history
	// full holds each target's significant sources, and chosen those that are no stand-ins.
	full, chosen []*regression
}

// newGraph chooses the sources in rows that the layout has extended.
func newGraph(rows *series.Series, layout Layout, h history, falseRate float64) (*graph, error) {
	data, err := rows.Moments(layout.Lags + 1)
	if err != nil {
		return nil, err
	}
	if needed := 3 * rowsPerCoefficient * layout.Lags; data.Columns < needed {
		return nil, fmt.Errorf("%w: found %d unbroken stretches of %d rows, and travel times need %d",
			identify.ErrTooFewRows, data.Columns, (layout.Lags+1)*layout.Stride, needed)
	}
	g := &graph{
		lagged:  &lagged{Layout: layout, data: data, channels: rows.Width() - len(layout.Shifts)},
		sensors: rows.Sensors, history: h, threshold: chance.Normal(falseRate, rows.Sensors*(rows.Sensors-1)),
	}
	return g, g.selectSources()
}

func hasLink(links []Link, source, target int) bool {
	return slices.ContainsFunc(links, func(l Link) bool { return l.Source == source && l.Target == target })
}

func (g *graph) selectSources() error {
	for target := range g.sensors {
		r, err := g.regress(target, slices.DeleteFunc(linalg.Span(0, g.sensors), func(source int) bool { return !hasLink(g.kept, source, target) }))
		if err == nil {
			r, err = g.grow(r)
		}
		if err == nil {
			r, err = g.prune(r, func(r *regression, k int, shares []float64) bool { return r.score(shares[k]) < g.threshold })
		}
		if err != nil {
			return err
		}
		g.full = append(g.full, r)
	}
	return g.dropStandIns()
}

// grow adds the source that explains most, for as long as that is significant.
func (g *graph) grow(r *regression) (*regression, error) {
	for len(r.sources) < mostSources && (len(r.sources)+2)*g.Lags*rowsPerCoefficient <= g.data.Columns {
		source := r.bestOf(r.others(g.channels))
		if source < 0 {
			break
		}
		best, err := r.with(source)
		if err != nil {
			return nil, err
		}
		if best.score(best.share(r)) < g.threshold {
			break
		}
		r = best
	}
	return r, nil
}

// shares returns what each source explains that the others do not.
func (r *regression) shares() ([]float64, error) {
	shares := make([]float64, len(r.sources))
	for k, source := range r.sources {
		smaller, err := r.without(source)
		if err != nil {
			return nil, err
		}
		shares[k] = r.share(smaller)
	}
	return shares, nil
}

// prune drops the least of the needless sources, until none is left.
func (g *graph) prune(r *regression, needless func(r *regression, k int, shares []float64) bool) (*regression, error) {
	for {
		shares, err := r.shares()
		if err != nil {
			return nil, err
		}
		least := -1
		for k, source := range r.sources {
			if !hasLink(g.kept, source, r.target) && needless(r, k, shares) && (least < 0 || shares[k] < shares[least]) {
				least = k
			}
		}
		if least < 0 {
			return r, nil
		}
		if r, err = r.without(r.sources[least]); err != nil {
			return nil, err
		}
	}
}

// links lists the chosen sources that are sensors, are significant, and have a clear gain.
func (g *graph) links() (links []Link, err error) {
	for _, r := range g.chosen {
		shares, err := r.shares()
		if err != nil {
			return nil, err
		}
		for k, source := range r.sources {
			if response := r.pipeResponse(source); source < g.sensors && r.score(shares[k]) >= g.threshold && response.clear() {
				links = append(links, Link{Source: source, Target: r.target, Inverse: response.gain < 0})
			}
		}
	}
	slices.SortFunc(links, func(a, b Link) int { return cmp.Or(a.Source-b.Source, a.Target-b.Target) })
	return links, nil
}
