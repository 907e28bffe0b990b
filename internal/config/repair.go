package config

import "github.com/topowatch/topowatch/ingest"

// Repairs holds the settings of the repair stage.
type Repairs struct{}

func (Repairs) resolve() ingest.RepairConfig { return ingest.RepairConfig{} }
