package arrowipc

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/ipc"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// Columns says what the fields of a schema hold.
func Columns(schema *arrow.Schema) []table.Column {
	columns := make([]table.Column, schema.NumFields())
	for i, field := range schema.Fields() {
		columns[i] = describe(field.Type)
		if scale, ok := pandasPeriod(field.Metadata); ok && columns[i].Whole {
			columns[i].Kind, columns[i].Scale = table.Time, scale
		}
		columns[i].Name = field.Name
	}
	return columns
}

func describe(typ arrow.DataType) table.Column {
	timeIn := func(unit time.Duration, part table.Part) table.Column {
		return table.Column{Kind: table.Time, Whole: true, Scale: clock.Scale{Unit: unit}, Part: part}
	}
	switch t := typ.(type) {
	case *arrow.DictionaryType:
		return describe(t.ValueType)
	case arrow.ExtensionType:
		return describe(t.StorageType())
	case *arrow.Date32Type:
		return timeIn(clock.Day, table.DateOnly)
	case *arrow.Date64Type:
		return timeIn(time.Millisecond, table.DateOnly)
	case *arrow.Time32Type:
		return timeIn(t.Unit.Multiplier(), table.TimeOfDay)
	case *arrow.Time64Type:
		return timeIn(t.Unit.Multiplier(), table.TimeOfDay)
	case *arrow.TimestampType:
		return timeIn(t.Unit.Multiplier(), table.Instant)
	case *arrow.DurationType:
		return timeIn(t.Unit.Multiplier(), table.Instant)
	case *arrow.StringType, *arrow.LargeStringType, *arrow.StringViewType:
		return table.Column{Kind: table.Text}
	case arrow.NestedType:
		return table.Column{Kind: table.Nested}
	}
	if id := typ.ID(); arrow.IsInteger(id) || arrow.IsFloating(id) || arrow.IsDecimal(id) || id == arrow.FLOAT16 || id == arrow.BOOL || id == arrow.NULL {
		return table.Column{Kind: table.Number, Whole: arrow.IsInteger(id)}
	}
	return table.Column{Kind: table.Other}
}

// pandasPeriod reads the type of pandas whose integers count periods from the one that holds 1 January 1970.
func pandasPeriod(metadata arrow.Metadata) (clock.Scale, bool) {
	name, _ := metadata.GetValue(ipc.ExtensionTypeKeyName)
	text, _ := metadata.GetValue(ipc.ExtensionMetadataKeyName)
	var details struct {
		Freq string `json:"freq"`
	}
	if name != "pandas.period" || json.Unmarshal([]byte(text), &details) != nil {
		return clock.Scale{}, false
	}
	// A multiple, as in 15min, leaves the count in the plain unit.
	unit, anchor, _ := strings.Cut(strings.TrimLeft(details.Freq, "0123456789"), "-")
	switch unit {
	case "Y", "A":
		return clock.Scale{Months: 12}, true
	case "Q":
		return clock.Scale{Months: 3}, true
	case "M":
		return clock.Scale{Months: 1}, true
	case "W":
		// Week 1 ends on the anchor's first day from Sunday 4 January 1970 on.
		end := max(slices.Index([]string{"SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"}, anchor), 0)
		return clock.Scale{Unit: 7 * clock.Day, Epoch: float64(10-end) / 7, Round: clock.Day}, true
	}
	// The capitals are the names before pandas 2.2.
	older := map[string]string{"T": "min", "L": "ms", "U": "us", "N": "ns"}
	if name, ok := older[unit]; ok {
		unit = name
	}
	return clock.Scale{Unit: table.Unit(unit)}, table.Unit(unit) != 0
}
