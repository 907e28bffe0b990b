package layouts

import (
	"bytes"

	"github.com/topowatch/topowatch/ingest/internal/delimited"
)

// IsGrafana recognises the download of a panel, with or without its hint for Excel.
func IsGrafana(head []byte) bool {
	if bytes.HasPrefix(head, []byte("sep=")) {
		_, head, _ = bytes.Cut(head, []byte("\n"))
	}
	return bytes.HasPrefix(head, []byte(`"Time","`)) || bytes.HasPrefix(head, []byte(`"Time";"`))
}

// Grafana shortens even numbers without a unit, as in 1.2 K.
func Grafana() delimited.Dialect { return delimited.Dialect{Multiples: true} }
