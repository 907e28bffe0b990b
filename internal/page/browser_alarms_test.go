//go:build browser

package page_test

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/topowatch/topowatch/internal/updatetest"
	"github.com/topowatch/topowatch/publish"
)

const alarmedNodes = `all(".node.alarmed").map((node) => node.dataset.key)`

func TestLivePageShowsAnAlarmBeforeTheNextUpdate(t *testing.T) {
	store, server := serve(t, "")
	first := updatetest.Plant(2)
	first.Alarms, first.Standing = nil, nil
	store.Add("plant", first)
	b := openTab(t, server.URL)
	b.expectText("#alarm-count", "None")

	cut := updatetest.Alarm("plant", publish.LinkRemoved, 600, "boiler", "pump")
	store.Raise(cut)
	b.expect(`all(".link.alarmed").map((link) => link.dataset.key)`, cutEdge)
	b.expectText("#standing", "Check boiler and pump.")
	b.expect(pointCounts("#readings .chart"), "80,80,80,80")

	next := updatetest.Plant(3)
	next.Standing = []publish.Alarm{cut}
	next.Diagnostics = []publish.Diagnostic{{Code: publish.Outliers, Channels: []string{"valve"}, Count: 7, Message: "Spikes."}}
	store.Add("plant", next)
	b.expect(pointCounts("#readings .chart"), "160,80,160,80")
	b.screenshot("alarm")

	store.Raise(updatetest.Alarm("plant", publish.Stuck, 800, updatetest.Markup))
	b.expectText("#readings .u-legend", updatetest.Markup)
	b.expectText("#standing", updatetest.Markup)
	b.expect(`[all("img").length, window.injected]`, "0,")
	store.Raise(updatetest.Alarm("plant", publish.Restored, 900, updatetest.Markup))
	b.expectCount("#alarms li", 3)
	b.expect(alarmedNodes, "boiler,pump")

	b.click(`.node[data-key="valve"] circle`)
	b.expect(pointCounts("#readings .chart"), "500")
	b.expectText("#repairs", "outliers: 7 in all")

	b.click("#alarm-marks g:nth-child(2) circle")
	b.expectText("#readings-title", "Stuck")
	b.expectCount(".node.alarmed", 3)
	b.expectCount("#repairs li", 0)
}

func TestFileShowsWhatHappened(t *testing.T) {
	updates := plantSteps(1, updatetest.CutAt)
	updates[3].Alarms = []publish.Alarm{updatetest.Alarm("plant", publish.Swapped, 900, "valve", "return")}
	updates[9].Alarms = []publish.Alarm{updatetest.Alarm("plant", publish.LinkRemoved, 2400, "boiler", "pump")}
	b := openFile(t, updates...)
	b.expectText("#readings-title", "Removed: boiler – pump")
	b.expectCount(".node.alarmed", 0)

	b.press("#alarms li:last-child button", kb.Enter)
	b.expectText("#moment-label", "row 1,000")
	b.expect(alarmedNodes, "valve,return")
	b.expect(pointCounts("#readings .chart"), "160,80,160,80")
	b.do(chromedp.EmulateViewport(360, 740))
	b.expect(`all(".uplot").every((chart) => chart.getBoundingClientRect().right <= 360)`, "true")
	b.screenshot("narrow-alarm")

	b.press("#node-choice", kb.ArrowDown)
	b.expectText("#readings-title", "boiler")
	b.expect(pointCounts("#readings .chart"), "500")
}

func TestGraphLiesOnItsFloorPlan(t *testing.T) {
	store, server := serve(t, "")
	store.Add("flat", updatetest.Flat())
	for _, b := range []tab{openTab(t, server.URL), openFile(t, updatetest.Flat())} {
		b.expect(`all("#nodes circle").slice(0, 4).map((c, _, __, [plan] = all("#plan")) =>
			[(c.cx.baseVal.value - plan.x.baseVal.value) / plan.width.baseVal.value, (c.cy.baseVal.value - plan.y.baseVal.value) / plan.height.baseVal.value].map((share) => share.toFixed(2)))`,
			"0.25,0.25,0.75,0.25,0.75,0.75,0.25,0.75")
		b.expect(`all("#plan").map((plan) => [(plan.width.baseVal.value / plan.height.baseVal.value).toFixed(2), plan.href.baseVal.slice(0, 10)])`, "1.50,data:image")
		b.expectText(".node.guessed", "wall")
		b.expect(`["missing", "unexpected", "undecided"].map((verdict) => all(".link." + verdict).length)`, "1,1,1")
		b.expectText("#comparison", "hall – cellar")
		b.expectText("#facts", "common driver")
		b.expectText("#method", "12 missing, 3 repaired")
		b.screenshot("plan")
		b.expect("window.injected", "undefined")
	}
}

func TestPageAndTextGiveAWeightTheSameMeaning(t *testing.T) {
	store, server := serve(t, "")
	b := openTab(t, server.URL)
	for step, unit := range []publish.Unit{publish.PerSecond, publish.PerSecondSquared, publish.Relative, publish.PerSecond} {
		u := updatetest.Chain("line", 2+step, strings.Split("abcdefgh", "")...)
		u.WeightUnit, u.Directed = unit, step == 3
		var want []string
		for i, weight := range []float64{4e4, 37, 0.3, 0.004, 2.92e-5, 1e-6, 1e-9} {
			u.Edges[i].Weight, u.Edges[i].Delay = weight, float64(i%2)*6300
			want = append(want, u.Meaning(u.Edges[i]))
		}
		store.Add("line", u)
		b.expect(`all("#edges td:nth-child(4)").map((cell) => cell.textContent).join("|")`, strings.Join(want, "|"))
	}
}
