package metrics_test

import (
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/common/expfmt"

	"github.com/topowatch/topowatch/metrics"
	"github.com/topowatch/topowatch/publish"
)

// show prints the series of one name as a scrape has them.
func show(registry *prometheus.Registry, name string) {
	families, err := registry.Gather()
	if err != nil {
		log.Fatal(err)
	}
	var text strings.Builder
	for _, family := range families {
		if _, err := expfmt.MetricFamilyToText(&text, family); err != nil {
			log.Fatal(err)
		}
	}
	for line := range strings.Lines(text.String()) {
		if strings.HasPrefix(line, name) {
			fmt.Print(line)
		}
	}
}

// A program with a tracker of its own hands each update to the network's series.
func ExampleNetwork_Published() {
	registry := prometheus.NewRegistry()
	plant := metrics.New(registry, metrics.Options{}).Own("plant")

	plant.Published(&publish.Update{
		Status: publish.StatusOK,
		Nodes:  []publish.Node{{ID: "pump", Observed: true}, {ID: "valve", Observed: true}},
		Edges:  []publish.Edge{{Source: "pump", Target: "valve", Weight: 0.9}},
	}, 20*time.Millisecond)

	show(registry, "topowatch_edge_weight")
	// Output:
	// topowatch_edge_weight{id="pump – valve",network="plant",source="pump",target="valve"} 0.9
}

// An alarm has a series from when it is raised until it is withdrawn.
func ExampleNetwork_Standing() {
	registry := prometheus.NewRegistry()
	plant := metrics.New(registry, metrics.Options{}).Own("plant")

	var standing []publish.Alarm
	for _, alarm := range []publish.Alarm{
		{Kind: publish.Stuck, Nodes: []string{"tank"}},
		{Kind: publish.LinkRemoved, Nodes: []string{"pump", "valve"}},
		{Kind: publish.Restored, Nodes: []string{"tank"}},
	} {
		standing = publish.Standing(standing, []publish.Alarm{alarm})
		plant.Raised(alarm.Kind)
		plant.Standing(standing)
	}

	show(registry, "topowatch_alarm_standing")
	show(registry, "topowatch_network_alarms_total")
	// Output:
	// topowatch_alarm_standing{kind="removed",network="plant",nodes="pump, valve"} 1
	// topowatch_network_alarms_total{network="plant"} 2
}

// A network's series end when it passes to another worker.
func ExampleNetwork_Release() {
	registry := prometheus.NewRegistry()
	worker := metrics.New(registry, metrics.Options{})
	lake, plant := worker.Own("lake"), worker.Own("plant")
	lake.Samples(40, 0, 0, 0)
	plant.Samples(100, 0, 0, 0)

	lake.Release()

	show(registry, "topowatch_rows_total")
	// Output:
	// topowatch_rows_total{network="plant"} 100
}
