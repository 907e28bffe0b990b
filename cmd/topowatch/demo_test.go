package main

import (
	"bufio"
	"context"
	"io"
	"strings"
	"testing"
	"time"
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
