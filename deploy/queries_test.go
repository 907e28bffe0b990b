package deploy

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/topowatch/topowatch/metrics"
	"github.com/topowatch/topowatch/publish"
)

type query struct {
	Expr       string
	RefID      string `yaml:"refId"`
	Legend     string `yaml:"legendFormat"`
	Datasource struct{ UID string }
}

func dashboardQueries(t *testing.T) (queries []query) {
	t.Helper()
	files, err := filepath.Glob("grafana/dashboards/*.json")
	must(t, err)
	for _, file := range files {
		board := readYAML[struct {
			Panels      []struct{ Targets []query }
			Annotations struct{ List []query }
		}](t, file)
		queries = append(queries, board.Annotations.List...)
		for _, panel := range board.Panels {
			queries = append(queries, panel.Targets...)
		}
	}
	if len(queries) == 0 {
		t.Fatal("the dashboards hold no query")
	}
	return queries
}

// exportedSeries returns the names in a scrape of a worker to which everything has happened.
func exportedSeries(t *testing.T) (names []string) {
	t.Helper()
	registry := prometheus.NewRegistry()
	m := metrics.New(registry, metrics.Options{})
	m.Health(func() bool { return true }, func() bool { return true })
	m.Refused("plant", "empty")
	m.Own("plant").Published(&publish.Update{
		Estimator: "any", Fit: new(0.9),
		Nodes: make([]publish.Node, 1), Edges: make([]publish.Edge, 1),
		Standing: make([]publish.Alarm, 1),
		Changes:  []publish.Change{{Kind: publish.Added}}, Diagnostics: make([]publish.Diagnostic, 1),
	}, time.Second)
	families, err := registry.Gather()
	must(t, err)
	for _, family := range families {
		name := family.GetName()
		if family.GetMetric()[0].GetHistogram() == nil {
			names = append(names, name)
		} else {
			names = append(names, name+"_bucket", name+"_sum", name+"_count")
		}
	}
	return names
}

func TestQueriesAndAlertsNameExportedSeries(t *testing.T) {
	exported := exportedSeries(t)
	expressions := []string{readText(t, "prometheus/alerts.yml")}
	for _, q := range dashboardQueries(t) {
		expressions = append(expressions, q.Expr)
	}
	for _, name := range matches(`(topowatch_\w+)`, strings.Join(expressions, " ")) {
		if !slices.Contains(exported, name) {
			t.Errorf("no worker exports %s", name)
		}
	}
}

func TestEveryAlertIsShownFiringAndHasARemedy(t *testing.T) {
	firing := matches(`alertname: (\w+)\s+exp_alerts:\s+- `, readText(t, "prometheus/alerts_test.yml"))
	explained := matches("(?m)^\\| `(Topowatch\\w+)`", readText(t, "../docs/deploy.md"))
	alerts := matches(`alert: (\w+)`, readText(t, "prometheus/alerts.yml"))
	for _, alert := range alerts {
		if !slices.Contains(firing, alert) {
			t.Errorf("no case in alerts_test.yml shows %s firing", alert)
		}
	}
	if !slices.Equal(explained, alerts) {
		t.Errorf("docs/deploy.md explains %v; the alerts are %v", explained, alerts)
	}
}
