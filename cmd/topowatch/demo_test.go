package main

import (
	"bufio"
	"context"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/topowatch/topowatch/internal/simulate"
)

func TestTheDemoFindsTheGraphAndNoticesTheCut(t *testing.T) {
	ctx, stop := context.WithTimeout(t.Context(), 2*time.Minute)
	defer stop()
	story, stdout := io.Pipe()
	go func() {
		stdout.CloseWithError(run(ctx, []string{"demo", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"}, stdout, io.Discard))
	}()
	var text strings.Builder
	lines := bufio.NewScanner(story)
	for lines.Scan() {
		if text.WriteString(lines.Text() + "\n"); strings.Contains(lines.Text(), "The graph confirms") {
			stop()
		}
	}
	for _, want := range []string{"Open http://127.0.0.1:", "ok: 21 of 21 true edges, 0 false", "the simulator cuts", "ALARM at row", "Named by an alarm: 1. Confirmed by the graph: 1. False alarms: 0."} {
		if lines.Err() != nil || !strings.Contains(text.String(), want) {
			t.Fatalf("error %v, or no %q in:\n%s", lines.Err(), want, &text)
		}
	}
}

func TestAnOvertakenUpdateBelongsToItsOwnPhase(t *testing.T) {
	n := newNarrator(io.Discard)
	n.phases, n.told = []simulate.Stretch{{First: 0}, {First: 3000}}, 2
	for position, first := range map[int64]int64{2750: 0, 3000: 0, 3001: 3000} {
		if got := n.reach(position).First; got != first {
			t.Errorf("row %d lies in the phase from %d, want %d", position, got, first)
		}
	}
}
