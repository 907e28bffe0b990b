package main

import (
	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/nodegraph"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
	"github.com/grafana/grafana-foundation-sdk/go/units"
)

// source is the data source that grafana/provisioning declares.
var source = common.DataSourceRef{Type: cog.ToPtr("prometheus"), Uid: cog.ToPtr("prometheus")}

// board lays panels out from left to right, on Grafana's grid of 24 columns.
type board struct {
	builder *dashboard.DashboardBuilder //nolint:staticcheck // see newBoard
	panels  uint32
}

func newBoard(uid, title string) *board {
	others := dashboard.NewDashboardLinkBuilder("topowatch").
		Type(dashboard.DashboardLinkTypeDashboards).Tags([]string{"topowatch"}).KeepTime(true)
	//nolint:staticcheck // The successor of this schema is experimental in Grafana 12.
	return &board{builder: dashboard.NewDashboardBuilder(title).Uid(uid).Tags([]string{"topowatch"}).
		Time("now-15m", "now").Refresh("5s").Tooltip(dashboard.DashboardCursorSyncCrosshair).Link(others)}
}

// markAlarms shades, on every chart, the time for which each alarm of a selector stood.
func (b *board) markAlarms(selector string) {
	b.builder.Annotation(dashboard.NewAnnotationQueryBuilder().Name("Alarms").Datasource(source).Enable(true).IconColor("red").
		TitleFormat("{{kind}}: {{nodes}}").TagKeys("network").Step("15s").
		Expr("max by (network, kind, nodes) (topowatch_alarm_standing" + selector + ")"))
}

func (b *board) nextID() uint32 {
	b.panels++
	return b.panels
}

func (b *board) row(title string) {
	b.builder.WithRow(dashboard.NewRowBuilder(title).Id(b.nextID()))
}

func query(refID, expr string) *prometheus.DataqueryBuilder {
	return prometheus.NewDataqueryBuilder().Datasource(source).RefId(refID).Expr(expr)
}

// line is a query and the legend of its series.
type line struct{ legend, expr string }

// chart returns a time series, a third of the page wide.
func (b *board) chart(title, description, unit string, lines ...line) *timeseries.PanelBuilder {
	panel := timeseries.NewPanelBuilder().Id(b.nextID()).Title(title).Description(description).
		Datasource(source).Unit(unit).Span(8).Height(8).
		Legend(common.NewVizLegendOptionsBuilder().ShowLegend(true).
			DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom))
	for i, l := range lines {
		panel.WithTarget(query(string(rune('A'+i)), l.expr).Range().LegendFormat(l.legend))
	}
	return panel
}

func logarithmic(panel *timeseries.PanelBuilder) *timeseries.PanelBuilder {
	return panel.ScaleDistribution(common.NewScaleDistributionConfigBuilder().Type(common.ScaleDistributionLog).Log(10))
}

// figure returns a current value, a sixth of the page wide.
func (b *board) figure(title, description, unit string, l line) *stat.PanelBuilder {
	return stat.NewPanelBuilder().Id(b.nextID()).Title(title).Description(description).
		Datasource(source).Unit(unit).Span(4).Height(4).Orientation(common.VizOrientationAuto).
		ColorMode(common.BigValueColorModeNone).GraphMode(common.BigValueGraphModeNone).
		ReduceOptions(common.NewReduceDataOptionsBuilder().Calcs([]string{"lastNotNull"})).
		WithTarget(query("A", l.expr).Instant().LegendFormat(l.legend))
}

// trouble returns a figure that is red unless it is zero.
func (b *board) trouble(title, description, expr string) *stat.PanelBuilder {
	steps := []dashboard.Threshold{{Color: "green"}, {Color: "red", Value: cog.ToPtr(1.0)}}
	return b.figure(title, description, units.Short, line{expr: expr}).ColorMode(common.BigValueColorModeValue).
		Thresholds(dashboard.NewThresholdsConfigBuilder().Mode(dashboard.ThresholdsModeAbsolute).Steps(steps))
}

// graph returns a Node Graph. The panel finds its two tables by their reference names.
func (b *board) graph(title, description, nodes, edges string) *nodegraph.PanelBuilder {
	return nodegraph.NewPanelBuilder().Id(b.nextID()).Title(title).Description(description).
		Datasource(source).Span(24).Height(14).
		WithTarget(query("nodes", nodes).Instant().Format(prometheus.PromQueryFormatTable)).
		WithTarget(query("edges", edges).Instant().Format(prometheus.PromQueryFormatTable))
}

func (b *board) add(panels ...cog.Builder[dashboard.Panel]) {
	for _, panel := range panels {
		b.builder.WithPanel(panel)
	}
}
