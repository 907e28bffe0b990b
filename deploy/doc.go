// Package deploy holds the files that run topowatch in containers, and the tests that keep
// them in step with the program. It has no code of its own; see docs/deploy.md.
package deploy

//go:generate go run -C ../internal/tools/dashgen . ../../../deploy/grafana/dashboards
