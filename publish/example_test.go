package publish_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/topowatch/topowatch/publish"
)

// A subscriber to topowatch.graphs.<network> decodes each message as an Update.
func ExampleUpdate() {
	message := `{"schema": 1, "network": "house", "status": "ok", "weight_unit": "1/s",
		"edges": [{"source": "hall", "target": "study", "weight": 2.92e-05, "stderr": 1.1e-06}]}`
	var u publish.Update
	if err := json.Unmarshal([]byte(message), &u); err != nil {
		log.Fatal(err)
	}
	if u.Status == publish.StatusOK {
		for _, e := range u.Edges {
			fmt.Println(e.Source, e.Target, u.Meaning(e))
		}
	}
	// Output: hall study evens out in about 9.5 h
}

func ExampleUpdate_Meaning() {
	river := publish.Update{Directed: true, WeightUnit: publish.Gain}
	fmt.Println(river.Meaning(publish.Edge{Source: "weir", Target: "bridge", Weight: 0.8, Delay: 6300}))
	frame := publish.Update{WeightUnit: publish.PerSecondSquared}
	fmt.Println(frame.Meaning(publish.Edge{Source: "floor1", Target: "floor2", Weight: 400}))
	// Output:
	// arrives 105 min later
	// swings once in about 310 ms
}

func ExampleNewWriter() {
	start := time.Date(2026, time.March, 1, 8, 0, 0, 0, time.UTC)
	u := &publish.Update{
		Network: "plant", Status: publish.StatusOK, WeightUnit: publish.PerSecond,
		Window: publish.Window{Position: 600, Rows: 600, Period: 1, Start: start, End: start.Add(599 * time.Second)},
		Nodes:  []publish.Node{{ID: "boiler", Observed: true}, {ID: "pump", Observed: true}, {ID: "温度", Observed: true}},
		Edges:  []publish.Edge{{Source: "boiler", Target: "pump", Weight: 0.1, StdErr: 0.005}, {Source: "pump", Target: "温度", Weight: 0.2, StdErr: 0.005}},
	}
	w, err := publish.NewWriter(os.Stdout, publish.FormatText)
	if err != nil {
		log.Fatal(err)
	}
	defer w.Close()
	if err := w.Write(u); err != nil {
		log.Print(err)
	}
	// Output:
	// 2026-03-01T08:09:59Z  plant  row 600  ok, 3 nodes, 2 edges
	//
	//   source  target  weight  ± stderr
	//   boiler  pump     0.100  ± 0.00500  ■■■■■       evens out in about 10 s
	//   pump    温度     0.200  ± 0.00500  ■■■■■■■■■■  evens out in about 5 s
	//
	//   window           600 rows, 1s apart, from 2026-03-01T08:00:00Z
	//   weights          per second
}

func ExampleNewAlarmWriter() {
	onset := time.Date(2026, time.March, 1, 8, 0, 0, 0, time.UTC)
	alarm := publish.Alarm{
		Network: "plant", Kind: publish.LinkRemoved, Nodes: []string{"boiler", "pump"}, Message: "Check the pipe.",
		Onset: 4003, OnsetTime: onset, Position: 4021, Time: onset.Add(17 * time.Second),
	}
	w, err := publish.NewAlarmWriter(os.Stdout, publish.FormatCSV)
	if err != nil {
		log.Fatal(err)
	}
	defer w.Close()
	// The update that lists the alarm does not repeat it.
	if err := errors.Join(w.WriteAlarm(&alarm), w.Write(&publish.Update{Alarms: []publish.Alarm{alarm}})); err != nil {
		log.Print(err)
	}
	// Output:
	// kind,node,other_nodes,network,onset,position,onset_time,time,message
	// removed,boiler,pump,plant,4003,4021,2026-03-01T08:00:00Z,2026-03-01T08:00:17Z,Check the pipe.
}

// A subscriber to topowatch.alarms.<network> keeps the latest update's standing alarms current.
func ExampleStanding() {
	before := []publish.Alarm{
		{Kind: publish.Stuck, Nodes: []string{"valve"}},
		{Kind: publish.Anomaly, Nodes: []string{"pump", "tank", "boiler"}},
	}
	later := []publish.Alarm{
		{Kind: publish.Restored, Nodes: []string{"valve"}},
		{Kind: publish.LinkRemoved, Nodes: []string{"boiler", "pump"}},
	}
	for _, a := range publish.Standing(before, later) {
		fmt.Println(a.Kind, a.Nodes)
	}
	// Output: removed [boiler pump]
}

func ExampleNewSVGWriter() {
	// The picture shows 12 m by 8 m, with y up.
	picture := `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 600 400"><path d="M300,0 V400" stroke="black"/></svg>`
	plan, err := publish.ReadFloorPlan(strings.NewReader(picture), 0, 8, 12, 0)
	if err != nil {
		log.Fatal(err)
	}
	u := &publish.Update{
		Network: "house", Status: publish.StatusOK,
		Nodes: []publish.Node{
			{ID: "hall", Observed: true, Position: publish.Position{X: new(3.0), Y: new(4.0)}},
			{ID: "study", Observed: true, Position: publish.Position{X: new(9.0), Y: new(4.0)}},
		},
		Edges: []publish.Edge{{Source: "hall", Target: "study", Weight: 2.92e-05}},
	}
	var svg strings.Builder
	w := publish.NewSVGWriter(&svg, plan)
	if err := errors.Join(w.Write(u), w.Close()); err != nil {
		log.Fatal(err)
	}
	fmt.Println(strings.Count(svg.String(), "<image"), "picture under", strings.Count(svg.String(), `class="node"`), "nodes")
	// Output: 1 picture under 2 nodes
}
