package config_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/topowatch/topowatch/internal/config"
)

func loadBesidePlan(t *testing.T, yaml string) (*config.Config, error) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"site.yaml": yaml, "plan.svg": `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 600 400"/>`,
		"rooms.csv": "name,x,y\nhall,3,6\n", "towns.csv": "name,lat,lon\nnorth,48.5,3\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return config.Load(filepath.Join(dir, "site.yaml"), config.Model{}, nil)
}

func TestEachNetworkHasItsFloorPlan(t *testing.T) {
	c, err := loadBesidePlan(t, `networks:
  east: {positions: rooms.csv, floor-plan: plan.svg}
  west: {positions: rooms.csv, floor-plan: plan.svg}
  land: {positions: towns.csv, floor-plan: plan.svg, floor-plan-extent: [-5, 49, 4, 47]}`)
	if err != nil {
		t.Fatal(err)
	}
	if c.FloorPlan("east").Right != 600 || c.FloorPlan("west") != c.FloorPlan("east") || c.FloorPlan("land").Top != 49 || c.FloorPlan("other") != nil {
		t.Errorf("the extents are %v and %v", c.FloorPlan("east").Extent, c.FloorPlan("land").Extent)
	}
}

func TestUselessFloorPlanIsRefused(t *testing.T) {
	for settings, want := range map[string]string{
		"floor-plan: plan.svg":                                                          "give --positions",
		"floor-plan-extent: [0, 0, 1, 1]":                                               "give --floor-plan",
		"positions: rooms.csv, floor-plan: gone.png":                                    "gone.png",
		"positions: rooms.csv, floor-plan: rooms.csv":                                   "no PNG, JPEG or SVG",
		"positions: towns.csv, floor-plan: plan.svg":                                    "give --floor-plan-extent",
		"positions: rooms.csv, floor-plan: plan.svg, floor-plan-extent: [10, 0, 20, 9]": "no position lies on the picture",
	} {
		if _, err := loadBesidePlan(t, "defaults: {"+settings+"}"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", settings, err, want)
		}
	}
}
