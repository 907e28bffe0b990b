package table

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/ingest/internal/clock"
)

// Block is a run of rows. In the wide form each has a value for every channel.
// In the long form each has one value, of the channel that Labels gives.
type Block struct {
	Channels []string
	Times    []int64
	Values   []float64
	Labels   []int
	Long     bool

	// A block that comes straight from a reader is wide, with the slots of its
	// Layout as channels. The last of them hold positions in Dictionaries.
	Layout       *Layout
	Dictionaries []Dictionary
	// Word is an example of what [Word] stands for, or empty if no value is one.
	Word string
}

// Width returns the number of values in a row.
func (b *Block) Width() int {
	if b.Long {
		return 1
	}
	return len(b.Channels)
}

// Truncate keeps the first rows.
func (b *Block) Truncate(rows int) {
	b.Times, b.Values = b.Times[:rows], b.Values[:rows*b.Width()]
	if b.Long {
		b.Labels = b.Labels[:rows]
	}
}

// Extend adds rows whose contents are undefined, and returns their times and values.
func (b *Block) Extend(rows int) ([]int64, []float64) {
	had, width := len(b.Times), b.Width()
	b.Times, b.Values = slices.Grow(b.Times, rows), slices.Grow(b.Values, rows*width)
	if b.Long {
		b.Labels = slices.Grow(b.Labels, rows)
	}
	b.Truncate(had + rows)
	return b.Times[had:], b.Values[had*width:]
}

// AppendRow adds row i of src, which has the same form.
func (b *Block) AppendRow(src *Block, i int) {
	width := src.Width()
	b.Times = append(b.Times, src.Times[i])
	b.Values = append(b.Values, src.Values[i*width:(i+1)*width]...)
	if src.Long {
		b.Labels = append(b.Labels, src.Labels[i])
	}
}

// DropUntimed removes the rows without a time, and returns how many there were.
func (b *Block) DropUntimed() int {
	if !slices.Contains(b.Times, clock.None) {
		return 0
	}
	all := *b
	b.Truncate(0)
	for i, t := range all.Times {
		if t != clock.None {
			b.AppendRow(&all, i)
		}
	}
	return len(all.Times) - len(b.Times)
}

// Widen fills dst with rows of a long block, starting at row from, as far as
// they fit maxValues. Successive values with one time share a row. It returns
// the first row not taken.
func (b *Block) Widen(dst *Block, from, maxValues int) int {
	dst.Channels = b.Channels
	dst.Truncate(0)
	var row []float64
	for i := from; i < len(b.Times); i++ {
		if math.IsNaN(b.Values[i]) {
			continue
		}
		if row == nil || b.Times[i] != dst.Times[len(dst.Times)-1] || !math.IsNaN(row[b.Labels[i]]) {
			if row != nil && len(dst.Values)+len(row) > maxValues {
				return i
			}
			var times []int64
			times, row = dst.Extend(1)
			times[0] = b.Times[i]
			for j := range row {
				row[j] = math.NaN()
			}
		}
		row[b.Labels[i]] = b.Values[i]
	}
	return len(b.Times)
}

// Clone returns a copy that outlives the call in which the block was passed.
func (b *Block) Clone() *Block {
	kept := *b
	kept.Times, kept.Values, kept.Labels = slices.Clone(b.Times), slices.Clone(b.Values), slices.Clone(b.Labels)
	return &kept
}

// wordBits is a NaN that no calculation gives.
const wordBits = 0x7ff8_0000_776f_7264

// Word stands for a word or a code in a column of numbers, until it has been counted.
func Word() float64 { return math.Float64frombits(wordBits) }

// IsWord reports whether a value is [Word].
func IsWord(v float64) bool { return math.Float64bits(v) == wordBits }

// maxDictionary bounds the memory for a column of free text.
const maxDictionary = 1 << 16

// Dictionary numbers the texts of a column in order of first appearance.
type Dictionary struct {
	Texts   []string
	numbers map[string]int
}

// Number returns the position of a text, or NaN if there is no room for it.
func (d *Dictionary) Number(text []byte) float64 {
	text = text[:min(len(text), MaxNameBytes+1)]
	number, known := d.numbers[string(text)]
	if !known {
		if number = len(d.Texts); number == maxDictionary {
			return math.NaN()
		}
		if d.numbers == nil {
			d.numbers = make(map[string]int)
		}
		d.Texts = append(d.Texts, string(text))
		d.numbers[d.Texts[number]] = number
	}
	return float64(number)
}
