package main

import (
	"fmt"

	"github.com/grafana/grafana-foundation-sdk/go/units"
)

// fleet is the dashboard of all workers and networks.
func fleet() *board {
	b := newBoard("topowatch-fleet", "topowatch: fleet")
	b.markAlarms("")
	b.add(
		b.figure("Workers", "Workers that answer the scrape.", units.Short, line{expr: "count(topowatch_networks_owned)"}),
		b.figure("Networks", "Networks on the bus.", units.Short, line{expr: "max(topowatch_networks_known)"}),
		b.figure("Rows a second", "Grid rows closed, over all networks.", units.Short, line{expr: total("rows_total", "")}),
		b.trouble("Unowned", "Networks that no worker watches.", "max(topowatch_networks_unowned)"),
		b.trouble("Unreliable", "Networks whose graph should not be trusted. They report no change.", `sum(topowatch_status{status="unreliable"})`),
		b.trouble("Changed lately", "Networks with a confirmed change in the last ten minutes.",
			"count(time() - max by (network) (topowatch_last_change_timestamp_seconds) < 600) or vector(0)"),
	)

	b.row("Alarms")
	b.add(
		b.chart("Standing alarms, most ten", "Alarms whose cause has neither gone nor become normal.", units.Short,
			line{"{{network}}", "topk(10, count by (network) (max by (network, kind, nodes) (topowatch_alarm_standing)))"}),
		b.chart("Alarms raised", "Alarms in the last minute.", units.Short,
			line{"{{kind}}", "round(sum by (kind) (increase(topowatch_alarms_total[1m])))"}),
		b.chart("Workers at work", "No alarm is raised for the networks of a worker that is cut off from NATS or not ready.", units.Short,
			line{"connected", "sum(topowatch_nats_connected)"}, line{"ready", "sum(topowatch_ready)"}),
	)

	b.row("Graphs")
	b.add(
		b.chart("Changes", "Confirmed changes in the last minute.", units.Short,
			line{"{{kind}}", "round(sum by (kind) (increase(topowatch_changes_total[1m])))"}),
		b.chart("Networks by status", "The status of each network's latest update.", units.Short,
			line{"{{status}}", "sum by (status) (topowatch_status)"}),
		b.chart("Model fit, worst ten", "100% predicts perfectly, 0% no better than the mean.", units.PercentUnit,
			line{"{{network}}", "bottomk(10, min by (network) (topowatch_model_fit_ratio))"}),
		b.chart("Distance from the previous graph, largest ten", "How far the weights moved in the last update.", units.PercentUnit,
			line{"{{network}}", "topk(10, max by (network) (topowatch_graph_distance_ratio))"}).Span(12),
		b.chart("Standard error, worst ten", "Median of the edges' standard errors over their weights.", units.PercentUnit,
			line{"{{network}}", "topk(10, max by (network) (topowatch_relative_stderr_ratio))"}).Span(12),
	)

	b.row("Intake")
	b.add(
		b.chart("Lag, worst ten", "How long the batch read last had waited.", units.Seconds,
			line{"{{network}}", "topk(10, max by (network) (topowatch_lag_seconds))"}),
		b.chart("Refusals", "Batches refused a second. The subject topowatch.rejects.<network> explains each.", units.Short,
			line{"{{reason}}", total("refusals_total", "reason")}),
		b.chart("Dropped values", "Values a second that reached no row.", units.Short,
			line{"late", total("late_values_total", "")},
			line{"repeated", total("repeated_values_total", "")},
			line{"wild timestamp", total("wild_timestamps_total", "")}),
	)

	b.row("Workers")
	b.add(
		b.chart("Networks by worker", "Workers share the networks evenly.", units.Short,
			line{"{{instance}}", "max by (instance) (topowatch_networks_owned)"}),
		b.chart("Update delay", "From the batch that closed a window to the stored update.", units.Seconds,
			percentile(50, "update_delay_seconds"), percentile(99, "update_delay_seconds")),
		b.chart("Estimation time", "Time for one estimate.", units.Seconds,
			percentile(50, "estimation_duration_seconds"), percentile(99, "estimation_duration_seconds")),
		b.chart("Cores spent estimating", "Add workers before this reaches a worker's number of cores.", units.Short,
			line{"{{instance}}", total("estimation_duration_seconds_sum", "instance")}),
		b.chart("Estimates", "Estimates a second. Cold starts cost more than warm ones.", units.Short,
			line{"{{start}}", total("estimates_total", "start")},
			line{"not converged", total("unconverged_estimates_total", "")}),
		b.chart("Faults", "Events a second. An update is fenced when a worker wakes after losing its lease.", units.Short,
			line{"fenced", total("fenced_total", "")},
			line{"samples lost", total("sample_losses_total", "")},
			line{"network restarted", total("network_failures_total", "")}),
	)
	return b
}

// total is the rate of a counter, summed over all labels but those kept.
func total(counter, kept string) string {
	return fmt.Sprintf("sum by (%s) (rate(topowatch_%s[$__rate_interval]))", kept, counter)
}

func percentile(percent int, histogram string) line {
	return line{
		fmt.Sprint("p", percent),
		fmt.Sprintf("histogram_quantile(%g, sum by (le) (rate(topowatch_%s_bucket[5m])))", float64(percent)/100, histogram),
	}
}
