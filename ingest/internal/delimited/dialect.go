package delimited

// Dialect is what is known about a text in advance. The zero value leaves all to be found out.
type Dialect struct {
	// Delimiter separates the fields, and Names stands in for a header that the text lacks.
	Delimiter byte
	Names     []string
	// Rename may change the header's names. A column that it gives no name is left out.
	Rename func(names []string)
	// Codes returns the numbers that stand for no value in a column.
	Codes func(name string) []float64
	// Ragged lets a row leave off its last fields, or have more than the header.
	Ragged bool
	// Multiples lets K, Mil and Bil scale numbers that have no unit.
	Multiples bool
}
