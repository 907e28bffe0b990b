//go:build browser

package page_test

import (
	"errors"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/topowatch/topowatch/internal/httpapi"
	"github.com/topowatch/topowatch/internal/updatetest"
	"github.com/topowatch/topowatch/publish"
)

const (
	plantPlaces = `all("#nodes circle").slice(0, 6).map((c) => [c.cx.baseVal.value, c.cy.baseVal.value])`
	cutEdge     = `["boiler","pump"]`
)

// pointCounts counts the known values of each series of the charts.
func pointCounts(selector string) string {
	return fmt.Sprintf(`all(%q).map((box) => box.chart?.plot.data.slice(1).map((values) => values.filter(Number.isFinite).length))`, selector)
}

func serve(t *testing.T, token string) (*updatetest.Store, *httptest.Server) {
	store := &updatetest.Store{}
	options := httpapi.Options{Token: token, FloorPlan: func(string) *publish.FloorPlan { return updatetest.FloorPlan() }}
	server := httptest.NewServer(httpapi.NewServer(store, prometheus.NewRegistry(), options).Handler)
	t.Cleanup(server.Close)
	return store, server
}

func openFile(t *testing.T, updates ...*publish.Update) tab {
	path := filepath.Join(t.TempDir(), "page.html")
	if err := os.WriteFile(path, []byte(render(t, updates)), 0o600); err != nil {
		t.Fatal(err)
	}
	return openTab(t, "file://"+path)
}

// withMarkup puts the name that is HTML wherever else an update can hold text.
func withMarkup(u *publish.Update) *publish.Update {
	u.Changes = append(u.Changes, publish.Change{Kind: publish.Strengthened, Source: "valve", Target: updatetest.Markup, Before: 2, After: 3})
	u.Diagnostics = []publish.Diagnostic{{Code: publish.Outliers, Channels: []string{updatetest.Markup}, Message: "Check " + updatetest.Markup}}
	return u
}

func (b tab) expectMarkupAsText() {
	b.Helper()
	for _, selector := range []string{"#nodes", "#edges", "#diagnostics p:not(.note)", "#diagnostics .note"} {
		b.expectText(selector, updatetest.Markup)
	}
	for _, selector := range []string{"#changes", "#edge-choice", "#node-choice"} {
		b.expectText(selector, "</script><img")
	}
	b.expect(`[all("img").length, window.injected]`, "0,")
}

func TestLivePageFollowsANetwork(t *testing.T) {
	store, server := serve(t, "")
	b := openTab(t, server.URL)
	b.expectText("#welcome", "No networks yet")
	b.expect(`all("#welcome")[0].innerText.match(/arriving|replay/g)`, "replay")
	b.screenshot("empty")

	store.Add("plant")
	b.expectText("#welcome", "No update for “plant” yet")
	b.expect(`all("#welcome")[0].innerText.match(/arriving|replay/g)`, "arriving")
	store.Add("plant", updatetest.Plant(1))
	b.expectText("#graph-note", "Warming up")
	b.screenshot("warming")

	store.Add("plant", updatetest.Plant(2))
	b.expectCount(".link", 6)
	b.expectText(".node.hidden", "tank")
	before := b.eval(plantPlaces)

	store.Add("plant", plantSteps(3, updatetest.CutAt)...)
	b.expect(`all(".link.removed").map((link) => link.dataset.key)`, cutEdge)
	b.expect(`all("#edge-choice")[0].value`, cutEdge)
	b.expect(`all("#weight-chart")[0].chart.marks.map((mark) => mark.tone)`, "bad")
	b.expect(pointCounts("#weight-chart"), "11,11,11")
	b.expect(pointCounts("#iterations-chart"), "11,1,0")
	b.expect(pointCounts("#distance-chart"), "10")

	joined := withMarkup(updatetest.Plant(updatetest.CutAt + 1))
	joined.Nodes = append(joined.Nodes, publish.Node{ID: "__proto__", Observed: true})
	store.Add("plant", joined)
	b.expectCount(".node", 7)
	b.expect(plantPlaces, before)
	b.expectMarkupAsText()
	b.screenshot("live")

	b.press("#arrange", kb.Enter)
	b.expect(fmt.Sprintf("String(%s) !== %q", plantPlaces, before), "true")
}

func TestLivePageSaysWhatCannotBeTrusted(t *testing.T) {
	store, server := serve(t, "secret")
	doubtful := updatetest.Chain("line", 2, "a", "b", "c")
	doubtful.Status, doubtful.Directed = publish.StatusUnreliable, true
	store.Add("line", doubtful)
	b := openTab(t, strings.Replace(server.URL, "://", "://anyone:secret@", 1))
	b.expectText("#warning", "Do not act on this graph")
	b.expectText("#edge-choice", "a → b")

	store.Fail(errors.New("bus is down"))
	b.expectText("#outage", "bus is down")
	b.screenshot("outage")
	store.Fail(nil)
	b.expectText("#connection", "live")

	restarted := updatetest.Chain("line", 1, "a", "b")
	restarted.Window.Run = "second"
	store.Add("line", restarted)
	b.expectText("#status", "ok")
	b.expect(`all("#moment")[0].max`, "0")

	server.Close()
	b.expectText("#outage", "does not answer")
	b.expectCount(".link", 1)
}

func TestLivePageWithManyNetworksAndNodes(t *testing.T) {
	store, server := serve(t, "")
	for i := range 1000 {
		name := fmt.Sprintf("cell-%04d", i)
		store.Add(name, updatetest.Chain(name, 2, "a", "b"))
	}
	store.Add("roads", updatetest.Lattice("roads", 20, 10))
	b := openTab(t, server.URL)
	b.expectText("#network-count", "200 of 1,001 networks")
	store.Raise(updatetest.Alarm("cell-0777", publish.Stuck, 600, "a"))
	b.expectText("#networks li:first-child", "cell-07771 alarm")
	b.press("#network-filter", "roa")
	b.expectCount("#networks li", 1)
	b.press("#network-filter", kb.Tab+kb.Enter)
	b.expectCount(".node", 200)
	b.expectCount("#edges tr", 370)
	b.screenshot("large")

	b.press("#node-choice", kb.ArrowDown)
	b.expectText("#edge-count", "2 edges at sensor-000")
	b.expectCount(".node:not(.faded):not(.crowded)", 3)
	b.press("#graph", kb.Escape+"+++++")
	b.expectCount(".faded", 0)
	b.expect(`all(".zoomed .node").filter((n) => n.children[1].cx.baseVal.value < 0).length > 50`, "true")
}

func TestNetworksKeepTheirNamesOnAnyScreen(t *testing.T) {
	store, server := serve(t, "")
	for _, name := range []string{"boiler-house-north", "office", "cold-store", "lake", "pumping-station", "roof"} {
		store.Add(name, updatetest.Plant(1))
	}
	b := openTab(t, server.URL)
	const whole = `all("#networks b").filter((name) => name.scrollWidth <= name.clientWidth).length`
	b.expect(whole, "6")
	b.screenshot("networks")
	b.do(chromedp.EmulateViewport(390, 740))
	b.expect(whole, "6")
	b.expect(`document.documentElement.scrollWidth <= innerWidth`, "true")
	b.screenshot("networks-narrow")
}

func TestFileWorksByKeyboardOnAnyScreen(t *testing.T) {
	b := openFile(t, append(plantSteps(1, updatetest.CutAt), withMarkup(updatetest.Plant(updatetest.CutAt+1)))...)
	b.expectMarkupAsText()
	b.expect(`performance.getEntriesByType("resource").length`, "0")

	b.press("#changes li:last-child button", kb.Enter)
	b.expectText("#weight-now", "Not in this graph")
	b.press("#moment", kb.ArrowLeft)
	b.expectText("#moment-label", "row 2,750")
	b.expectText("#weight-now", "1.00 ± 0.0500")
	b.expectCount(".link.removed", 0)
	b.press("#follow", kb.Enter)
	b.expectCount(".link.removed", 1)

	b.prefer("dark")
	b.expect(`getComputedStyle(document.body).backgroundColor`, "rgb(15, 19, 26)")
	b.do(chromedp.EmulateViewport(360, 740))
	b.expect(`document.documentElement.scrollWidth <= innerWidth`, "true")
	b.expect(`all("#nodes circle").every((c) => c.getBoundingClientRect().right < innerWidth)`, "true")
	b.screenshot("narrow-dark")
}

func TestFileWorksByMouse(t *testing.T) {
	b := openFile(t, plantSteps(1, updatetest.CutAt)...)
	b.click(".node.hidden circle")
	b.expectText("#edge-count", "2 edges at tank")
	b.click(".node.hidden circle")
	b.expectCount(".faded", 0)
	b.click(".link:first-child .line")
	b.expect(`all("#edge-choice")[0].value`, `["pump","valve"]`)
	b.click("#edges tr:last-child td")
	b.expect(`all("#edge-choice")[0].value`, cutEdge)

	b.click("#zoom-in")
	before := b.eval(plantPlaces)
	b.do(chromedp.DragAndDropXY(100, 300, 160, 300))
	b.expect(fmt.Sprintf("String(%s) !== %q", plantPlaces, before), "true")
}

func TestLinkBendsAroundANodeInItsWay(t *testing.T) {
	// The layout suits the last graph, a star, which puts the hub between opposite leaves.
	star := updatetest.Chain("star", 3, "hub", "a", "b", "c", "d")
	for i := range star.Edges {
		star.Edges[i].Source = "hub"
	}
	earlier := updatetest.Chain("star", 2, "hub", "a", "b", "c", "d")
	earlier.Edges = []publish.Edge{{Source: "a", Target: "b"}, {Source: "a", Target: "c"}, {Source: "a", Target: "d"}}
	earlier.Directed = true
	b := openFile(t, earlier, star)
	b.press("#moment", kb.Home)
	b.expectCount(".link", 3)
	b.expect(`all(".grip").some((path) => path.isPointInStroke({ x: all(".node circle")[0].cx.baseVal.value, y: all(".node circle")[0].cy.baseVal.value }))`, "false")
	b.screenshot("bend")
}

func TestFileOfOneUpdate(t *testing.T) {
	b := openFile(t, updatetest.Chain("lake", 2, strings.Fields("0m 0.5m 1m 1.5m 2m 3m 4m 5m 6m 8m 10m 13m 15m 18m")...))
	b.expectCount(".node:not(.crowded)", 14)
	b.expectText("#weight-now", "13.0 ± 0.0500")
	b.screenshot("file")
}
