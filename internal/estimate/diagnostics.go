package estimate

import (
	"errors"
	"fmt"
	"strings"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/publish"
)

// A graph may leave quietMisfit of its estimate unexplained without a word, and gravestMisfit and still be trusted.
const quietMisfit, gravestMisfit = 0.1, 0.25

func (s *solution) note(code publish.Code, channels []string, message string) {
	s.notes = append(s.notes, publish.Diagnostic{Code: code, Channels: channels, Message: message})
}

func pickNames(names []string, indices []int) []string {
	return channelRoles{names: names}.named(indices)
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
