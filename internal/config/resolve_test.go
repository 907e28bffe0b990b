package config

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/topowatch/topowatch/track"
)

func TestHiddenTakesACountNamesOrAuto(t *testing.T) {
	for text, want := range map[string]track.Hidden{
		"7": {Count: 7}, "auto": {Auto: true}, "a, b": {Names: []string{"a", "b"}}, "[a, b]": {Names: []string{"a", "b"}},
	} {
		var model Model
		if err := yaml.Unmarshal([]byte("hidden: "+text), &model); err != nil {
			t.Fatal(err)
		}
		if s, err := model.Resolve(); err != nil || !reflect.DeepEqual(s.Model.Hidden, want) {
			t.Errorf("%s: got %+v, %v", text, s.Model.Hidden, err)
		}
	}
}

func TestBadSettingsNameTheFlag(t *testing.T) {
	for want, model := range map[string]Model{
		"--window":                  {Window: Rows(-1)},
		"--horizon":                 {Horizon: 1},
		"--false-alarm-rate":        {FalseAlarmRate: math.NaN()},
		"--state-map is constant":   {StateMap: []float64{1, 0}},
		"--input-map takes":         {InputMap: []float64{math.Inf(1)}},
		"--hidden takes":            {Hidden: Names{"-1"}},
		"cannot be combined":        {Hidden: Names{"auto", "2"}},
		"repeated name":             {Hidden: Names{"a", "a"}},
		"contradicts --hidden":      {Hidden: Names{"2"}, Estimator: "likelihood"},
		"needs --graph":             {Graph: "directed", Estimator: "likelihood"},
		"--estimator must":          {Estimator: "best"},
		"--output-matrix":           {OutputMatrix: t.TempDir()},
		"both --inputs and --ignor": {Inputs: []string{"a"}, Table: Table{Ignore: []string{"a"}}},
	} {
		if _, err := model.Resolve(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestMatrixFiles(t *testing.T) {
	want := &track.Table{Sensors: []string{"s"}, Columns: []string{"a", "b"}, Values: [][]float64{{1.5, -2}}}
	for _, text := range []string{"sensor,a,b\ns,1.5,-2\n", "Sensor; a; b\r\ns;1,5;-2\r\n\r\n"} {
		if got, err := parseTable([]byte(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for text, cause := range map[string]string{
		"": "header", "1,0\n0,1": "header", "sensor,a,b\ns,1": "as many cells", "sensor,a\ns,NaN": "not a finite number",
	} {
		if _, err := parseTable([]byte(text)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want an error with %q", text, err, cause)
		}
	}
}
