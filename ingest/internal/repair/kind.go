package repair

import (
	"fmt"
	"slices"
	"strings"
)

// Kind says what was done to a value.
type Kind uint8

// The kinds. Those from Slow on are carried out by the grid or on the window, and mark no value.
const (
	None Kind = iota
	Missing
	Code
	Outlier
	Frozen
	Clipped
	Line
	Idle
	Held
	Unit
	Zero
	Wrap
	Total
	Slow
	Computed
	Clock
	Rate
)

var names = [...]string{
	"none", "missing", "codes", "outliers", "frozen", "clipped", "lines", "idle", "held", "units", "zeros", "wraps", "totals",
	"slow", "computed", "clocks", "rates",
}

// String returns the name under which the repair is turned off.
func (k Kind) String() string { return names[k] }

// Set is a set of kinds.
type Set uint32

// Has reports whether the set holds a kind.
func (s Set) Has(k Kind) bool { return s>>k&1 != 0 }

// ParseSet reads names of repairs, or "all".
func ParseSet(list []string) (set Set, err error) {
	for _, name := range list {
		switch k := slices.Index(names[:], name); {
		case name == "all":
			set = ^Set(0)
		case k >= int(Code):
			set |= 1 << k
		default:
			return 0, fmt.Errorf("there is no repair %q; the choices are all, %s", name, strings.Join(names[Code:], ", "))
		}
	}
	return set, nil
}
