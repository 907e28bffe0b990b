package estimate

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/window"
)

// A graph may leave quietMisfit of its estimate unexplained without a word, and gravestMisfit and still be trusted.
const quietMisfit, gravestMisfit = 0.1, 0.25

func (s *solution) note(code publish.Code, channels []string, message string) {
	s.notes = append(s.notes, publish.Diagnostic{Code: code, Channels: channels, Message: message})
}

func pickNames(names []string, indices []int) []string {
	return channelRoles{names: names}.named(indices)
}

// explainRoles says which channels were left out or cleaned. Those in empty have never had a value.
func explainRoles(r channelRoles, moments *window.Moments, empty []string) []publish.Diagnostic {
	var s solution
	var frozen, spiky []int
	outliers := 0
	for channel, q := range moments.Quality {
		if q.Frozen > 0 && !slices.Contains(r.constant, channel) {
			frozen = append(frozen, channel)
		}
		if q.Outliers > 0 {
			spiky, outliers = append(spiky, channel), outliers+q.Outliers
		}
	}
	miscased := slices.DeleteFunc(r.named(r.sensors), func(name string) bool { return !strings.HasPrefix(name, strings.ToUpper(inputPrefix)) })
	if len(miscased) > 0 {
		s.note(publish.BadSettings, miscased, "The column counts as a sensor. If it is an input, write its prefix in lower case: u.<node>.")
	}
	if len(r.constant) > 0 {
		s.note(publish.ConstantChannel, r.named(r.constant),
			"The value does not change, so the channel is left out. Check a sensor for a fault; an input must vary to be of use.")
	}
	if len(frozen) > 0 {
		s.note(publish.ConstantChannel, r.named(frozen), "The sensor was stuck for a while, and those readings are left out. Check it for a fault.")
	}
	for _, d := range r.duplicates {
		s.note(publish.DuplicateChannel, r.named([]int{d.copy}), fmt.Sprintf(
			"The channel repeats %q, perhaps in other units, so it is left out. Check the wiring, or list it in --ignore.", r.names[d.original]))
	}
	if silent := append(r.named(r.silent), empty...); len(silent) > 0 {
		s.note(publish.SilentChannel, silent,
			"The channel has values in too few of the rows, so it is left out until it has more. Check that it reports; if it is just slower than the others, lengthen --period.")
	}
	if len(spiky) > 0 {
		s.note(publish.Outliers, r.named(spiky), fmt.Sprintf(
			"Readings far outside the usual range are left out (%d in all). If they recur, check the sensor.", outliers))
	}
	return s.notes
}

// explainChecks turns the estimate's checks into diagnostics.
func (p *problem) explainChecks(s *solution, checks identify.Checks) {
	sensors := p.ids()
	if checks.Feedback {
		s.note(publish.Feedback, nil, "Inputs react to the readings within one row, so an estimator that feedback does not bias is used. "+
			"Keep some independent variation in the inputs. If the inputs reach the sensors directly instead, give --feedthrough.")
	}
	if len(checks.WeakInputs) > 0 {
		s.note(publish.WeakExcitation, pickNames(p.inputs, checks.WeakInputs),
			"The input follows from its own past, the readings or other inputs, as a single sine does, so it reveals little. Add steps or noise to each input separately.")
		s.unreliable = s.unreliable || checks.Unexcited
	} else if checks.Unexcited && len(s.graph.Edges) == 0 {
		s.note(publish.WeakExcitation, nil,
			"The past says little about some of the readings, so edges may be missed. Use a longer window or a shorter period, or drive the network with known inputs.")
	}
	if len(checks.Drifting) > 0 {
		s.note(publish.Drift, pickNames(sensors, checks.Drifting),
			"The level drifts or shifts in a way that the network does not explain. Slow trends are removed before the fit; recalibrate the sensor if this is unexpected.")
	}
	if len(checks.Misfit) > 0 {
		s.note(publish.ModelMismatch, pickNames(sensors, checks.Misfit),
			"The model misses part of what moves these sensors, so their error bars are widened. "+
				"Unless their wiring has just changed, look for a neighbour without a sensor (--hidden auto), a delay, or an input that is not recorded.")
		s.unreliable = s.unreliable || 2*len(checks.Misfit) > len(sensors)
	}
}

// explainDoubts turns what speaks against the graph into diagnostics.
func (p *problem) explainDoubts(s *solution, doubts construct.Doubts) {
	if doubts.Undersampled {
		s.note(publish.Undersampled, nil, "Part of the network settles or swings within one period, so its weights cannot be resolved. "+
			"Sample faster, or give --discrete if the network itself moves in steps.")
		s.unreliable = true
	}
	if doubts.StateMisfit > quietMisfit {
		s.note(publish.ModelMismatch, nil, fmt.Sprintf(
			"No %s graph accounts for %.0f%% of the estimated coupling. Try another --graph, such as directed, or check --state-map.", p.spec.Kind, 100*doubts.StateMisfit))
	}
	if doubts.InputMisfit > quietMisfit {
		s.note(publish.ModelMismatch, nil, fmt.Sprintf(
			"--input-map does not account for %.0f%% of the inputs' effect. Check its coefficients and the inputs' units, or drop the flag.", 100*doubts.InputMisfit))
	}
	s.unreliable = s.unreliable || max(doubts.StateMisfit, doubts.InputMisfit) > gravestMisfit
}

// ExplainFailure completes an update for which there is no graph.
func ExplainFailure(update *publish.Update, err error) {
	diagnostic := publish.Diagnostic{Code: publish.FitFailed, Message: "There is no graph: " + strings.TrimSuffix(err.Error(), ".") + "."}
	update.Status = publish.StatusUnreliable
	switch {
	case errors.Is(err, identify.ErrTooFewRows):
		update.Status, diagnostic.Code = publish.StatusWarmingUp, publish.TooFewRows
		diagnostic.Message += " If this lasts, lengthen --window."
	case errors.Is(err, identify.ErrUndersampled):
		diagnostic.Code = publish.Undersampled
	case errors.Is(err, identify.ErrDegenerate), errors.Is(err, errNoSensor):
		diagnostic.Code = publish.WeakExcitation
	case errors.Is(err, errSettings), errors.Is(err, construct.ErrBadSpec), errors.Is(err, construct.ErrTooLarge), errors.Is(err, construct.ErrNotDiffusion):
		diagnostic.Code = publish.BadSettings
	case errors.Is(err, errTooLarge):
		diagnostic.Code = publish.TooLarge
	case errors.Is(err, errDefect):
		diagnostic.Code = publish.InternalError
	}
	update.Diagnostics = append(update.Diagnostics, diagnostic)
}
