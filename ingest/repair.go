package ingest

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/topowatch/topowatch/ingest/internal/repair"
)

// Repair is a kind of repair. Its String is the name by which [RepairConfig.Skip] turns it off.
type Repair = repair.Kind

// What a [Repairer] does to a value.
const (
	// Untouched and NoValue are no repairs.
	Untouched = repair.None
	NoValue   = repair.Missing
	// These drop a value: a number that means no value, a spike, and readings that are
	// frozen, held at a limit, filled by a straight line, or taken while the plant was off.
	RepairCode    = repair.Code
	RepairOutlier = repair.Outlier
	RepairFrozen  = repair.Frozen
	RepairClipped = repair.Clipped
	RepairLine    = repair.Line
	RepairIdle    = repair.Idle
	// RepairHeld carries on the last value of a sensor that reports only on change.
	RepairHeld = repair.Held
	// These convert a value: to a new unit or zero, across a wrap, or from a running total to its rate.
	RepairUnit  = repair.Unit
	RepairZero  = repair.Zero
	RepairWrap  = repair.Wrap
	RepairTotal = repair.Total
)

// Repairs that take all channels together, and so are made by the grid or by the estimate.
const (
	RepairSlow     = repair.Slow
	RepairComputed = repair.Computed
	RepairClock    = repair.Clock
	RepairRate     = repair.Rate
)

// mostCodes limits [RepairConfig.Codes], with which every value is compared.
const mostCodes = 64

// RepairConfig says which repairs the readings get. The zero value gives all.
type RepairConfig struct {
	// Skip names the repairs that are not made, or holds "all".
	Skip []string
	// Codes are numbers that mean no value in any channel, besides those that are found.
	Codes []float64
}

// Validate returns the first reason for which the settings cannot be used.
func (c RepairConfig) Validate() error {
	if _, err := repair.ParseSet(c.Skip); err != nil {
		return fmt.Errorf("--no-repair: %w", err)
	}
	if slices.ContainsFunc(c.Codes, func(code float64) bool { return math.IsNaN(code - code) }) {
		return errors.New("--missing takes finite numbers; NaN and infinities always mean no value")
	}
	if len(c.Codes) > mostCodes {
		return fmt.Errorf("--missing lists %d numbers, and the limit is %d", len(c.Codes), mostCodes)
	}
	return nil
}

// Makes reports whether a valid configuration makes a repair.
func (c RepairConfig) Makes(r Repair) bool { return !c.stage().Skip.Has(r) }

func (c RepairConfig) stage() repair.Config {
	skip, _ := repair.ParseSet(c.Skip) // Validate has the error.
	return repair.Config{Skip: skip, Codes: c.Codes}
}

// RepairedRow is a row that a [Repairer] has passed on. Its slices are valid until the next one, and must not be modified.
type RepairedRow struct {
	// Values are for estimates. NaN is no value.
	Values []float64
	// Repairs says what was done to each value. It is nil if all are there and untouched.
	Repairs []Repair
	// Live is for alarms: it keeps the readings of a sensor that has failed. It is nil while the plant stays off.
	Live []float64
}

// RepairedRows holds the rows that a [Repairer] has passed on, so that it can put them right
// once later ones have shown what they were. Rows that are no longer held are ignored.
type RepairedRows interface {
	// Amend replaces a channel's values and their repairs in the rows from ≤ index < to.
	Amend(channel int, from, to int64, change func(float64, Repair) (float64, Repair))
	// Convert replaces each of a channel's values x before a row by gain·x + offset.
	Convert(channel int, before int64, gain, offset float64, repair Repair)
}

// Repairer repairs the rows of one run of a [Grid], one by one, and holds none back.
// What it does depends on those rows alone. docs/repairs.md has the rules.
type Repairer struct{ stage *repair.Stage }

// NewRepairer returns a repairer that goes on from what [Repairer.Save] gave, or starts afresh from nil.
func NewRepairer(config RepairConfig, past RepairedRows, saved []byte) *Repairer {
	return &Repairer{repair.New(config.stage(), past, saved)}
}

// SetInputs marks, by channel, the known inputs. Unlike a sensor, an input may hold still or jump.
func (r *Repairer) SetInputs(inputs []bool) { r.stage.SetInputs(inputs) }

// Push repairs the row with the given index, which must exceed every earlier one.
func (r *Repairer) Push(index int64, values []float64) RepairedRow {
	row := r.stage.Push(index, values)
	return RepairedRow{row.Values, row.Kinds, row.Live}
}

// Holds reports whether the rows between the latest and the one with this index are empty
// because most sensors report on change, and none had moved. Push each of them, without values.
func (r *Repairer) Holds(index int64) bool { return r.stage.Holds(index) }

// Unsettled returns the channels that have just jumped, and whose rows before and after may not yet be in one unit.
func (r *Repairer) Unsettled() []int { return r.stage.Unsettled() }

// Settle judges those jumps by the rows so far, as at the end of a file. No row may follow.
func (r *Repairer) Settle() { r.stage.Settle() }

// Save returns the state after the latest row.
func (r *Repairer) Save() []byte { return r.stage.Save() }
