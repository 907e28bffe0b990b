package publish_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/topowatch/topowatch/publish"
)

// submatches returns the matches of an expression, with their groups, in the files that the patterns name.
func submatches(t *testing.T, expression string, patterns ...string) (matches [][]string) {
	t.Helper()
	for _, pattern := range patterns {
		paths, err := filepath.Glob(pattern)
		if err != nil {
			t.Fatal(err)
		}
		for _, path := range paths {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			matches = append(matches, regexp.MustCompile(expression).FindAllStringSubmatch(string(text), -1)...)
		}
	}
	return matches
}

func TestTheCatalogueHasEveryCodeOnce(t *testing.T) {
	var declared, listed []publish.Code
	for _, match := range submatches(t, `\w+ +Code += "(\w+)"`, "*.go") {
		declared = append(declared, publish.Code(match[1]))
	}
	for _, entry := range publish.Catalogue() {
		listed = append(listed, entry.Code)
	}
	if slices.Sort(declared); len(declared) == 0 || !slices.Equal(declared, slices.Sorted(slices.Values(listed))) {
		t.Errorf("declared %v, listed %v", declared, listed)
	}
}

func TestTheDocsAgreeWithTheCatalogue(t *testing.T) {
	const row = "(?m)^\\| `(\\w+)` \\|.*$"
	rows := submatches(t, row, "../docs/diagnostics.md", "../docs/repairs.md")
	for _, entry := range publish.Catalogue() {
		if !slices.ContainsFunc(rows, func(row []string) bool {
			return row[1] == string(entry.Code) && strings.Contains(row[0], string(entry.Severity)) && strings.Contains(row[0], entry.Remedy)
		}) {
			t.Errorf("no row has %+v", entry)
		}
	}
	for _, row := range submatches(t, row, "../docs/diagnostics.md") {
		if publish.Code(row[1]).Entry().Remedy == "" {
			t.Errorf("the catalogue lacks %s", row[1])
		}
	}
}
