package ingest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// ledger keeps, by channel, every row that a repairer passes on.
type ledger struct {
	values, live [][]float64
	repairs      [][]Repair
}

func (l *ledger) Amend(channel int, from, to int64, change func(float64, Repair) (float64, Repair)) {
	for k := max(from, 0); k < min(to, int64(len(l.values[channel]))); k++ {
		l.values[channel][k], l.repairs[channel][k] = change(l.values[channel][k], l.repairs[channel][k])
	}
}

func (l *ledger) Convert(channel int, before int64, gain, offset float64, repair Repair) {
	l.Amend(channel, 0, before, func(v float64, was Repair) (float64, Repair) {
		if math.IsNaN(v) {
			return v, was
		}
		return gain*v + offset, repair
	})
}

// repairColumns repairs the channels, of which the last is an input. It saves and resumes every so many rows.
func repairColumns(config RepairConfig, columns [][]float64, resumeEvery int) *ledger {
	n := len(columns)
	l := &ledger{make([][]float64, n), make([][]float64, n), make([][]Repair, n)}
	r, inputs, row := NewRepairer(config, l, nil), make([]bool, n), make([]float64, n)
	inputs[n-1] = true
	for k := range columns[0] {
		if k%resumeEvery == 0 {
			r = NewRepairer(config, l, r.Save())
			r.SetInputs(inputs)
		}
		for i := range row {
			row[i] = columns[i][k]
		}
		out := r.Push(int64(k), row)
		for i := range row {
			repair, live := Untouched, nan
			if out.Repairs != nil {
				repair = out.Repairs[i]
			}
			if out.Live != nil {
				live = out.Live[i]
			}
			l.values[i], l.live[i], l.repairs[i] = append(l.values[i], out.Values[i]), append(l.live[i], live), append(l.repairs[i], repair)
		}
	}
	r.Settle()
	return l
}

const testRows = 4000

// signal returns what a function of the row, the last value and fresh noise gives.
func signal(random *rand.Rand, next func(k int, last, noise float64) float64) []float64 {
	values, last := make([]float64, testRows), 0.0
	for k := range values {
		last = next(k, last, random.NormFloat64())
		values[k] = last
	}
	return values
}

// room reads about 20, give or take 1.
func room(random *rand.Rand) []float64 {
	return edit(signal(random, func(_ int, last, noise float64) float64 { return 0.9*last + 0.43*noise }), func(_ int, v float64) float64 { return 20 + v })
}

func edit(values []float64, change func(k int, v float64) float64) []float64 {
	changed := make([]float64, len(values))
	for k, v := range values {
		changed[k] = change(k, v)
	}
	return changed
}

func rounded(values []float64, unit float64) []float64 {
	return edit(values, func(_ int, v float64) float64 { return math.Round(v/unit) * unit })
}

func cleanChannels(random *rand.Rand) map[string][]float64 {
	stepped := func(dwell int) []float64 {
		return signal(random, func(k int, last, noise float64) float64 {
			// A level that lasts three rows or fewer is a spike.
			if k%4 == 0 && random.IntN(1+dwell/4) == 0 {
				return 10 * noise
			}
			return last
		})
	}
	noisy := func(values []float64, size float64) []float64 {
		return edit(values, func(_ int, v float64) float64 { return v + size*random.NormFloat64() })
	}
	onOff := func(dwell int) []float64 {
		return edit(stepped(dwell), func(_ int, v float64) float64 { return 100 * min(max(math.Ceil(v), 0), 1) })
	}
	student := func(noise float64) float64 {
		return noise / math.Sqrt((2*random.ExpFloat64()+2*random.ExpFloat64())/4)
	}
	period, drive := 20+2000*random.Float64(), stepped(150)
	sine := signal(random, func(k int, _, _ float64) float64 { return 5 * math.Sin(2*math.Pi*float64(k)/period) })
	response := signal(random, func(k int, last, _ float64) float64 { return last + (drive[k]-last)/10 })
	warming := signal(random, func(k int, _, _ float64) float64 { return 80 - 60*math.Exp(-float64(k)/800) })
	return map[string][]float64{
		"room":                  room(random),
		"white":                 signal(random, func(_ int, _, noise float64) float64 { return 1e7 + noise }),
		"random walk":           signal(random, func(_ int, last, noise float64) float64 { return last + noise }),
		"rounded to a tenth":    rounded(room(random), 0.1),
		"rounded to a half":     rounded(room(random), 0.5),
		"rounded to two":        rounded(room(random), 2),
		"heavy-tailed":          signal(random, func(_ int, last, noise float64) float64 { return 0.8*last + student(noise) }),
		"counts":                signal(random, func(int, float64, float64) float64 { return math.Floor(2 * random.ExpFloat64()) }),
		"on/off, often":         onOff(3),
		"on/off, seldom":        onOff(60),
		"on/off with noise":     noisy(onOff(8), 1),
		"stepped":               stepped(40),
		"stepped with noise":    noisy(stepped(15), 0.1),
		"constant":              slices.Repeat([]float64{85}, testRows),
		"sine":                  sine,
		"rounded sine":          rounded(sine, 0.01),
		"step responses":        response,
		"noisy step responses":  noisy(response, 0.3),
		"ramp":                  signal(random, func(k int, _, _ float64) float64 { return 0.1 * float64(k) }),
		"sawtooth":              signal(random, func(k int, _, _ float64) float64 { return 3 + 0.7*float64(k%50) }),
		"warming":               warming,
		"warming with noise":    noisy(warming, 0.01),
		"a tenth of rows empty": edit(room(random), func(_ int, v float64) float64 { return []float64{nan, v}[min(random.IntN(10), 1)] }),
		"half of rows empty":    edit(room(random), func(_ int, v float64) float64 { return []float64{nan, v}[random.IntN(2)] }),
	}
}

func TestCleanReadingsPassUnchanged(t *testing.T) {
	for seed := range uint64(25) {
		for name, values := range cleanChannels(rand.New(rand.NewPCG(seed, 1))) {
			l := repairColumns(RepairConfig{}, [][]float64{values, values}, testRows)
			for i, role := range []string{"sensor", "input"} {
				if !sameValues(l.values[i], values) {
					k := slices.IndexFunc(l.repairs[i], func(r Repair) bool { return r > NoValue })
					t.Errorf("seed %d, %s as %s: row %d is altered by %v", seed, name, role, k, l.repairs[i][k])
				}
			}
		}
	}
}

func TestWeatherThatMovesEverySensorIsNoShutdown(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6))
	weather := signal(random, func(k int, _, _ float64) float64 { return 12 * math.Sin(float64(k)/25) })[:600]
	columns := make([][]float64, 400)
	for i := range columns {
		columns[i] = edit(weather, func(_ int, v float64) float64 { return v + 3*random.NormFloat64() })
	}
	for i, values := range repairColumns(RepairConfig{}, columns, testRows).values {
		if !sameValues(values, columns[i]) {
			t.Errorf("sensor %d is altered", i)
		}
	}
}

// fault spoils the readings of a room. want gives what the repair must make of them.
type fault struct {
	repair      Repair
	spoil, want func(k int, v float64) float64
	// At most slack rows may differ from want by more than tolerance.
	slack     int
	tolerance float64
}

func when(rows func(k int) bool, change func(k int, v float64) float64) func(int, float64) float64 {
	return func(k int, v float64) float64 {
		if rows(k) {
			return change(k, v)
		}
		return v
	}
}

func always(value float64) func(int, float64) float64 {
	return func(int, float64) float64 { return value }
}

func faults(truth []float64, random *rand.Rand) map[string]fault {
	between := func(from, to int) func(int) bool { return func(k int) bool { return k >= from && k < to } }
	scattered, outage, later := func(k int) bool { return k*k%53 == 7 }, between(1500, 1900), between(2000, testRows)
	loses := func(repair Repair, rows func(int) bool, spoil func(int, float64) float64, slack int) fault {
		return fault{repair, when(rows, spoil), when(rows, always(nan)), slack, 0}
	}
	converts := func(repair Repair, gain, offset, tolerance float64) fault {
		convert := func(_ int, v float64) float64 { return gain*v + offset }
		return fault{repair, when(later, convert), convert, 0, tolerance}
	}
	line := func(k int, _ float64) float64 { return truth[1499] + (truth[1900]-truth[1499])*float64(k-1499)/401 }
	total, reported, held := 0.0, 0.0, 0.0
	return map[string]fault{
		"85 now and then":            loses(RepairCode, scattered, always(85), 0),
		"a code within the range":    loses(RepairCode, scattered, always(21.5), 0),
		"an outage of -9999":         loses(RepairCode, outage, always(-9999), 0),
		"an outage of 0":             loses(RepairCode, outage, always(0), 0),
		"65535 from the start":       loses(RepairCode, between(0, 700), always(65535), 0),
		"spikes":                     loses(RepairOutlier, func(k int) bool { return k%400 == 399 }, func(k int, _ float64) float64 { return float64(k) }, 0),
		"a burst of nonsense":        loses(RepairOutlier, between(900, 920), func(k int, _ float64) float64 { return 1e30 * float64(k) }, 0),
		"a burst of all sizes":       loses(RepairOutlier, between(900, 910), func(int, float64) float64 { return 100 + 1e6*random.Float64() }, 0),
		"a burst that starts small":  loses(RepairOutlier, between(900, 904), func(k int, _ float64) float64 { return []float64{250, 9100, 310, 6200}[k-900] }, 0),
		"a code averaged into pairs": loses(RepairOutlier, func(k int) bool { return k%13 > 10 && k < 3000 }, func(_ int, v float64) float64 { return v - 5000 }, 0),
		"frozen":                     loses(RepairFrozen, outage, always(truth[1499]), 0),
		"a straight line":            loses(RepairLine, outage, line, 2),
		"dead":                       loses(RepairIdle, outage, func(int, float64) float64 { return 0.01 * random.NormFloat64() }, 8),
		"clipped": {RepairClipped, func(_ int, v float64) float64 { return min(v, 21) }, func(k int, v float64) float64 {
			if k > 0 && min(v, truth[k-1]) >= 21 {
				return nan
			}
			return min(v, 21)
		}, 60, 0},
		"Fahrenheit":   converts(RepairUnit, 1.8, 32, 1e-9),
		"thousandths":  converts(RepairUnit, 1000, 0, 1e-9),
		"thousands":    converts(RepairUnit, 1e-3, 0, 1e-9),
		"another unit": converts(RepairUnit, 3.6, 0, 6),
		"a new zero":   converts(RepairZero, 1, -12, 1.5),
		"an angle": {RepairWrap, func(k int, v float64) float64 { return math.Mod(5*v+float64(k)/4, 360) },
			func(k int, v float64) float64 { return 5*v + float64(k)/4 }, 0, 1e-9},
		"a total that resets": {RepairTotal, func(k int, v float64) float64 {
			total = total*float64(min(k%1440, 1)) + v
			return total
		}, func(_ int, v float64) float64 { return v }, 130, 1e-9},
		"reports on change": {RepairHeld, func(_ int, v float64) float64 {
			if math.Abs(v-reported) < 0.7 {
				return nan
			}
			reported = v
			return v
		}, func(_ int, v float64) float64 {
			if math.Abs(v-held) >= 0.7 {
				held = v
			}
			return held
		}, 400, 0},
	}
}

func TestEachFaultIsRepairedUnlessThatIsTurnedOff(t *testing.T) {
	for seed := range uint64(5) {
		random := rand.New(rand.NewPCG(seed, 2))
		truth := room(random)
		for name, f := range faults(truth, random) {
			columns, want := [][]float64{edit(truth, f.spoil), room(random), room(random)}, edit(truth, f.want)
			l, wrong := repairColumns(RepairConfig{}, columns, testRows), 0
			for k, v := range l.values[0] {
				if math.IsNaN(v) != math.IsNaN(want[k]) || math.Abs(v-want[k]) > f.tolerance {
					wrong++
				}
			}
			if wrong > f.slack || !slices.Contains(l.repairs[0], f.repair) || !sameValues(l.values[1], columns[1]) {
				t.Errorf("seed %d, %s: %d wrong values, with the repairs %v", seed, name, wrong, slices.Compact(slices.Sorted(slices.Values(l.repairs[0]))))
			}
			if seed > 0 {
				continue
			}
			if resumed := repairColumns(RepairConfig{}, columns, 37); !sameValues(resumed.values[0], l.values[0]) || !sameValues(resumed.live[0], l.live[0]) {
				t.Errorf("%s: saving and resuming changes the result", name)
			}
			if slices.Contains(repairColumns(RepairConfig{Skip: []string{f.repair.String()}}, columns, testRows).repairs[0], f.repair) {
				t.Errorf("%s: the repair cannot be turned off", name)
			}
			if !sameValues(repairColumns(RepairConfig{Skip: []string{"all"}}, columns, testRows).values[0], columns[0]) {
				t.Errorf("%s: values change with all repairs turned off", name)
			}
		}
	}
}

func TestAlarmsSeeWhatEstimatesAreSpared(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	truth := room(random)
	all := faults(truth, random)
	live := func(name string) (got, spoilt []float64) {
		spoilt = edit(truth, all[name].spoil)
		return repairColumns(RepairConfig{}, [][]float64{spoilt, room(random), room(random)}, testRows).live[0], spoilt
	}
	for _, name := range []string{"frozen", "dead"} {
		if got, want := live(name); !sameValues(got[1501:1900], want[1501:1900]) {
			t.Errorf("%s: alarms do not see the readings", name)
		}
	}
	if got, want := live("a new zero"); !sameValues(got[:2000], want[:2000]) || !sameValues(got[2001:], want[2001:]) {
		t.Error("alarms do not see a step from its second row on")
	}
	if got, _ := live("an outage of 0"); slices.Min(got[1510:1900]) != truth[1499] || slices.Max(got[1510:1900]) != truth[1499] {
		t.Error("a sensor that sticks at 0 does not show as stuck")
	}
	if got, _ := live("an outage of -9999"); !sameValues(got[1500:1900], slices.Repeat([]float64{nan}, 400)) {
		t.Error("a sensor that sends -9999 does not show as silent")
	}
	silent := edit(edit(truth, all["reports on change"].spoil), when(func(k int) bool { return k > 3000 }, always(nan)))
	if l := repairColumns(RepairConfig{}, [][]float64{silent, truth}, testRows); !math.IsNaN(l.live[0][3300]) || !math.IsNaN(l.values[0][3010]) {
		t.Error("a value is held although its sensor has fallen silent")
	}
}

func TestADeclaredCodeIsAlwaysLeftOut(t *testing.T) {
	values := slices.Repeat([]float64{0, 1, -1}, 100)
	l := repairColumns(RepairConfig{Codes: []float64{-1}, Skip: []string{"all"}}, [][]float64{values}, testRows)
	if !sameValues(l.values[0], slices.Repeat([]float64{0, 1, nan}, 100)) || l.repairs[0][2] != RepairCode {
		t.Errorf("got %v", l.values[0][:6])
	}
	for _, bad := range []RepairConfig{{Skip: []string{"spikes"}}, {Codes: []float64{nan}}, {Codes: make([]float64, mostCodes+1)}} {
		if bad.Validate() == nil {
			t.Errorf("%+v is accepted", bad)
		}
	}
}

func TestWildNumbersStayFinite(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for range 200 {
		scale, level := 1.0, 0.0
		values := edit(room(random)[:1000], func(_ int, v float64) float64 {
			if random.IntN(150) == 0 {
				scale, level = math.Pow10(random.IntN(240)-120), float64(random.IntN(3)-1)*math.Pow10(random.IntN(120))
			}
			return level + scale*v
		})
		l := repairColumns(RepairConfig{}, [][]float64{values, values}, testRows)
		for k, v := range l.values[0] {
			if math.Abs(v) > 1e130 || math.IsNaN(v) && l.repairs[0][k] == Untouched {
				t.Fatalf("row %d is %v", k, v)
			}
		}
	}
}

// BenchmarkRepair measures clean readings, from the first row on.
func BenchmarkRepair(b *testing.B) {
	const rows, channels = 20000, 200
	for name, unit := range map[string]float64{"fine": 1e-6, "hundredths": 0.01, "tenths": 0.1} {
		b.Run(name, func(b *testing.B) {
			random, values, state := rand.New(rand.NewPCG(5, 5)), make([]float64, rows*channels), make([]float64, channels)
			for at := range values {
				state[at%channels] = 0.9*state[at%channels] + 0.43*random.NormFloat64()
				values[at] = math.Round((20+state[at%channels])/unit) * unit
			}
			for b.Loop() {
				r := NewRepairer(RepairConfig{}, &ledger{values: make([][]float64, channels)}, nil)
				for k := range rows {
					r.Push(int64(k), values[k*channels:(k+1)*channels])
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(values)), "ns/value")
		})
	}
}
