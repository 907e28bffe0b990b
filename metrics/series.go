package metrics

import (
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/topowatch/topowatch/publish"
)

// series describes a family whose first label is the network.
type series struct {
	desc *prometheus.Desc
	kind prometheus.ValueType
}

func describe(kind prometheus.ValueType, name, help string, labels []string) series {
	return series{prometheus.NewDesc(namespace+"_"+name, help, append([]string{"network"}, labels...), nil), kind}
}

func counter(name, help string, labels ...string) series {
	return describe(prometheus.CounterValue, name, help, labels)
}

func gauge(name, help string, labels ...string) series {
	return describe(prometheus.GaugeValue, name, help, labels)
}

var (
	rowsTotal        = counter("rows_total", "Grid rows closed with at least one sample.")
	lateTotal        = counter("late_values_total", "Values dropped because their row had closed.")
	repeatedTotal    = counter("repeated_values_total", "Values dropped as repeats of a channel's timestamp.")
	wildTotal        = counter("wild_timestamps_total", "Samples dropped for a leap in time that nothing confirmed.")
	refusalsTotal    = counter("network_refusals_total", "Batches of this network that were refused.")
	lossesTotal      = counter("sample_losses_total", "Stretches of samples that retention removed before they were read.")
	failuresTotal    = counter("network_failures_total", "Errors after which the network had to start again.")
	updatesTotal     = counter("updates_total", "Updates stored.")
	changesTotal     = counter("changes_total", "Confirmed changes of the graph.", "kind")
	alarmsTotal      = counter("network_alarms_total", "Alarms of this network that were stored, but for those of the kind restored.")
	estimatesTotal   = counter("estimates_total", "Stored estimates, by warm or cold start.", "start")
	unconvergedTotal = counter("unconverged_estimates_total", "Stored estimates whose iteration did not converge.")
	estimatingTotal  = counter("estimation_seconds_total", "Time spent on estimating this network.")

	windowFill   = gauge("window_fill_ratio", "How full the window is, from 0 to 1.")
	lagMessages  = gauge("lag_messages", "Batches stored but not yet read.")
	lagSeconds   = gauge("lag_seconds", "How long the batch read last had waited.")
	lastProgress = gauge("last_progress_timestamp_seconds", "When a batch was last handled, or else when the network was taken over.")
	lastUpdate   = gauge("last_update_timestamp_seconds", "When this worker last stored an update.")
	lastChange   = gauge("last_change_timestamp_seconds", "When this worker last stored a confirmed change.")

	alarmStanding = gauge("alarm_standing", "1 for each alarm whose cause has neither gone nor become normal.", "kind", "nodes")

	status      = gauge("status", "1 for the status of the latest update, 0 for the others.", "status")
	diagnostics = gauge("diagnostics", "Diagnostics of the latest update, by code.", "code")
	nodeCount   = gauge("nodes", "Nodes of the latest graph, hidden ones included.")
	edgeCount   = gauge("edges", "Edges of the latest graph.")
	modelFit    = gauge("model_fit_ratio", "How well the latest graph predicts: 1 is perfect, 0 no better than the mean.")

	apIterations   = gauge("ap_iterations", "Iterations that built the latest graph.")
	apResidual     = gauge("ap_residual", "Relative distance left between the sets at the last iteration.")
	apStep         = gauge("ap_step", "Relative length of the last iteration's move.")
	apConverged    = gauge("ap_converged", "1 if the latest iteration converged.")
	graphDistance  = gauge("graph_distance_ratio", "Relative distance between the weights of the last two graphs.")
	relativeStdErr = gauge("relative_stderr_ratio", "Median of the edges' standard errors over their weights.")
	apWarm         = gauge("ap_warm", "1 if the latest iteration began at the previous graph.")

	// Grafana's Node Graph panel prescribes the names of these labels.
	edgeWeight = gauge("edge_weight", "Weight of an edge of the latest graph.", "id", "source", "target")
	edgeStdErr = gauge("edge_stderr", "Standard error of an edge's weight.", "id", "source", "target")
	nodeDegree = gauge("node_degree", "Edges at a node of the latest graph.", "id", "title", "subtitle")
)

// scrape sends the series of one network.
type scrape struct {
	out     chan<- prometheus.Metric
	network string
}

func (c scrape) send(s series, value float64, labels ...string) {
	values := []string{labelValue(c.network)}
	for _, label := range labels {
		values = append(values, labelValue(label))
	}
	c.out <- prometheus.MustNewConstMetric(s.desc, s.kind, value, values...)
}

func (c scrape) sendTime(s series, t time.Time) {
	if !t.IsZero() {
		c.send(s, float64(t.UnixMilli())/1000)
	}
}

func (c scrape) sendCounters(s *state) {
	c.send(rowsTotal, float64(s.rows))
	c.send(lateTotal, float64(s.late))
	c.send(repeatedTotal, float64(s.repeated))
	c.send(wildTotal, float64(s.wild))
	c.send(refusalsTotal, float64(s.refusals))
	c.send(lossesTotal, float64(s.losses))
	c.send(failuresTotal, float64(s.failures))
	c.send(updatesTotal, float64(s.updates))
	c.send(alarmsTotal, float64(s.alarms))
	c.send(estimatesTotal, float64(s.warm), "warm")
	c.send(estimatesTotal, float64(s.cold), "cold")
	c.send(unconvergedTotal, float64(s.unconverged))
	c.send(estimatingTotal, s.estimating.Seconds())
	for i, kind := range changeKinds {
		c.send(changesTotal, float64(s.changes[i]), string(kind))
	}
}

func (c scrape) sendProgress(s *state) {
	c.send(windowFill, s.fill)
	c.send(lagMessages, float64(s.pending))
	c.send(lagSeconds, s.lag.Seconds())
	c.sendTime(lastProgress, s.progressed)
	c.sendTime(lastUpdate, s.published)
	c.sendTime(lastChange, s.changed)
}

func (c scrape) sendStanding(alarms []publish.Alarm) {
	// Names with commas can give two alarms the same labels, which would fail the whole scrape.
	sent := map[[2]string]bool{}
	for _, a := range alarms {
		if labels := [2]string{string(a.Kind), strings.Join(a.Nodes, ", ")}; !sent[labels] {
			sent[labels] = true
			c.send(alarmStanding, 1, labels[:]...)
		}
	}
}

func (c scrape) sendUpdate(u *publish.Update) {
	for _, s := range []publish.Status{publish.StatusOK, publish.StatusWarmingUp, publish.StatusUnreliable} {
		c.send(status, oneIf(u.Status == s), string(s))
	}
	codes := map[publish.Code]float64{}
	for _, d := range u.Diagnostics {
		codes[d.Code]++
	}
	for code, n := range codes {
		c.send(diagnostics, n, string(code))
	}
	c.send(nodeCount, float64(len(u.Nodes)))
	c.send(edgeCount, float64(len(u.Edges)))
	if u.Fit != nil {
		c.send(modelFit, *u.Fit)
	}
	if u.Estimator != "" {
		c.send(apIterations, float64(u.Convergence.Iterations))
		c.send(apResidual, u.Convergence.Residual)
		c.send(apStep, u.Convergence.Step)
		c.send(apConverged, oneIf(u.Convergence.Converged))
		c.send(apWarm, oneIf(u.Convergence.Warm))
		c.send(graphDistance, u.Convergence.Distance)
		c.send(relativeStdErr, u.Convergence.RelativeStdErr)
	}
}

func graphSeries(u *publish.Update) int { return 2*len(u.Edges) + len(u.Nodes) }

func (c scrape) sendGraph(u *publish.Update) {
	degree := make(map[string]float64, len(u.Nodes))
	for _, e := range u.Edges {
		id := e.Source + " – " + e.Target
		c.send(edgeWeight, e.Weight, id, e.Source, e.Target)
		c.send(edgeStdErr, e.StdErr, id, e.Source, e.Target)
		degree[e.Source]++
		degree[e.Target]++
	}
	for _, n := range u.Nodes {
		role := "hidden"
		if n.Observed {
			role = "observed"
		}
		c.send(nodeDegree, degree[n.ID], n.ID, n.ID, role)
	}
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
