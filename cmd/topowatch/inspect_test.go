package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
)

func TestInspectShowsHowAFileIsRead(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var text strings.Builder
	text.WriteString("\"TOA5\",\"station\"\nTIMESTAMP,RECORD,tank,pi\x1bpe,u.tank\n")
	for row := range 5000 {
		tank, pipe := fmt.Sprintf("%.3f", random.NormFloat64()), fmt.Sprintf("%.3f", random.NormFloat64())
		switch row % 250 {
		case 100:
			tank = "unavailable"
		case 200:
			pipe = "-9999"
		}
		fmt.Fprintf(&text, "%d,%d,%s,%s,%.3f\n", 1767225600+60*row, row, tank, pipe, random.NormFloat64())
	}
	var report strings.Builder
	command := inspectCommand{Files: []string{saved(t, text.String())}}
	if err := command.Run(t.Context(), &console{Stdout: &report, Stderr: io.Discard}); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`Layout +Campbell TOA5`, `Time +TIMESTAMP`, `Period +1m`, `Span +2026-01-01T00:00:00Z to 2026-01-04T11:19:00Z \(3.5d\)`,
		`tank +sensor +4980 +20 +20 cells have a word.*`, `"pi\\x1bpe" +sensor .* values: .*9999.*`, `u.tank +input +5000 +0`,
		`RECORD +left out +a counter`, `.* --window 2000 \(33h20m\)\.`,
	} {
		if !regexp.MustCompile("(?m)^" + want + "$").MatchString(report.String()) {
			t.Errorf("no line matches %s in\n%s", want, &report)
		}
	}
}
