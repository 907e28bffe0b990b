package layouts

import (
	"bytes"

	"github.com/topowatch/topowatch/ingest/internal/delimited"
)

// IsNDBC recognises the files of the National Data Buoy Center, whose older ones lack the # and the minute.
func IsNDBC(head []byte) bool {
	words := bytes.Fields(head[:min(len(head), 32)])
	return len(words) > 3 && bytes.HasSuffix(words[0], []byte("YY")) && string(words[1]) == "MM" && string(words[2]) == "DD"
}

// NDBC fills a field with nines for no value. Fewer nines may be a reading: 99 degrees, or 999.0 hPa.
func NDBC() delimited.Dialect {
	return delimited.Dialect{Delimiter: ' ', Codes: func(name string) []float64 {
		switch name {
		case "YY", "YYYY":
			return nil
		case "PRES", "BAR":
			return []float64{9999}
		case "WDIR", "WD", "MWD", "DIR", "GDR":
			return []float64{999}
		case "WSPD", "GST", "WVHT", "DPD", "APD", "VIS", "PTDY", "TIDE":
			return []float64{99, 999}
		}
		return []float64{999, 9999}
	}}
}
