package construct

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/simulate"
)

// halfHidden is the paper's setting: 14 nodes, 7 sensors, and inputs spread over a second graph.
func halfHidden(noise float64) hiddenScene {
	return hiddenScene{nodes: 14, sensors: 7, driven: 14, noise: noise, spec: Spec{InputMap: Polynomial{1, 1}}}
}

func (p *hiddenPlant) wantGraph(t *testing.T, g *Graph, places []int, tolerance float64) {
	t.Helper()
	if wrong, relative := p.compare(g.Edges, places, p.weights); wrong > 0 || relative > tolerance {
		t.Errorf("%d pairs are wrong and the weights are off by %.2g, want none and %g", wrong, relative, tolerance)
	}
}

// wantObservedEdges requires a partial graph that is right about the nodes with a sensor.
func (p *hiddenPlant) wantObservedEdges(t *testing.T, g *Graph, findings Findings, tolerance float64) {
	t.Helper()
	if !findings.Partial || g.Identifiability != Ambiguous {
		t.Fatalf("got %+v and identifiability %d, want a partial, ambiguous graph", findings, g.Identifiability)
	}
	observed := mat.NewDense(p.nodes, p.nodes, nil)
	observed.Copy(p.weights.Slice(0, p.sensors, 0, p.sensors))
	if wrong, relative := p.compare(g.Edges, linalg.Span(0, p.nodes), observed); wrong > 0 || relative > tolerance {
		t.Errorf("%d pairs are wrong and the weights between sensors are off by %.2g", wrong, relative)
	}
}

func TestHiddenRecoversEveryModelFromExactData(t *testing.T) {
	spread, gain := Polynomial{1, 1}, Polynomial{4}
	for name, scene := range map[string]hiddenScene{
		"input graph":             {driven: 14, spec: Spec{InputMap: spread}},
		"free inputs":             {driven: 14},
		"known gain":              {driven: 14, spec: Spec{InputMap: gain}},
		"undriven":                {driven: 7, truth: gain},
		"undriven, known gain":    {driven: 7, spec: Spec{InputMap: gain}},
		"partly driven":           {driven: 10, spec: Spec{InputMap: spread}},
		"diffusion":               {driven: 14, spec: Spec{Kind: Diffusion}},
		"diffusion, input graph":  {driven: 14, spec: Spec{Kind: Diffusion, InputMap: spread}},
		"diffusion, known gain":   {driven: 14, spec: Spec{Kind: Diffusion, InputMap: gain}},
		"diffusion, undriven":     {driven: 7, truth: gain, spec: Spec{Kind: Diffusion}},
		"normalized":              {driven: 14, spec: Spec{Kind: NormalizedLaplacian, StateMap: Polynomial{-3, -1}, InputMap: Polynomial{4, 1}}},
		"adjacency, indefinite":   {driven: 14, spec: Spec{Kind: Adjacency, StateMap: Polynomial{-4, 1}, InputMap: Polynomial{0, 1}}},
		"nonnegative":             {driven: 7, truth: gain, spec: Spec{Kind: Nonnegative, StateMap: Polynomial{-4.5, 1}}},
		"directed":                {driven: 14, spec: Spec{Kind: Directed, InputMap: gain}},
		"polynomials":             {driven: 14, spec: Spec{StateMap: Polynomial{0, -1, -0.1}, InputMap: Polynomial{1, 1, 0.2}}},
		"any function":            {driven: 14, spec: Spec{StateMap: Func(func(x float64) float64 { return -math.Sinh(x/3) * 3 }), InputMap: gain}},
		"discrete":                {driven: 14, spec: Spec{Discrete: true, StateMap: Polynomial{1, -0.2}, InputMap: spread}},
		"discrete input":          {driven: 14, spec: Spec{DiscreteInput: true, InputMap: spread}},
		"negative input map":      {driven: 14, spec: Spec{InputMap: Polynomial{-1, -1}}},
		"mixing sensors":          {driven: 14, mixed: true, spec: Spec{InputMap: spread}},
		"mixing sensors, scaling": {driven: 14, mixed: true, spec: Spec{Kind: Diffusion, InputMap: spread}},
		"four sensors":            {sensors: 4, driven: 14, spec: Spec{InputMap: spread}},
	} {
		t.Run(name, func(t *testing.T) {
			if scene.nodes = 14; scene.sensors == 0 {
				scene.sensors = 7
			}
			p := scene.start(t, 0).advance(3000)
			g, findings := p.solve(t, 3000, nil)
			p.wantGraph(t, g, p.places(g), 1e-6)
			want := map[bool]Identifiability{true: Unique, false: UpToHiddenNames}[scene.driven == 14]
			if findings != (Findings{Order: 14}) || g.Identifiability != want || g.Fit < 0.9999 {
				t.Errorf("got %+v, identifiability %d and fit %g", findings, g.Identifiability, g.Fit)
			}
			if _, constant := knownGain(scene.spec.InputMap); scene.spec.InputMap != nil && !constant && scene.driven == 14 {
				if wrong, relative := p.compare(g.InputEdges, p.places(g), p.inputWeights); wrong > 0 || relative > 1e-6 {
					t.Errorf("%d input edges are wrong, and their weights are off by %.2g", wrong, relative)
				}
			}
		})
	}
}

func TestHiddenGivesTheModelInTheChannelsUnits(t *testing.T) {
	scene := halfHidden(0)
	scene.spec.Kind = Diffusion
	p := scene.start(t, 1).advance(3000)
	g, _ := p.solve(t, 3000, nil)
	state, input := p.matrices(t)
	for got, want := range map[*mat.Dense]*mat.Dense{g.State: state, g.Input: input} {
		want.Apply(func(i, j int, v float64) float64 { return v * p.scales[i] / p.scales[j] }, want)
		if !mat.EqualApprox(got, want, 1e-6) {
			t.Errorf("got\n%.3f\nwant\n%.3f", mat.Formatted(got), mat.Formatted(want))
		}
	}
}

func TestHiddenErrorsAreCalibrated(t *testing.T) {
	var squares, counts [2]float64 // of the edges, and of the other pairs
	for seed := range uint64(8) {
		p := halfHidden(0.01).start(t, seed).advance(4000)
		g, _ := p.solve(t, 4000, nil)
		for i := range p.nodes {
			for j := range i {
				kind, score := 0, (g.Weight.At(i, j)-p.weights.At(i, j))/g.StdErr.At(i, j)
				if p.weights.At(i, j) == 0 {
					kind = 1
				}
				squares[kind], counts[kind] = squares[kind]+score*score, counts[kind]+1
			}
		}
	}
	for kind := range squares {
		if spread := math.Sqrt(squares[kind] / counts[kind]); spread < 0.8 || spread > 1.2 {
			t.Errorf("%.0f weights miss the truth by %.2f standard errors, want 1", counts[kind], spread)
		}
	}
}

func TestHiddenLetsStructureStandInForFaintModes(t *testing.T) {
	p := halfHidden(0.05).start(t, 3).advance(2000)
	g, findings := p.solve(t, 2000, nil)
	if findings.Order >= 14 || findings.Partial {
		t.Errorf("got %+v, want a whole graph from fewer than 14 modes", findings)
	}
	p.wantGraph(t, g, p.places(g), 0.1)
}

func TestAnUnobservableNetworkKeepsItsObservedEdges(t *testing.T) {
	p := halfHidden(0.001).start(t, 0)
	// No sensor sees the difference between two hidden nodes with the same neighbours.
	simulate.Link(p.weights, 12, 13, 0)
	for node := range 12 {
		simulate.Link(p.weights, 13, node, p.weights.At(12, node))
	}
	p.wire(t)
	g, findings := p.advance(5000).solve(t, 5000, nil)
	if findings.Order != 13 || findings.Misfit {
		t.Errorf("got %+v, want 13 modes and no misfit", findings)
	}
	p.wantObservedEdges(t, g, findings, 0.01)
	for _, e := range g.InputEdges {
		if truth := p.inputWeights.At(e.Target, e.Source); math.Abs(e.Weight-truth) > 0.01 {
			t.Errorf("input edge %+v weighs %g", e, truth)
		}
	}
	if len(g.InputEdges) == 0 {
		t.Error("the input edges at the sensors are missing")
	}
}

func TestADirectedGraphWithoutAKnownGainIsAmbiguous(t *testing.T) {
	p := hiddenScene{nodes: 8, sensors: 5, driven: 5, truth: Polynomial{4}, spec: Spec{Kind: Directed}}.start(t, 0).advance(3000)
	g, findings := p.solve(t, 3000, nil)
	p.wantObservedEdges(t, g, findings, 1e-6)
}

func TestAWrongModelNeverGivesAConfidentGraph(t *testing.T) {
	for name, c := range map[string]struct {
		nodes  int
		kind   Kind
		misfit bool
	}{"too few nodes": {6, Laplacian, true}, "too many nodes": {10, Laplacian, false}, "wrong kind": {8, Adjacency, true}} {
		p := hiddenScene{nodes: 8, sensors: 4, driven: 4, truth: Polynomial{4}, noise: 1e-5}.start(t, 0).advance(3000)
		p.sensing.Nodes, p.spec.Kind = c.nodes, c.kind
		g, findings := p.solve(t, 3000, nil)
		if g.Identifiability != Ambiguous || findings.Order != 8 || findings.Misfit != c.misfit {
			t.Errorf("%s: got identifiability %d and %+v", name, g.Identifiability, findings)
		}
	}
}

func TestHiddenTrustsNoGraphOfPureNoise(t *testing.T) {
	for _, kind := range []Kind{Diffusion, Laplacian, NormalizedLaplacian, Adjacency, Nonnegative, Directed} {
		for _, inputMap := range []Map{nil, Polynomial{2}, Polynomial{1, 1}} {
			for sensors := 1; sensors <= 3; sensors += 2 {
				p := hiddenScene{nodes: 4, sensors: sensors, driven: 4, noise: 1, spec: Spec{Kind: kind, InputMap: inputMap}}.start(t, 0)
				p.plant.A.Zero()
				p.plant.B.Zero()
				g, _ := p.advance(1000).solve(t, 1000, nil)
				finite := !slices.ContainsFunc([]*mat.Dense{g.Weight, g.StdErr, g.Score, g.State, g.Input}, func(m *mat.Dense) bool { return !linalg.Finite(m) })
				if !finite || g.Identifiability != Ambiguous {
					t.Errorf("%s, map %v, %d sensors: finite %v, identifiability %d, edges %v", kind, inputMap, sensors, finite, g.Identifiability, g.Edges)
				}
			}
		}
	}
}

func TestHiddenRefusesWhatItCannotDo(t *testing.T) {
	p := halfHidden(0.01).start(t, 0).advance(1000)
	for name, c := range map[string]struct {
		spoil func(*identify.Data, *Spec, *Sensing)
		want  error
	}{
		"too many nodes":   {func(_ *identify.Data, _ *Spec, s *Sensing) { s.Nodes = MaxHiddenNetwork + 1 }, ErrTooLarge},
		"short horizon":    {func(_ *identify.Data, _ *Spec, s *Sensing) { s.Nodes = 60 }, ErrBadSpec},
		"wrong C":          {func(_ *identify.Data, _ *Spec, s *Sensing) { s.C = linalg.Identity(7) }, ErrBadSpec},
		"few rows":         {func(d *identify.Data, _ *Spec, _ *Sensing) { d.Columns = 100 }, identify.ErrTooFewRows},
		"not finite":       {func(d *identify.Data, _ *Spec, _ *Sensing) { d.Cov.Set(0, 0, math.NaN()) }, identify.ErrBadArgument},
		"unknown kind":     {func(_ *identify.Data, s *Spec, _ *Sensing) { s.Kind = "tree" }, ErrUnknownKind},
		"input at no node": {func(_ *identify.Data, s *Spec, _ *Sensing) { s.InputNodes = linalg.Span(1, 15) }, ErrBadSpec},
		"map out of range": {func(_ *identify.Data, s *Spec, _ *Sensing) { s.StateMap = Polynomial{0, -1, 1} }, ErrNotInvertible},
		"directed, and no inputs": {func(d *identify.Data, s *Spec, _ *Sensing) {
			d.Cov, d.Inputs, d.Scale, s.InputNodes = linalg.Pick(d.Cov, d.Y(0, d.Depth), d.Y(0, d.Depth)), 0, d.Scale[:7], nil
			s.Kind = Directed
		}, ErrNoInputs},
	} {
		d, spec, sensing := p.data(t, 1000), p.spec, p.sensing
		c.spoil(d, &spec, &sensing)
		if _, _, err := Hidden(d, spec, sensing, nil); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
