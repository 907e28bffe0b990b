package estimate

import (
	"errors"
	"strings"
	"testing"

	"github.com/topowatch/topowatch/publish"
)

func TestAnEstimateThatPanicsBecomesADiagnostic(t *testing.T) {
	update := new(publish.Update)
	err := Graph(update, Span{Window: nil, To: 100}, Settings{}, new(Memory))
	if !errors.Is(err, errDefect) {
		t.Fatalf("got %v", err)
	}
	if ExplainFailure(update, err); update.Status != publish.StatusUnreliable || !strings.Contains(update.Diagnostics[0].Message, "defect") {
		t.Errorf("got %+v", update)
	}
}
