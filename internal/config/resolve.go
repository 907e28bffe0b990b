package config

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/track"
)

// Resolve reads the files that the settings name, and validates the whole.
func (m Model) Resolve() (track.Settings, error) {
	s := track.Settings{
		Read: m.Ingest(), Repair: m.repairs(), Lateness: time.Duration(m.Lateness), Window: track.Length(m.Window), Every: track.Length(m.Every),
		FalseEdgeRate: m.FalseEdgeRate, FalseChangeRate: m.FalseAlarmRate, MinChange: m.MinChange,
		MaxMemory:       cmp.Or(int64(m.MaxMemory), memoryLimit()),
		FalseAlarmEvery: track.Length(m.FalseAlarmEvery), AllPairs: m.AllPairs, WithModel: m.WithModel,
		Model: track.Model{
			Inputs: m.Inputs, Kind: construct.Kind(m.Graph), StateMap: construct.Polynomial(m.StateMap), InputMap: construct.Polynomial(m.InputMap),
			Discrete: m.Discrete, Estimator: m.Estimator, Hidden: parseHidden(m.Hidden), Horizon: m.Horizon,
		},
	}
	var failures [4]error
	s.Model.Output, failures[0] = readFile("--output-matrix", m.OutputMatrix, parseTable)
	s.Model.Feedthrough, failures[1] = readFile("--feedthrough", m.Feedthrough, parseTable)
	s.Drawn, failures[2] = readFile("--expect", m.Expect, parseDrawing)
	s.Positions, failures[3] = readFile("--positions", m.Positions, parsePositions)
	return s, cmp.Or(cmp.Or(failures[:]...), s.Validate())
}

// fileKeys are the settings that name a file.
var fileKeys = []string{"output-matrix", "feedthrough", "expect", "positions", "floor-plan"}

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
