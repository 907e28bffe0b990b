package estimate

import (
	"cmp"
	"math"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/solve/vibration"
	"github.com/topowatch/topowatch/publish"
)

const (
	// Ringing is looked for in ringingRows rows of ringingSensors sensors.
	ringingRows, ringingSensors = 4096, 8
	// rowsPerHalfPeriod is what averaging leaves of a typical swing. More would only add noise to its curvature.
	rowsPerHalfPeriod = 3
	// mostStrides bounds how often the averaging is halved.
	mostStrides = 3
	// fastestTurn is the angle per row from which a mode's frequency is in doubt.
	fastestTurn = 2.7
	// In a structure, most masses' own stiffness is known within vaguestStiffness.
	vaguestStiffness = 0.15
	// The past may foretell gravestExcess of a structure's errors, and its graph still be trusted.
	gravestExcess = 0.02

	swingsTooFast = "The readings swing back and forth within about two rows, so their frequencies cannot be resolved. Sample faster."
)

// structure fits masses and springs.
type structure struct{}

func (structure) Made(h hint) bool { return h.dynamics == publish.Vibration }

func (structure) Fit(p *problem, h hint) (*solution, error) {
	half := p.halfPeriod()
	if half == 0 {
		return nil, errDeclined
	}
	// A stride that is too long for the stiffest part, or leaves too few rows, shows as a doubt or a failure.
	var best *solution
	rows := p.series()
	for stride, tries := max(half/rowsPerHalfPeriod, 1), 0; stride > 0 && tries < mostStrides; stride, tries = stride/2, tries+1 {
		fit, err := vibration.Fit(rows.Coarse(stride))
		if err != nil || !isSharp(fit) {
			continue
		}
		s, err := p.solveStructure(fit, stride, h)
		if err != nil {
			continue
		}
		// Any misfit looks smaller from row to row, so a shorter stride must remove it altogether.
		if !s.unreliable && (best == nil || fit.Excess == 0) {
			return s, nil
		}
		best = cmp.Or(best, s)
	}
	if best == nil {
		return nil, errDeclined
	}
	return best, nil
}

func (structure) Refit(p *problem, h hint) (*solution, error) {
	stride, lasting := int(h.start.Nuisance[0]), h.start.Nuisance[1] != 0
	fit, err := vibration.FitAs(p.series().Coarse(stride), lasting)
	if err != nil {
		return nil, err
	}
	return p.solveStructure(fit, stride, h)
}

// halfPeriod returns the rows in which the readings swing to the other side, or 0 if they do not ring.
func (p *problem) halfPeriod() int {
	if !p.allowsOtherDynamics() {
		return 0
	}
	return vibration.HalfPeriod(p.newestRows(ringingRows, ringingSensors))
}

// isSharp tells resonances from the chance poles that a second order finds in other plants.
func isSharp(fit *vibration.Result) bool {
	sharp := 0
	for i := range fit.Data.Sensors {
		if math.Sqrt(fit.Error.At(i, i, i, i)) < -vaguestStiffness*fit.Restoring.At(i, i) {
			sharp++
		}
	}
	return 3*sharp >= 2*fit.Data.Sensors
}

// solveStructure constructs the graph of the stiffness, as that of a one-step matrix is under --discrete.
func (p *problem) solveStructure(fit *vibration.Result, stride int, h hint) (*solution, error) {
	spec, estimate := p.spec, &identify.Estimate{Data: fit.Data, A: fit.Restoring, AError: fit.Error}
	spec.Discrete = true
	graph, doubts, err := construct.Observed(estimate, spec, h.startFor(p.ids(), publish.InstrumentalVariables))
	if err != nil {
		return nil, err
	}
	if graph.Fit, graph.Next.Nuisance = fit.Fit, []float64{float64(stride), 0}; fit.Lasting {
		graph.Next.Nuisance[1] = 1
	}
	s := &solution{graph: graph, estimator: publish.InstrumentalVariables, dynamics: publish.Vibration, unit: publish.PerSecondSquared, adequacy: adequate}
	if fit.Fastest > fastestTurn {
		s.note(publish.Undersampled, nil, swingsTooFast)
	}
	if doubts.StateMisfit > quietMisfit || fit.Excess > gravestExcess || fit.Viscous {
		s.note(publish.ModelMismatch, nil, "The readings ring like a structure, but no network of springs between these sensors explains them. "+
			"That needs a sensor at every mass, all of one kind (displacement, velocity or acceleration), and over two rows in the shortest period.")
	}
	if doubts.StateMisfit > quietMisfit {
		s.adequacy = 0 // Thermostats and other controllers cycle too, but their coupling is no stiffness.
	}
	s.unreliable = len(s.notes) > 0
	return s, nil
}
