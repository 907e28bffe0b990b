package config

import (
	"errors"
	"fmt"
	"os"

	"github.com/topowatch/topowatch/publish"
)

// Picture holds the settings of a floor plan.
type Picture struct {
	FloorPlan       string  `group:"Updates" yaml:"floor-plan" placeholder:"FILE" help:"A PNG, JPEG or SVG picture to draw under the positions, on the page and in SVG."`
	FloorPlanExtent Numbers `group:"Updates" yaml:"floor-plan-extent" placeholder:"LEFT,TOP,RIGHT,BOTTOM" help:"The coordinates of the picture's sides, in the positions' units. Default: its pixels, from the top left."`
}

// ReadFloorPlan returns nil if there is no plan. It refuses one that would show none of the positions.
func (p Picture) ReadFloorPlan(positions map[string]publish.Position) (*publish.FloorPlan, error) {
	return floorPlans{}.read(p, positions)
}

// floorPlans holds each picture once, however many networks share it.
type floorPlans map[string]*publish.FloorPlan

func (plans floorPlans) read(p Picture, positions map[string]publish.Position) (*publish.FloorPlan, error) {
	switch {
	case p.FloorPlan == "" && len(p.FloorPlanExtent) > 0:
		return nil, errors.New("--floor-plan-extent needs a picture; give --floor-plan")
	case p.FloorPlan == "":
		return nil, nil
	case len(positions) == 0:
		return nil, errors.New("--floor-plan needs the nodes' places on it; give --positions")
	}
	key := fmt.Sprint(p)
	if plans[key] == nil {
		file, err := os.Open(p.FloorPlan)
		if err != nil {
			return nil, fmt.Errorf("--floor-plan: %w", err)
		}
		defer file.Close()
		if plans[key], err = publish.ReadFloorPlan(file, p.FloorPlanExtent...); err != nil {
			return nil, fmt.Errorf("--floor-plan %s: %w", p.FloorPlan, err)
		}
	}
	plan := plans[key]
	between := func(value *float64, a, b float64) bool {
		return value != nil && *value >= min(a, b) && *value <= max(a, b)
	}
	for _, at := range positions {
		if between(at.X, plan.Left, plan.Right) && between(at.Y, plan.Top, plan.Bottom) ||
			len(p.FloorPlanExtent) > 0 && between(at.Lon, plan.Left, plan.Right) && between(at.Lat, plan.Top, plan.Bottom) {
			return plan, nil
		}
	}
	return nil, fmt.Errorf("--floor-plan %s: no position lies on the picture, whose sides are at %g,%g,%g,%g; give --floor-plan-extent as left,top,right,bottom in the positions' units",
		p.FloorPlan, plan.Left, plan.Top, plan.Right, plan.Bottom)
}
