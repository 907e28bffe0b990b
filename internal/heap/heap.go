// Package heap readies the heap for the command fit, as a side effect of its import.
//
// It imports neither os nor fmt, so that it is initialised before the libraries, while a collection
// has nothing to scan. Their tables would otherwise set one off, which costs a tenth of a small fit.
package heap
