package main

import (
	"fmt"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/units"
)

// network is the dashboard of one network.
func network() *board {
	b := newBoard("topowatch-network", "topowatch: network")
	b.builder.WithVariable(dashboard.NewQueryVariableBuilder("network").Label("Network").Datasource(source).
		Query(dashboard.StringOrMap{String: cog.ToPtr("label_values(topowatch_status, network)")}).
		Refresh(dashboard.VariableRefreshOnTimeRangeChanged).Sort(dashboard.VariableSortAlphabeticalAsc))
	b.markAlarms(`{network="$network"}`)
	addTopology(b)
	addConvergence(b)
	addIntake(b)
	return b
}

func addTopology(b *board) {
	const fit = "100% predicts perfectly, 0% no better than the mean."
	b.add(
		b.figure("Status", "Only a graph whose status is ok reports changes. Alarms do not depend on it.", units.Short,
			line{"{{status}}", current("status", "status") + " == 1"}).TextMode(common.BigValueTextModeName),
		b.figure("Nodes", "Hidden nodes included.", units.Short, line{expr: current("nodes", "")}),
		b.figure("Edges", "Edges that the data support.", units.Short, line{expr: current("edges", "")}),
		b.figure("Model fit", fit, units.PercentUnit, line{expr: current("model_fit_ratio", "")}),
		b.figure("Window", "The status is warming_up until the window has first filled.", units.PercentUnit,
			line{expr: current("window_fill_ratio", "")}),
		b.figure("Last update", "Time since an update was stored.", units.Seconds,
			line{expr: "time() - " + current("last_update_timestamp_seconds", "")}),
		b.figure("Standing alarms", "Alarms whose cause has neither gone nor become normal.", units.Short,
			line{"{{kind}}: {{nodes}}", current("alarm_standing", "kind, nodes")}).
			TextMode(common.BigValueTextModeName).NoValue("none").Span(24).Height(3),
		b.graph("Topology", "The latest graph. A node shows its number of edges, an edge its weight.",
			current("node_degree", "id, title, subtitle"), current("edge_weight", "id, source, target")),
		b.chart("Edge weights", "A line ends when its edge disappears.", units.Short, line{"{{id}}", current("edge_weight", "id")}),
		b.chart("Changes", "Confirmed changes in the last minute.", units.Short, line{"{{kind}}", lastMinute("changes_total", "kind")}),
		b.chart("Model fit", fit, units.PercentUnit, line{"fit", current("model_fit_ratio", "")}),
	)
}

func addConvergence(b *board) {
	b.row("Convergence")
	labelled := func(start string, warm int) string {
		return fmt.Sprintf(`label_replace(%s and %s == %d, "start", %q, "", "")`, current("ap_iterations", ""), current("ap_warm", ""), warm, start)
	}
	b.add(
		b.chart("Distance from the previous graph", "How far the weights moved in the last update. It falls as the graph settles, and leaps at a change.",
			units.PercentUnit, line{"distance", current("graph_distance_ratio", "")}).Span(12),
		b.chart("Standard error", "Median of the edges' standard errors over their weights. A longer window lowers it.",
			units.PercentUnit, line{"relative standard error", current("relative_stderr_ratio", "")}).Span(12),
		logarithmic(b.chart("Residual", "Relative distance left between the model and the nearest graph.", "sci",
			line{"residual", current("ap_residual", "")})),
		logarithmic(b.chart("Step", "Relative length of the last iteration's move.", "sci",
			line{"step", current("ap_step", "")})),
		b.chart("Iterations", "A warm start begins at the previous graph.", units.Short,
			line{"{{start}}", labelled("warm", 1) + " or " + labelled("cold", 0)}).ShowPoints(common.VisibilityModeAlways),
		b.chart("Estimates", "Estimates in the last minute.", units.Short,
			line{"{{start}}", lastMinute("estimates_total", "start")},
			line{"not converged", lastMinute("unconverged_estimates_total", "")}),
		b.chart("Cores spent estimating", "This network's share of its worker.", units.Short,
			line{"cores", perSecond("estimation_seconds_total")}),
		b.chart("Diagnostics", "The worker's page and the update say what to do about each.", units.Short,
			line{"{{code}}", current("diagnostics", "code") + ` or on () label_replace(vector(0), "code", "none", "", "")`}),
	)
}

func addIntake(b *board) {
	b.row("Intake")
	b.add(
		b.chart("Rows", "Grid rows closed a second.", units.Short, line{"rows", perSecond("rows_total")}),
		b.chart("Lag", "How long the batch read last had waited.", units.Seconds, line{"lag", current("lag_seconds", "")}),
		b.chart("Refused and dropped", "Events a second.", units.Short,
			line{"refused batches", perSecond("network_refusals_total")},
			line{"late values", perSecond("late_values_total")},
			line{"repeated values", perSecond("repeated_values_total")},
			line{"wild timestamps", perSecond("wild_timestamps_total")}),
	)
}

// current drops the worker's labels from a gauge, so that its line carries on through a hand-over.
func current(gauge, kept string) string {
	return fmt.Sprintf(`max by (%s) (topowatch_%s{network="$network"})`, kept, gauge)
}

func perSecond(counter string) string { return total(counter+`{network="$network"}`, "") }

func lastMinute(counter, kept string) string {
	return fmt.Sprintf(`round(sum by (%s) (increase(topowatch_%s{network="$network"}[1m])))`, kept, counter)
}
