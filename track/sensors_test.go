package track_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/publish"
)

func TestCleanDataRaiseNoDiagnostic(t *testing.T) {
	weights, plant := tracktest.Diffusion(14, 10)
	for _, u := range tracktest.Follow(t, tracktest.Sliding, plant.Record(6000))[7:] {
		if tracktest.WantGraph(t, u, weights, 0.05); len(u.Diagnostics) > 0 || u.Convergence.Warm != (u.Window.Position > 2000) || !u.Convergence.Converged {
			t.Errorf("position %d: %v, %+v", u.Window.Position, u.Diagnostics, u.Convergence)
		}
	}
}

func TestDataAsSensorsDeliverThem(t *testing.T) {
	const nodes, rows = 30, 6000
	type mess func(p *simulate.Plant) []*ingest.Batch
	edited := func(change func(p *simulate.Plant, row, channel int, value float64) float64) mess {
		return func(p *simulate.Plant) []*ingest.Batch {
			return []*ingest.Batch{tracktest.Edit(p.Record(rows), func(row, channel int, value float64) float64 { return change(p, row, channel, value) })}
		}
	}
	missingIf := func(missing bool, value float64) float64 {
		if missing {
			return math.NaN()
		}
		return value
	}
	for name, record := range map[string]mess{
		"mixed units and offsets": edited(func(_ *simulate.Plant, _, channel int, value float64) float64 {
			return value*math.Pow(10, float64(channel%7-3)) + 1e7*float64(channel%2)
		}),
		"a tenth of all values missing": edited(func(p *simulate.Plant, _, _ int, value float64) float64 {
			return missingIf(p.Random.Float64() < 0.1, value)
		}),
		"outages that take turns": edited(func(_ *simulate.Plant, row, channel int, value float64) float64 {
			return missingIf(row/50%nodes == channel, value)
		}),
		"slow drift": edited(func(_ *simulate.Plant, row, channel int, value float64) float64 {
			if channel >= nodes {
				return value
			}
			return value + 5*math.Sin(float64(row)/1500+float64(channel))
		}),
		"one absurd reading": edited(func(_ *simulate.Plant, row, channel int, value float64) float64 {
			if row == 77 && channel == 3 {
				return -1e300
			}
			return value
		}),
		"runs hours apart at other levels": func(p *simulate.Plant) (runs []*ingest.Batch) {
			for run := range 6 {
				p.Start += int64(3 * time.Hour)
				p.Record(100)
				runs = append(runs, tracktest.Edit(p.Record(rows/6), func(_, channel int, value float64) float64 { return value + float64(run*channel%5) }))
			}
			return runs
		},
		"jitter and a wild timestamp": func(p *simulate.Plant) []*ingest.Batch {
			batch := p.Record(rows)
			for k := range batch.Times {
				batch.Times[k] += p.Random.Int64N(int64(p.Period) / 5)
			}
			batch.Times[900] += int64(24 * 365 * time.Hour)
			return []*ingest.Batch{batch}
		},
		"on/off inputs": func(p *simulate.Plant) []*ingest.Batch {
			on := make([]float64, nodes)
			p.Control = func(_ int, _, u []float64) {
				for i := range u {
					if p.Random.IntN(20) == 0 {
						on[i] = 2 - on[i]
					}
				}
				copy(u, on)
			}
			return []*ingest.Batch{p.Record(2 * rows)}
		},
	} {
		t.Run(name, func(t *testing.T) {
			weights, plant := tracktest.Diffusion(nodes, 11)
			tracktest.WantGraph(t, tracktest.Fit(t, config.Model{}, record(plant)...), weights, 0.06)
		})
	}
}

func TestSensorsFasterThanThePeriodAreAveraged(t *testing.T) {
	weights, plant := tracktest.Diffusion(10, 12)
	plant.SensorNoise = 0
	slow := plant.Record(4000)
	fast := &ingest.Batch{Channels: slow.Channels}
	for k, at := range slow.Times {
		for step := range int64(4) {
			fast.Times, fast.Values = append(fast.Times, at+step*int64(plant.Period)/10), append(fast.Values, slow.Row(k)...)
		}
	}
	tracktest.Edit(fast, func(row, channel int, value float64) float64 { return value + float64((row%2*2-1)*(channel+row/4%3)) })
	tracktest.WantGraph(t, tracktest.Fit(t, config.Model{Table: config.Table{Period: config.Duration(plant.Period)}}, fast), weights, 0.03)
}

func TestStuckAndDuplicateSensorsAreLeftOut(t *testing.T) {
	weights, plant := tracktest.Diffusion(10, 13)
	batch := tracktest.WithColumn(plant.Record(4000), "stuck", func([]float64) float64 { return 20.1 })
	batch = tracktest.WithColumn(batch, "fahrenheit", func(row []float64) float64 { return math.Round(100*(32+1.8*row[3])) / 100 })
	u := tracktest.Fit(t, config.Model{AllPairs: true, WithModel: true}, batch)
	tracktest.WantGraph(t, u, weights, 0.03)
	tracktest.WantDiagnostic(t, u, publish.ConstantChannel, "stuck")
	if d := tracktest.WantDiagnostic(t, u, publish.DuplicateChannel, "fahrenheit"); !strings.Contains(d.Message, `"n3"`) {
		t.Errorf("the message does not name the original: %s", d.Message)
	}
	if len(u.Nodes) != 12 || len(u.Pairs) != 66 || len(u.Model.State) != 12 {
		t.Errorf("%d nodes, %d pairs and %d model rows do not cover every sensor", len(u.Nodes), len(u.Pairs), len(u.Model.State))
	}
}

func TestAnInputPrefixMayBeInCapitals(t *testing.T) {
	weights, plant := tracktest.Diffusion(6, 19)
	batch := plant.Record(3000)
	batch.Channels[7] = "U.n1"
	u := tracktest.Fit(t, config.Model{}, batch)
	if tracktest.WantGraph(t, u, weights, 0.05); len(u.Nodes) != 6 {
		t.Errorf("the nodes are %v", u.Nodes)
	}
}

func TestTheGraphCarriesOnWhileASensorIsSilent(t *testing.T) {
	for name, silent := range map[string]func(row int) bool{
		"falls silent and returns": func(row int) bool { return row >= 3000 && row < 7000 },
		"joins late":               func(row int) bool { return row < 5000 },
	} {
		t.Run(name, func(t *testing.T) {
			weights, plant := tracktest.Diffusion(14, 14)
			updates := tracktest.Follow(t, tracktest.Sliding, tracktest.Edit(plant.Record(10000), func(row, channel int, value float64) float64 {
				if channel == 5 && silent(row) {
					return math.NaN()
				}
				return value
			}))
			rest := mat.DenseCopyOf(weights)
			for node := range 14 {
				simulate.Link(rest, 5, node, 0)
			}
			during := updates[slices.IndexFunc(updates, func(u *publish.Update) bool { return u.Window.Position == 5000 })]
			tracktest.WantDiagnostic(t, during, publish.SilentChannel, "n5")
			tracktest.WantGraph(t, during, rest, 0.1)
			tracktest.WantGraph(t, updates[len(updates)-1], weights, 0.05)
			if raised := tracktest.Events(updates); len(raised) > 0 {
				t.Errorf("false alarms: %v", raised)
			}
		})
	}
}

func TestFeedbackIsReportedAndDoesNotBias(t *testing.T) {
	weights, plant := tracktest.Diffusion(12, 15)
	plant.SensorNoise = 0.2
	plant.Control = func(_ int, y, u []float64) {
		for i := range u {
			u[i] -= y[i]
		}
	}
	u := tracktest.Fit(t, config.Model{WithModel: true}, plant.Record(20000))
	tracktest.WantGraph(t, u, weights, 0.06)
	tracktest.WantDiagnostic(t, u, publish.Feedback)
	bias, truth := 0.0, simulate.Laplacian(weights, -1, 0)
	for i, row := range u.Model.State {
		bias += (row[i] - truth.At(i, i)) / 12
	}
	if u.Estimator != publish.ClosedLoop || math.Abs(bias) > 0.05 {
		t.Errorf("%s leaves a bias of %.3f on the diagonal", u.Estimator, bias)
	}
}

func TestASingleSineIsWeakExcitation(t *testing.T) {
	for _, noise := range []float64{0, 0.01} {
		_, plant := tracktest.Diffusion(10, 16)
		plant.StateNoise, plant.SensorNoise = 0, noise
		plant.Control = func(row int, _, u []float64) {
			for i := range u {
				u[i] = math.Sin(0.3*float64(row) + float64(i))
			}
		}
		u := tracktest.Fit(t, config.Model{}, plant.Record(4000))
		if tracktest.WantDiagnostic(t, u, publish.WeakExcitation); u.Status != publish.StatusUnreliable {
			t.Errorf("noise %v: status %s", noise, u.Status)
		}
	}
}

func TestUndersamplingIsNotTrusted(t *testing.T) {
	weights, plant := tracktest.Diffusion(10, 17)
	plant.Period = 3 * time.Second
	plant.Hold(simulate.Laplacian(weights, -1, 0), simulate.Laplacian(weights, 0, 4))
	u := tracktest.Fit(t, config.Model{}, plant.Record(4000))
	if tracktest.WantDiagnostic(t, u, publish.Undersampled); u.Status != publish.StatusUnreliable {
		t.Errorf("status %s", u.Status)
	}
}

func TestLateDataNameTheLatenessThatKeepsThem(t *testing.T) {
	_, plant := tracktest.Diffusion(4, 18)
	whole := plant.Record(2300)
	var batches []*ingest.Batch
	for _, rows := range [][2]int{{0, 1000}, {1010, 1060}, {1000, 1010}, {1060, 2300}} {
		batches = append(batches, &ingest.Batch{Channels: whole.Channels, Times: whole.Times[rows[0]:rows[1]], Values: whole.Values[8*rows[0] : 8*rows[1]]})
	}
	words := strings.Fields(tracktest.WantDiagnostic(t, tracktest.Fit(t, tracktest.Sliding, batches...), publish.LateData).Message)
	patient := tracktest.Sliding
	if err := patient.Lateness.UnmarshalText([]byte(words[slices.Index(words, "--lateness")+1])); err != nil {
		t.Fatal(err)
	}
	if u := tracktest.Fit(t, patient, batches...); len(u.Diagnostics) > 0 {
		t.Errorf("with --lateness %s: %v", time.Duration(patient.Lateness), u.Diagnostics)
	}
}
