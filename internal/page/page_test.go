package page_test

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"html"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/topowatch/topowatch/internal/page"
	"github.com/topowatch/topowatch/internal/updatetest"
	"github.com/topowatch/topowatch/publish"
)

func plantSteps(first, last int) []*publish.Update {
	var updates []*publish.Update
	for step := first; step <= last; step++ {
		updates = append(updates, updatetest.Plant(step))
	}
	return updates
}

func render(t *testing.T, updates []*publish.Update) string {
	t.Helper()
	var file strings.Builder
	w := page.NewWriter(&file)
	w.FloorPlan = updatetest.FloorPlan()
	var window publish.Window
	w.Readings = func(node string) (publish.Trace, bool) {
		return updatetest.Readings(node, window.Position-window.Rows, window.Position), true
	}
	for _, u := range updates {
		window = u.Window
		if err := w.Write(u); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func between(text, open, end string) string {
	_, text, _ = strings.Cut(text, open)
	text, _, _ = strings.Cut(text, end)
	return text
}

func TestPolicyAdmitsOnlyThePagesOwnCode(t *testing.T) {
	answer := httptest.NewRecorder()
	page.Handler().ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/", nil))
	file := render(t, plantSteps(2, 2))
	filePolicy := html.UnescapeString(between(file, `"Content-Security-Policy" content="`, `"`))

	for document, policy := range map[string]string{answer.Body.String(): answer.Header().Get("Content-Security-Policy"), file: filePolicy} {
		for _, code := range []string{between(document, "<style>", "</style>"), between(document, `<script type="module">`, "</script>")} {
			sum := sha256.Sum256([]byte(code))
			if code == "" || !strings.Contains(policy, base64.StdEncoding.EncodeToString(sum[:])) {
				t.Errorf("the policy %q does not admit %.30q", policy, code)
			}
		}
		if !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("the policy %q is lax", policy)
		}
	}
	if strings.Contains(filePolicy, "connect-src") {
		t.Error("the file may open connections")
	}
}

func TestLongFileKeepsItsChangesAndItsEnd(t *testing.T) {
	const steps = 3002
	file := render(t, plantSteps(1, steps))
	if strings.Contains(file, "<img") {
		t.Error("a sensor's name appears as markup")
	}
	var recording struct{ Updates []*publish.Update }
	if err := json.Unmarshal([]byte(between(file, `id="recording">`, "</script>")), &recording); err != nil {
		t.Fatal(err)
	}
	if kept := len(recording.Updates); kept < 250 || kept > 502 {
		t.Fatalf("kept %d updates, want 250 to 502", kept)
	}
	for _, step := range []int64{1, updatetest.CutAt, steps} {
		if !slices.ContainsFunc(recording.Updates, func(u *publish.Update) bool { return u.Window.Position == step*updatetest.Every }) {
			t.Errorf("update %d is missing", step)
		}
	}
}

func TestFileKeepsWhatFollowedAnAlarm(t *testing.T) {
	updates := plantSteps(1, 2000)
	// The sequel of 80 rows spans two updates.
	const position = 4*updatetest.Every - 30
	updates[3].Alarms = []publish.Alarm{updatetest.Alarm("plant", publish.Stuck, position, "pump")}
	var recording struct {
		Updates []*publish.Update
		Alarms  []struct{ Sequel []publish.Trace }
	}
	if err := json.Unmarshal([]byte(between(render(t, updates), `id="recording">`, "</script>")), &recording); err != nil {
		t.Fatal(err)
	}
	if want := []publish.Trace{updatetest.Readings("pump", position, position+80)}; len(recording.Alarms) != 1 || !reflect.DeepEqual(recording.Alarms[0].Sequel, want) {
		t.Errorf("got %+v", recording.Alarms)
	}
	if recording.Updates[1].Window != updates[3].Window {
		t.Error("the update with the alarm was thinned out")
	}
}

func TestFileHasAnAlarmAfterItsLastUpdate(t *testing.T) {
	var file strings.Builder
	w, alarm := page.NewWriter(&file), updatetest.Alarm("plant", publish.Stuck, 600, "pump")
	if err := errors.Join(w.Write(updatetest.Plant(2)), w.WriteAlarm(&alarm), w.Close()); err != nil {
		t.Fatal(err)
	}
	var recording struct{ Alarms, Standing []publish.Alarm }
	if err := json.Unmarshal([]byte(between(file.String(), `id="recording">`, "</script>")), &recording); err != nil {
		t.Fatal(err)
	}
	if len(recording.Alarms) != 1 || len(recording.Standing) != 1 {
		t.Errorf("got %+v", recording)
	}
}
