package estimate

import (
	"errors"
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/estimate/change"
	"github.com/topowatch/topowatch/internal/solve/nearby"
	"github.com/topowatch/topowatch/publish"
)

const (
	// mostDense is the most sensors that are fitted as a whole.
	mostDense = 512
	// neighbourhoodSize balances the cube of a fit against the overlap of many.
	neighbourhoodSize = 40
	// mostShared is the most inputs without a node, since every neighbourhood takes them all.
	mostShared = 32
	// Up to these figures of [nearby.Disturbances], they count as white and as each node's own.
	mostPersistence, mostInCommon = 0.25, 0.02
)

// isWide reports whether the network is fitted by neighbourhoods. That takes many sensors, and
// a model in which a node is coupled to its neighbours alone and nothing asks for all pairs.
func (m Settings) isWide(c Channels) bool {
	if len(c.Slots) <= mostDense {
		return false
	}
	sensors, _, shared := m.sortInputs(c.Slots)
	hidden := m.Hidden.Auto || m.Hidden.Count+len(m.Hidden.Names) > 0
	return len(sensors) > mostDense && len(shared) <= mostShared && !hidden && m.Output == nil && m.Feedthrough == nil &&
		m.Kind == construct.Diffusion && len(m.StateMap) == 2 && m.InputMap == nil && !m.AllPairs && !m.WithModel
}

// sortInputs returns the channels of the sensors, of the input at each sensor that has one, and of the other inputs.
func (m Settings) sortInputs(names []string) (sensors []int, local map[int]int, shared []int) {
	channelOf := make(map[string]int, len(names))
	for channel, name := range names {
		if !m.IsInput(name) {
			sensors, channelOf[name] = append(sensors, channel), channel
		}
	}
	local = map[int]int{}
	for channel, name := range names {
		node, _ := inputNode(name)
		if sensor, found := channelOf[node]; found && m.IsInput(name) {
			local[sensor] = channel
		} else if m.IsInput(name) {
			shared = append(shared, channel)
		}
	}
	return sensors, local, shared
}

// wideGraph is [Graph] for a wide network.
func (e *estimation) wideGraph(u *publish.Update) error {
	if err := e.settings.checkNames(e.Channels.Declared); err != nil {
		return err
	}
	districts, doubts := e.districts()
	whole, err := e.fitDistricts(districts, e.From)
	if err != nil {
		return err
	}
	whole.describe(u, e.settings.unit())
	if u.Diagnostics = append(u.Diagnostics, doubts...); len(doubts) > 0 ||
		slices.ContainsFunc(u.Diagnostics, func(d publish.Diagnostic) bool { return d.Code == publish.SuddenJump }) {
		u.Status = publish.StatusUnreliable
	}
	if u.Status == publish.StatusOK && e.Sliding {
		leastRows := int64(3 * identify.RowsNeeded(neighbourhoodSize, neighbourhoodSize) / 2)
		u.Changes = append(u.Changes, e.reviewChanges(whole.view(), leastRows, func(since int64, _ func(*change.View) bool) *change.View {
			if newest, err := e.fitDistricts(districts, since); err == nil {
				return newest.view()
			}
			return nil
		})...)
		u.Edges = dropVague(e.applyChanges(u.Edges, whole.nodes, e.From))
	}
	e.memory.settle(u)
	u.Expected = compareWithDrawing(u, e.settings.Drawn, e.settings.FalseEdgeRate, whole.weighPair)
	return nil
}

// district is a neighbourhood, by the window's channels.
type district struct {
	// channels holds the members and their inputs, in rising order.
	channels []int
	// core names the sensors that have all their neighbours here, with their inputs.
	core      []string
	estimator publish.Estimator
}

// districts covers the network, and says what speaks against the plain model that they are fitted with.
func (e *estimation) districts() ([]district, []publish.Diagnostic) {
	sensors, local, shared := e.settings.sortInputs(e.Channels.Slots)
	withInputs := func(places []int) (channels []int) {
		for _, place := range places {
			channels = append(channels, sensors[place])
			if input, ok := local[sensors[place]]; ok {
				channels = append(channels, input)
			}
		}
		return slices.Sorted(slices.Values(append(channels, shared...)))
	}
	estimator, choice := publish.InstrumentalVariables, e.settings.Estimator
	if choice == ChooseLikelihood || choice == ChooseAuto && e.settings.AllowsLikelihood() && 2*len(local) < len(sensors) {
		estimator = publish.Likelihood
	}
	neighbours, disturbances := nearby.Screen(e.Window.Rows(e.From, e.To), sensors)
	// An edge of the baseline is always measured, or missing it would pass for its removal.
	place := make(map[string]int, len(sensors))
	for i, channel := range sensors {
		place[e.Channels.Slots[channel]] = i
	}
	for _, link := range e.memory.Baseline.Links {
		i, hasSource := place[link.Source]
		if j, hasTarget := place[link.Target]; link.Edge && hasSource && hasTarget {
			neighbours[i], neighbours[j] = append(neighbours[i], j), append(neighbours[j], i)
		}
	}
	var all []district
	for _, hood := range nearby.Cover(neighbours, neighbourhoodSize) {
		all = append(all, district{withInputs(hood.Members), pickNames(e.Channels.Slots, withInputs(hood.Core)), estimator})
	}
	var doubts solution
	if estimator == publish.Likelihood && disturbances.Persistence > mostPersistence {
		doubts.note(publish.ModelMismatch, nil, "Disturbances last for several rows, which inflates the weights of a wide network. "+
			"Lengthen --period, or fit a part of it with --ignore.")
	}
	if len(shared) == 0 && disturbances.Shared > mostInCommon {
		doubts.note(publish.CommonDriver, nil, fmt.Sprintf("%.0f%% of each step is common to all sensors, which gives a wide network false edges. "+
			"Record the cause and name it in --inputs, or fit a part of the network with --ignore.", 100*disturbances.Shared))
	}
	return all, doubts.notes
}

// fitDistricts fits each district to the rows from this one on, on every core, and joins what they say.
func (e *estimation) fitDistricts(districts []district, from int64) (*patchwork, error) {
	patches, failures := make([]patch, len(districts)), make([]error, len(districts))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, d := range districts {
		group.Go(func() (defect error) {
			defer recoverDefect(&defect)
			patches[i], failures[i] = e.fitDistrict(d, from)
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if !slices.Contains(failures, nil) {
		return nil, failures[0]
	}
	for i, err := range failures {
		if err != nil && !errors.Is(err, errNoSensor) {
			patches[i].failed = districts[i].core
		}
	}
	return e.stitch(patches), nil
}

// fitDistrict takes the plainest model: the rim of a district lacks neighbours, so none would be adequate.
func (e *estimation) fitDistrict(d district, from int64) (patch, error) {
	part, names := *e, pickNames(e.Channels.Slots, d.channels)
	part.From, part.Channels.Listed = from, names
	part.Channels.Declared = slices.Concat(names, e.settings.Inputs)
	moments := e.Window.Measure(from, e.To, identify.ObservedDepth, d.channels)
	roles := e.settings.assignRoles(part.Channels, moments)
	result := patch{rows: moments.Used}
	for _, note := range explainRoles(roles, moments, nil) {
		if note.Channels = slices.DeleteFunc(note.Channels, func(name string) bool { return !slices.Contains(d.core, name) }); len(note.Channels) > 0 {
			result.notes = append(result.notes, note)
		}
	}
	p, err := part.newProblem(moments, roles)
	if err != nil {
		return result, err
	}
	s, err := p.solve(hint{estimator: d.estimator, binding: true})
	if err != nil {
		return result, err
	}
	result.take(s, d.core)
	return result, nil
}

func recoverDefect(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%w (%v); please report this", errDefect, cause)
	}
}
