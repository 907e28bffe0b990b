package track

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/topowatch/topowatch/internal/estimate"
	"github.com/topowatch/topowatch/publish"
)

// ErrBadSettings is wrapped by every error about settings. The message names the setting by its flag.
var ErrBadSettings = errors.New("bad settings")

// Limits that are checked before memory is spent.
const (
	longestWindow  = 10_000_000
	longestHorizon = 32
	mostHidden     = 64
	highestDegree  = 16
	farthest       = 1e12
)

// complaint is a broken rule. Its text is complete, so it adds nothing of ErrBadSettings's.
type complaint string

func (c complaint) Error() string { return string(c) }
func (complaint) Unwrap() error   { return ErrBadSettings }

// require returns the complaint unless the rule holds.
func require(holds bool, format string, args ...any) error {
	if holds {
		return nil
	}
	return complaint(fmt.Sprintf(format, args...))
}

// Validate returns the first reason for which [New] would refuse the settings.
func (s Settings) Validate() error {
	s = s.withDefaults()
	rate := func(value float64) bool { return value >= 1e-100 && value <= 0.5 }
	read, repairErr := s.Read, s.Repair.Validate()
	return cmp.Or(
		s.Window.validate("--window"), s.Every.validate("--every"),
		require(s.FalseAlarmEvery.Rows >= 0 && s.FalseAlarmEvery.Time >= 0, "--false-alarm-every must be positive"),
		require(repairErr == nil, "%v", repairErr),
		require(read.Period >= 0, "--period must be positive"),
		require(s.Lateness >= 0, "--lateness must be positive"),
		require(read.MaxChannels >= 0, "--max-channels must be positive"),
		require(slices.Contains([]string{"", "dmy", "mdy", "ymd"}, read.DateOrder), "--date-order must be dmy, mdy or ymd"),
		require(slices.Contains([]string{"", "point", "comma"}, read.Decimal), "--decimal must be point or comma"),
		require(read.MaxValues >= 0, "--max-values must be positive"),
		require(rate(s.FalseEdgeRate), "--false-edge-rate must be above 0 and at most 0.5"),
		require(rate(s.FalseChangeRate), "--false-alarm-rate must be above 0 and at most 0.5"),
		require(s.MinChange > 0 && s.MinChange < 1, "--min-change must be between 0 and 1"),
		require(!slices.ContainsFunc(s.Model.Inputs, func(name string) bool { return slices.Contains(read.Ignore, name) }),
			"a column is in both --inputs and --ignore; take it out of one"),
		validateDrawing(s.Drawn), validatePositions(s.Positions),
		validateModel(s.estimating()),
		s.Model.Output.validate("--output-matrix"), s.Model.Feedthrough.validate("--feedthrough"),
	)
}

func (l Length) validate(flag string) error {
	return cmp.Or(
		require(l.Rows >= 0 && l.Rows <= longestWindow, "%s must be from 1 to %d rows", flag, longestWindow),
		require(l.Time >= 0, "%s must be positive", flag),
		require(l.Rows == 0 || l.Time == 0, "%s takes rows or a time, not both", flag),
	)
}

func validateModel(m estimate.Settings) error {
	polynomial := func(p []float64) bool { return len(p) <= highestDegree+1 && finite(p) }
	kindErr, h := m.Kind.Validate(), m.Hidden
	hidden, likelihood := h.Auto || h.Count+len(h.Names) > 0, m.Estimator == estimate.ChooseLikelihood
	return cmp.Or(
		require(m.Horizon == 0 || m.Horizon >= 2 && m.Horizon <= longestHorizon, "--horizon must be from 2 to %d rows", longestHorizon),
		require(polynomial(m.StateMap), "--state-map takes at most %d finite numbers", highestDegree+1),
		require(polynomial(m.InputMap), "--input-map takes at most %d finite numbers", highestDegree+1),
		require(kindErr == nil, "--graph: %v", kindErr),
		require(h.Count >= 0 && h.Count+len(h.Names) <= mostHidden, "--hidden takes from 0 to %d nodes", mostHidden),
		require(!slices.Contains(h.Names, "auto") && (!h.Auto || h.Count+len(h.Names) == 0), "--hidden auto cannot be combined with a count or names"),
		require(distinctNames(h.Names), "--hidden has an empty or repeated name"),
		require(len(m.StateMap) > 1, "--state-map is constant, so it cannot be inverted; give it a term in the graph, such as 0,-1"),
		require(len(m.InputMap) != 1 || m.InputMap[0] != 0, "--input-map is zero, so the inputs would do nothing; list them in --ignore instead"),
		require(likelihood || m.Estimator == estimate.ChooseAuto || m.Estimator == estimate.ChooseIV, "--estimator must be auto, iv or likelihood"),
		require(!hidden || m.Output == nil, "--hidden contradicts --output-matrix, whose header already lists every node; give a hidden node a column of zeros"),
		require(!likelihood || !hidden, "--estimator likelihood needs a sensor at every node, which contradicts --hidden"),
		require(!likelihood || m.AllowsLikelihood(),
			"--estimator likelihood needs --graph diffusion or laplacian with a falling linear --state-map, and neither --discrete nor --input-map"),
	)
}

func (t *Table) validate(flag string) error {
	if t == nil {
		return nil
	}
	unfit := func(row []float64) bool { return len(row) != len(t.Columns) || !finite(row) }
	return cmp.Or(
		require(len(t.Sensors) > 0 && len(t.Columns) > 0 && len(t.Values) == len(t.Sensors) && !slices.ContainsFunc(t.Values, unfit),
			"%s needs a finite number for each sensor and column", flag),
		require(distinctNames(t.Columns), "%s: the header has an empty or repeated name", flag),
		require(distinctNames(t.Sensors), "%s: a sensor's name is empty or repeated", flag),
	)
}

func validateDrawing(links []publish.Link) error {
	for _, link := range links {
		if !distinctNames([]string{link.Source, link.Target}) {
			return require(false, "--expect links %q and %q; a link needs two different nodes", link.Source, link.Target)
		}
	}
	return nil
}

func validatePositions(positions map[string]publish.Position) error {
	within := func(value *float64, limit float64) bool { return value != nil && math.Abs(*value) <= limit }
	for _, name := range slices.Sorted(maps.Keys(positions)) {
		p := positions[name]
		onGlobe, onPlan := within(p.Lat, 90) && within(p.Lon, 360), within(p.X, farthest) && within(p.Y, farthest)
		if valid := onGlobe && p.X == nil && p.Y == nil || onPlan && p.Lat == nil && p.Lon == nil; !valid {
			return require(false, "--positions: %q needs either lat and lon in degrees, or x and y up to %g", name, farthest)
		}
	}
	return nil
}

func finite(numbers []float64) bool {
	return !slices.ContainsFunc(numbers, func(x float64) bool { return math.IsNaN(x - x) })
}

func distinctNames(names []string) bool {
	return !slices.Contains(names, "") && len(slices.Compact(slices.Sorted(slices.Values(names)))) == len(names)
}
