package config

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/track"
)

// Resolve reads the files that the settings name, and validates the whole.
func (m Model) Resolve() (s track.Settings, err error) {
	s = track.Settings{
		Read: m.Ingest(), Repair: m.Repairs.resolve(), Lateness: m.Lateness, Window: track.Length(m.Window), Every: track.Length(m.Every),
		FalseEdgeRate: m.FalseEdgeRate, FalseChangeRate: m.FalseAlarmRate, MinChange: m.MinChange,
		FalseAlarmEvery: track.Length(m.FalseAlarmEvery), AllPairs: m.AllPairs, WithModel: m.WithModel,
		Model: track.Model{
			Inputs: m.Inputs, Kind: construct.Kind(m.Graph), StateMap: construct.Polynomial(m.StateMap), InputMap: construct.Polynomial(m.InputMap),
			Discrete: m.Discrete, Estimator: m.Estimator, Hidden: parseHidden(m.Hidden), Horizon: m.Horizon,
		},
	}
	if s.Model.Output, err = readTable(m.OutputMatrix); err != nil {
		return s, fmt.Errorf("--output-matrix: %w", err)
	}
	if s.Model.Feedthrough, err = readTable(m.Feedthrough); err != nil {
		return s, fmt.Errorf("--feedthrough: %w", err)
	}
	return s, s.Validate()
}

func parseHidden(values []string) (hidden track.Hidden) {
	for _, value := range values {
		hidden.Names = append(hidden.Names, strings.TrimSpace(value))
	}
	if len(values) == 1 {
		if hidden.Names[0] == "auto" {
			return track.Hidden{Auto: true}
		}
		if count, err := strconv.Atoi(hidden.Names[0]); err == nil {
			return track.Hidden{Count: count}
		}
	}
	return hidden
}
