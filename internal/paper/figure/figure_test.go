package figure

import (
	"bytes"
	"encoding/xml"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestTicksAreRound(t *testing.T) {
	for want, ticks := range map[string][]tick{
		"0 5 10 15":            roundTicks(-0.3, 17),
		"0 500 1000":           roundTicks(0, 1450),
		"1e-6 1e-4 1e-2 1 1e2": decadeTicks(-7, 2.3),
		"1e-1 1":               decadeTicks(-1.05, 0.3),
	} {
		var labels []string
		for _, tick := range ticks {
			labels = append(labels, tick.label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// panelsOf returns each kind of panel, filled with one value.
func panelsOf(title string, value float64) []Panel {
	values := []float64{value, value, value, value}
	square := mat.NewDense(2, 2, values)
	return []Panel{
		Chart{Title: title, Series: []Series{{Name: title, Values: values}}},
		Chart{Floor: 1e-6, Series: []Series{{Values: values, MarkEnd: true}}},
		Network{Weights: square, Layout: NewLayout(square), Hollow: []int{1}},
		Matrix{Values: square},
	}
}

func TestTextStaysTextAndEmptyPanelsDraw(t *testing.T) {
	const title = `<b>"A & B"</b>`
	svg, err := Figure{Rows: [][]Panel{panelsOf(title, 0)}}.SVG()
	if err != nil {
		t.Fatal(err)
	}
	var document struct {
		Texts []string `xml:"g>text"`
	}
	if err := xml.Unmarshal(svg, &document); err != nil || !slices.Contains(document.Texts, title) {
		t.Errorf("got %q, %v", document.Texts, err)
	}
	if bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("Inf")) {
		t.Errorf("a coordinate is not finite:\n%s", svg)
	}
}

func TestValuesThatAreNotFiniteAreRefused(t *testing.T) {
	for _, value := range []float64{math.NaN(), math.Inf(1)} {
		for _, panel := range panelsOf("", value) {
			if _, err := (Figure{Rows: [][]Panel{{panel}}}).SVG(); !errors.Is(err, errNotFinite) {
				t.Errorf("%T of %g: got %v", panel, value, err)
			}
		}
	}
}

func TestLongSeriesAreThinnedButKeepTheirEnds(t *testing.T) {
	values := make([]float64, 5000)
	values[0] = 1
	points := Series{Values: values}.points(1e-6)
	first, last := point{1, 0}, point{5000, math.Log10(1e-6)}
	if len(points) > 120 || points[0] != first || points[len(points)-1] != last {
		t.Errorf("got %v", points)
	}
}
