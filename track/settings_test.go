package track

import (
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/publish"
)

// The hashes are those of the first release. If one changes, every user's stored baseline is discarded.
func TestTheHashOfAModelIsFrozen(t *testing.T) {
	table := &Table{Sensors: []string{"s"}, Columns: []string{"a", "b"}, Values: [][]float64{{1.5, -2}}}
	for want, model := range map[uint64]Model{
		14707346418490932912: {},
		5496688310088032513: {
			Inputs: []string{"wind"}, Kind: construct.Adjacency, InputMap: construct.Polynomial{2, 0}, Discrete: true,
			Estimator: "iv", Hidden: Hidden{Names: []string{"h"}}, Horizon: 3, Output: table, Feedthrough: table,
		},
	} {
		if got := (Settings{Model: model}).withDefaults().Model.hash(); got != want {
			t.Errorf("%+v: got %d, want %d", model, got, want)
		}
	}
}

func TestLengthsBecomeRows(t *testing.T) {
	for _, c := range []struct {
		settings      Settings
		length, every int64
	}{
		{Settings{Window: Length{Rows: 800}}, 800, 100},
		{Settings{Window: Length{Rows: 3}}, 3, 1},
		{Settings{Every: Length{Rows: 10}}, 2000, 10},
		{Settings{Window: Length{Time: 240 * time.Hour}, Every: Length{Time: 12 * time.Hour}}, 1440, 72},
		{Settings{Window: Length{Time: 56 * time.Minute}, Every: Length{Time: time.Second}}, 6, 1},
		{Settings{Window: Length{Time: math.MaxInt64}}, longestWindow, longestWindow / 8},
	} {
		if length, every := c.settings.withDefaults().rows(10 * time.Minute); length != c.length || every != c.every {
			t.Errorf("%+v and %+v: got %d and %d rows", c.settings.Window, c.settings.Every, length, every)
		}
	}
}

func TestSettingsThatOnlyAProgramCanGiveAreRefused(t *testing.T) {
	for want, s := range map[string]Settings{
		"not both":            {Window: Length{Rows: 5, Time: time.Hour}},
		"--every must":        {Every: Length{Time: -time.Hour}},
		"a finite number":     {Model: Model{Feedthrough: &Table{Sensors: []string{"a"}, Columns: []string{"u.a"}}}},
		"repeated name":       {Model: Model{Output: &Table{Sensors: []string{"s"}, Columns: []string{"a", "a"}, Values: [][]float64{{1, 2}}}}},
		"cannot be combined":  {Model: Model{Hidden: Hidden{Auto: true, Count: 2}}},
		"two different nodes": {Drawn: []publish.Link{{Source: "a", Target: "a"}}},
		"lat and lon":         {Positions: map[string]publish.Position{"a": {Lat: new(91.0), Lon: new(0.0)}}},
		"or x and y":          {Positions: map[string]publish.Position{"a": {X: new(math.NaN()), Y: new(0.0)}}},
	} {
		if _, err := New("test", s); !errors.Is(err, ErrBadSettings) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
