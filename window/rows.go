package window

import (
	"iter"
	"math"
	"slices"
	"sort"
	"sync"
)

const pageRows = 64

// rowStore is a queue of rows in small pages, which are reused so that a
// sliding window makes no garbage.
type rowStore struct {
	pages []*page
	spare []*page
	count int
	// oldest is the first index that is still wanted; the first page may hold earlier ones.
	oldest int64
	// gone, if it is set, counts the marks of the pages that have been let go.
	gone *Tally
}

type page struct {
	width   int
	indices []int64
	values  []float64
	// marks follows values. It is empty while they are all unmarked.
	marks []Mark
}

// mark gives the page its marks.
func (p *page) mark() []Mark {
	if len(p.marks) == 0 {
		p.marks = append(p.marks, make([]Mark, pageRows*p.width)...)
	}
	return p.marks
}

func (s *rowStore) push(index int64, values []float64, marks []Mark) {
	last := len(s.pages) - 1
	if last < 0 || len(s.pages[last].indices) == pageRows || s.pages[last].width != len(values) {
		s.pages = append(s.pages, s.newPage(len(values)))
		last++
	}
	p := s.pages[last]
	if marks != nil {
		copy(p.mark()[len(p.values):], marks[:len(values)])
	}
	p.indices = append(p.indices, index)
	p.values = append(p.values, values...)
	s.count++
}

func (s *rowStore) newPage(width int) *page {
	p := &page{}
	if last := len(s.spare) - 1; last >= 0 {
		p, s.spare = s.spare[last], s.spare[:last]
	}
	p.width, p.marks = width, p.marks[:0]
	p.indices = slices.Grow(p.indices[:0], pageRows)
	p.values = slices.Grow(p.values[:0], pageRows*width)
	return p
}

// forget lets go of the rows before index.
func (s *rowStore) forget(index int64) {
	s.oldest = index
	for len(s.pages) > 0 && s.pages[0].indices[len(s.pages[0].indices)-1] < index {
		if s.gone != nil {
			s.gone.add(s.pages[0], 0, index)
		}
		s.count -= len(s.pages[0].indices)
		s.spare = append(s.spare, s.pages[0])
		s.pages = s.pages[1:]
	}
}

// pagesOf returns the pages that hold the rows from ≤ index < to.
func (s *rowStore) pagesOf(from, to int64) []*page {
	first := sort.Search(len(s.pages), func(i int) bool { return s.pages[i].indices[len(s.pages[i].indices)-1] >= from })
	end := max(first, sort.Search(len(s.pages), func(i int) bool { return s.pages[i].indices[0] >= to }))
	return s.pages[first:end]
}

// indexAfter skips whole pages from an index on, until it has passed at least
// so many rows. It returns the next index, and the number passed.
func (s *rowStore) indexAfter(from int64, rows int) (next int64, passed int) {
	pages := s.pagesOf(from, math.MaxInt64)
	for ; passed < rows; pages = pages[1:] {
		passed += len(pages[0].indices)
	}
	return pages[0].indices[0], passed
}

func (s *rowStore) span(from, to int64) iter.Seq2[int64, []float64] {
	return func(yield func(int64, []float64) bool) {
		from := max(from, s.oldest)
		for _, p := range s.pagesOf(from, to) {
			for i, index := range p.indices {
				if index >= from && index < to && !yield(index, p.values[i*p.width:(i+1)*p.width]) {
					return
				}
			}
		}
	}
}

// copyTo fills t with the rows from ≤ index < to: with the given channels, or with all if that is nil.
func (s *rowStore) copyTo(t *table, from, to int64, channels []int) {
	pages := s.pagesOf(max(from, s.oldest), to)
	if t.width = len(channels); channels == nil {
		for _, p := range pages {
			t.width = max(t.width, p.width)
		}
	}
	t.indices = slices.Grow(t.indices[:0], len(pages)*pageRows)
	t.values = slices.Grow(t.values[:0], len(pages)*pageRows*t.width)
	for index, values := range s.span(from, to) {
		if t.indices = append(t.indices, index); channels == nil {
			t.values = append(t.values, values...)
		}
		for _, channel := range channels {
			if channel < len(values) {
				t.values = append(t.values, values[channel])
			}
		}
		for len(t.values) < len(t.indices)*t.width {
			t.values = append(t.values, math.NaN())
		}
	}
}

// table is a working copy of a span's rows, which cleaning may change.
type table struct {
	width   int
	indices []int64
	values  []float64
	// incomplete marks the rows that still lack a value.
	incomplete []bool
	scratch    []float64
}

// tables shares workspace between windows, since few of them are measured at once.
var tables = sync.Pool{New: func() any { return new(table) }}

func (t *table) rows() int { return len(t.indices) }

func (t *table) row(k int) []float64 { return t.values[k*t.width : (k+1)*t.width] }

// column returns the depth rows from k on, as one Hankel column.
func (t *table) column(k, depth int) []float64 { return t.values[k*t.width : (k+depth)*t.width] }

// follows reports whether row k comes right after row k−1 on the grid.
func (t *table) follows(k int) bool {
	return k > 0 && k < t.rows() && t.indices[k] == t.indices[k-1]+1
}
