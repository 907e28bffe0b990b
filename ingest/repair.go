package ingest

// RepairConfig says which repairs the readings get. The zero value gives all.
type RepairConfig struct{}

// Validate returns the first reason for which the settings cannot be used.
func (RepairConfig) Validate() error { return nil }
