package main

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestSimulateWritesTheSameRowsAsJSONLines(t *testing.T) {
	table := strings.Fields(printed(t, "simulate", "--nodes=4", "--rows=300"))
	lines := strings.Fields(printed(t, "simulate", "--nodes=4", "--rows=300", "--format=jsonl"))
	if len(lines) != 300 {
		t.Fatalf("got %d lines, want 300", len(lines))
	}
	for i, line := range lines {
		var row map[string]json.Number
		if err := json.Unmarshal([]byte(line), &row); err != nil {
			t.Fatal(err)
		}
		for j, name := range strings.Split(table[0], ",") {
			if want := strings.Split(table[i+1], ",")[j]; row[name].String() != want {
				t.Fatalf("%s of row %d is %s, want %s", name, i, row[name], want)
			}
		}
	}
}
