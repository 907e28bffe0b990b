package config

import (
	"errors"
	"fmt"

	"github.com/topowatch/topowatch/publish"
)

// parsePositions reads the places of nodes. A row whose coordinates are both empty has none.
func parsePositions(text []byte) (map[string]publish.Position, error) {
	names := []string{"name", "node", "sensor", "id"}
	s, err := parseSheet(text, names...)
	if err != nil && !errors.Is(err, errNoHeader) {
		return nil, err
	}
	name, first, second := s.column(names...), s.column("lat", "latitude"), s.column("lon", "lng", "long", "longitude")
	onGlobe := first >= 0 && second >= 0
	if !onGlobe {
		first, second = s.column("x"), s.column("y")
	}
	if first < 0 || second < 0 || len(s.rows) == 0 {
		return nil, fmt.Errorf("%w %q or %q, and a row for each node", errNoHeader, "name,lat,lon", "name,x,y")
	}
	positions := map[string]publish.Position{}
	for _, row := range s.rows {
		if row[first]+row[second] == "" {
			continue
		}
		if _, repeated := positions[row[name]]; repeated {
			return nil, fmt.Errorf("%q has two rows; keep one", row[name])
		}
		a, err := s.number(row, name, first)
		if err != nil {
			return nil, err
		}
		b, err := s.number(row, name, second)
		if err != nil {
			return nil, err
		}
		if positions[row[name]] = (publish.Position{X: &a, Y: &b}); onGlobe {
			positions[row[name]] = publish.Position{Lat: &a, Lon: &b}
		}
	}
	return positions, nil
}
