package config

import (
	"errors"
	"fmt"

	"github.com/topowatch/topowatch/track"
)

// parseTable reads a matrix with a row for each sensor.
func parseTable(text []byte) (*track.Table, error) {
	s, err := parseSheet(text, "sensor")
	if errors.Is(err, errNoHeader) || err == nil && (s.column("sensor") > 0 || len(s.rows) == 0) {
		err = fmt.Errorf("%w %q and a row for each sensor", errNoHeader, "sensor,<name>,…")
	}
	if err != nil {
		return nil, err
	}
	table := &track.Table{Columns: s.header[1:]}
	for _, row := range s.rows {
		values := make([]float64, len(table.Columns))
		for j := range values {
			if values[j], err = s.number(row, 0, j+1); err != nil {
				return nil, err
			}
		}
		table.Sensors, table.Values = append(table.Sensors, row[0]), append(table.Values, values)
	}
	return table, nil
}
