package config

import (
	"strings"

	"github.com/topowatch/topowatch/ingest"
)

// Repairs holds the settings of the repair stage.
type Repairs struct {
	Missing  Numbers `group:"Samples" yaml:"missing" placeholder:"NUMBER" help:"Numbers that mean no value, besides those that are found, as in --missing=-99,85."`
	NoRepair Names   `group:"Samples" yaml:"no-repair" placeholder:"NAME" help:"Repairs to leave undone: all, or any of codes, outliers, frozen, clipped, lines, idle, held, units, zeros, wraps, totals, slow, computed, clocks and rates."`
}

func (r Repairs) repairs() ingest.RepairConfig {
	config := ingest.RepairConfig{Codes: r.Missing}
	for _, name := range r.NoRepair {
		config.Skip = append(config.Skip, strings.TrimSpace(name))
	}
	return config
}
