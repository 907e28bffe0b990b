package table

import (
	"slices"
	"strings"
)

// Match returns the names that some pattern selects, in their own order. A
// pattern that is itself among the names selects that one alone.
func Match(patterns, names []string) []string {
	var exact, wild, matched []string
	for _, pattern := range patterns {
		if strings.Contains(pattern, "*") && !slices.Contains(names, pattern) {
			wild = append(wild, pattern)
		} else {
			exact = append(exact, pattern)
		}
	}
	for _, name := range names {
		if slices.Contains(exact, name) || MatchesAny(wild, name) {
			matched = append(matched, name)
		}
	}
	return matched
}

// MatchesAny reports whether a name fits one of the patterns.
func MatchesAny(patterns []string, name string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool { return matches(pattern, name) })
}

// matches lets * stand for any text. Unlike path.Match it gives no meaning to
// brackets, slashes or question marks, which the names of columns often have.
func matches(pattern, name string) bool {
	part, pattern, wild := strings.Cut(pattern, "*")
	name, ok := strings.CutPrefix(name, part)
	if !wild || !ok {
		return ok && name == ""
	}
	for {
		if part, pattern, wild = strings.Cut(pattern, "*"); !wild {
			return strings.HasSuffix(name, part)
		}
		if _, name, ok = strings.Cut(name, part); !ok {
			return false
		}
	}
}
