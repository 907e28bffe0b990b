package layouts

import (
	"bytes"

	"github.com/topowatch/topowatch/ingest/internal/delimited"
)

// IsAmeriFlux recognises the half-hourly and hourly files of AmeriFlux and FLUXNET.
func IsAmeriFlux(head []byte) bool {
	return bytes.HasPrefix(bytes.TrimPrefix(firstLine(head), []byte(`"`)), []byte("TIMESTAMP_START"))
}

// AmeriFlux has one code for no value.
func AmeriFlux() delimited.Dialect {
	return delimited.Dialect{Codes: func(string) []float64 { return []float64{-9999} }}
}
