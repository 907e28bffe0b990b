package estimate_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/publish"
)

// graphOfKind returns edge weights, and their matrix S.
func graphOfKind(kind construct.Kind, nodes int, seed uint64) (weights, s *mat.Dense) {
	random := simulate.Rand(seed)
	weights = simulate.Graph(nodes, random)
	s = simulate.Laplacian(weights, 1, 0)
	switch kind {
	case construct.Diffusion:
		capacities := make([]float64, nodes)
		for i := range capacities {
			capacities[i] = 0.5 + random.Float64()
		}
		s = linalg.Rescaled(capacities, simulate.Laplacian(weights, 1, 0.2), linalg.Reciprocals(capacities))
	case construct.NormalizedLaplacian:
		roots := make([]float64, nodes)
		for i := range roots {
			roots[i] = 1 / math.Sqrt(s.At(i, i))
		}
		weights, s = linalg.Rescaled(roots, weights, roots), linalg.Rescaled(roots, s, roots)
	case construct.Adjacency:
		s = mat.DenseCopyOf(weights)
	case construct.Nonnegative:
		s = mat.DenseCopyOf(weights)
		s.Set(1, 1, 0.4)
	case construct.Directed:
		weights.Apply(func(_, _ int, weight float64) float64 { return weight * float64(min(random.IntN(3), 1)) }, weights)
		s = simulate.Laplacian(weights, 1, 0.2)
	case construct.Laplacian:
	}
	return weights, s
}

func polynomialOf(coefficients []float64, s *mat.Dense) *mat.Dense {
	nodes, _ := s.Dims()
	sum, power := mat.NewDense(nodes, nodes, nil), linalg.Identity(nodes)
	for _, c := range coefficients {
		var term mat.Dense
		term.Scale(c, power)
		sum.Add(sum, &term)
		power = linalg.Mul(power, s)
	}
	return sum
}

func TestNoiseFreeDataGiveEveryKindAndMapExactly(t *testing.T) {
	kinds := []construct.Kind{construct.Diffusion, construct.Laplacian, construct.NormalizedLaplacian, construct.Adjacency, construct.Nonnegative, construct.Directed}
	for _, kind := range kinds {
		maps := map[string][]float64{"linear": {-0.1, -1}, "cubic": {-0.1, -1, -0.1, -0.02}, "discrete": {0.9, -0.1}}
		if kind == construct.Adjacency || kind == construct.Nonnegative {
			maps = map[string][]float64{"linear": {-4.5, 1}, "cubic": {-6, 1, 0.02, 0.01}, "discrete": {0.3, 0.1}}
		}
		for name, stateMap := range maps {
			t.Run(fmt.Sprint(kind, "/", name), func(t *testing.T) {
				weights, s := graphOfKind(kind, 10, 1)
				inputWeights, su := graphOfKind(kind, 10, 2)
				model := config.Model{Graph: string(kind), StateMap: stateMap, InputMap: []float64{5, 1}, Discrete: name == "discrete", WithModel: true}
				f, fu := polynomialOf(stateMap, s), polynomialOf(model.InputMap, su)
				plant := &simulate.Plant{A: f, B: fu, Period: 100 * time.Millisecond, Random: simulate.Rand(3)}
				if !model.Discrete {
					plant.Hold(f, fu)
				}
				u := tracktest.Fit(t, model, plant.Record(1000))
				tracktest.WantGraph(t, u, weights, 1e-6)
				if score := simulate.Compare(u.InputEdges, inputWeights, u.Directed); !score.Exact() || score.Error > 1e-6 {
					t.Errorf("input graph: %+v", score)
				}
				if *u.Fit < 1-1e-6 || math.Abs(u.Model.State[2][2]-f.At(2, 2)) > 1e-6 || math.Abs(u.Model.Input[3][3]-fu.At(3, 3)) > 1e-6 {
					t.Errorf("fit %v, model %v", *u.Fit, u.Model)
				}
			})
		}
	}
}

// matrixFile writes a matrix whose rows are the sensors s0, s1, ….
func matrixFile(t *testing.T, columns []string, m *mat.Dense) string {
	t.Helper()
	text := "sensor," + strings.Join(columns, ",")
	for i := range m.RawMatrix().Rows {
		text += fmt.Sprint("\ns", i)
		for _, value := range m.RawRowView(i) {
			text += fmt.Sprint(",", value)
		}
	}
	path := filepath.Join(t.TempDir(), "matrix.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestKnownOutputMatrixAndFeedthrough(t *testing.T) {
	const nodes, sensors = 6, 8
	weights, plant := tracktest.Diffusion(nodes, 4)
	plant.StateNoise, plant.SensorNoise = 0, 0
	states := plant.Record(1000)
	mix := mat.NewDense(sensors, 2*nodes, nil)
	mix.Apply(func(int, int, float64) float64 { return plant.Random.NormFloat64() }, mix)
	batch := &ingest.Batch{Times: states.Times}
	for i := range sensors {
		batch.Channels = append(batch.Channels, fmt.Sprint("s", i))
	}
	batch.Channels = append(batch.Channels, states.Channels[nodes:]...)
	readings := linalg.Mul(mat.NewDense(1000, 2*nodes, states.Values), mix.T())
	for k := range states.Times {
		batch.Values = append(append(batch.Values, readings.RawRowView(k)...), states.Row(k)[nodes:]...)
	}
	c, d := mat.DenseCopyOf(mix.Slice(0, sensors, 0, nodes)), mat.DenseCopyOf(mix.Slice(0, sensors, nodes, 2*nodes))
	model := config.Model{OutputMatrix: matrixFile(t, states.Channels[:nodes], c), Feedthrough: matrixFile(t, states.Channels[nodes:], d)}
	tracktest.WantGraph(t, tracktest.Fit(t, model, batch), weights, 1e-6)

	for want, bad := range map[string]config.Model{
		`"s7" is not in both`:      {OutputMatrix: matrixFile(t, states.Channels[:nodes], mat.DenseCopyOf(c.Slice(0, 7, 0, nodes)))},
		`"n0", which is no input`:  {OutputMatrix: model.OutputMatrix, Feedthrough: model.OutputMatrix},
		`lacks "u.n5"`:             {OutputMatrix: model.OutputMatrix, Feedthrough: matrixFile(t, states.Channels[nodes:11], mat.DenseCopyOf(d.Slice(0, sensors, 0, 5)))},
		`--inputs names "wind"`:    {Inputs: []string{"wind"}},
		`"s1", which has a sensor`: {Hidden: config.Names{"s1"}},
	} {
		if _, err := tracktest.Attempt(t, bad, batch); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %s", err, want)
		}
	}
}

func TestAMapThatCannotBeInvertedIsAnError(t *testing.T) {
	_, plant := tracktest.Diffusion(8, 5)
	_, err := tracktest.Attempt(t, config.Model{Graph: "laplacian", StateMap: []float64{0, -1, 0.5}}, plant.Record(2000))
	if !errors.Is(err, construct.ErrNotInvertible) {
		t.Errorf("got %v", err)
	}
}

func TestTheWrongKindOrInputMapIsNotTrusted(t *testing.T) {
	_, s := graphOfKind(construct.Directed, 12, 6)
	_, plant := tracktest.Diffusion(12, 6)
	driven := plant.Record(4000)
	plant.Hold(polynomialOf([]float64{0, -1}, s), polynomialOf([]float64{4}, s))
	tracktest.WantDiagnostic(t, tracktest.Fit(t, config.Model{}, plant.Record(4000)), publish.ModelMismatch)
	ring := mat.NewDense(12, 12, nil)
	for i := range 12 {
		ring.Set(i, (i+1)%12, 1)
	}
	plant.Rewire(ring)
	for name, u := range map[string]*publish.Update{
		"a one-way ring as a diffusion": tracktest.Fit(t, config.Model{}, plant.Record(4000)),
		"diffusion as an adjacency":     tracktest.Fit(t, config.Model{Graph: "adjacency"}, driven),
		"wrong input gain":              tracktest.Fit(t, config.Model{InputMap: []float64{1}}, driven),
	} {
		if tracktest.WantDiagnostic(t, u, publish.ModelMismatch); u.Status != publish.StatusUnreliable {
			t.Errorf("%s: status %s", name, u.Status)
		}
	}
}

func TestTooFewRowsFailAFileAndKeepAStreamWarmingUp(t *testing.T) {
	_, plant := tracktest.Diffusion(10, 7)
	batch := plant.Record(60)
	if _, err := tracktest.Attempt(t, config.Model{}, batch); !errors.Is(err, identify.ErrTooFewRows) || !strings.Contains(err.Error(), "found 60, and these channels need 83") {
		t.Errorf("got %v", err)
	}
	u := tracktest.Fit(t, config.Model{Window: config.Rows(40), Every: config.Rows(20)}, batch)
	if tracktest.WantDiagnostic(t, u, publish.TooFewRows); u.Status != publish.StatusWarmingUp {
		t.Errorf("status %s", u.Status)
	}
}

func TestErrorBarsCoverTheTruth(t *testing.T) {
	for _, model := range []config.Model{{}, {Graph: "laplacian"}, {Graph: "directed"}} {
		covered, edges := 0, 0
		for seed := range uint64(20) {
			weights, plant := tracktest.Diffusion(14, seed)
			plant.SensorNoise = 0.15
			for _, edge := range tracktest.Fit(t, model, plant.Record(3000)).Edges {
				var source, target int
				if _, err := fmt.Sscanf(edge.Source+" "+edge.Target, "n%d n%d", &source, &target); err != nil {
					t.Fatal(err)
				}
				if edges++; math.Abs(edge.Weight-weights.At(target, source)) <= 1.96*edge.StdErr {
					covered++
				}
			}
		}
		if share := float64(covered) / float64(edges); edges < 380 || share < 0.92 || share > 0.98 {
			t.Errorf("%q: 95%% intervals cover %.3f of %d edges", model.Graph, share, edges)
		}
	}
}
