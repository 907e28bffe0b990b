package linalg

//go:generate go run -C ../tools/asmgen . -out ../../linalg/kernels_amd64.s -stubs ../../linalg/kernels_amd64.go -pkg linalg

// instructionSet selects an implementation of the three inner loops: tile, reflect and rotate.
// The vector sets give the same bits; portable code rounds twice where Go does not fuse x·y + z.
type instructionSet int

const (
	portable instructionSet = iota
	avx2
	avx512
)

// kernel is the best set that this processor runs.
var kernel = detectKernel()

const (
	tileRows       = 6
	maxTileColumns = 32
)

func (s instructionSet) tileColumns() int {
	if s == avx512 {
		return maxTileColumns
	}
	return 8
}

// tile is a product of at most tileRows by tileColumns entries: C ← alpha·A·B + beta·C,
// where A(i,p) is a[i·aRow + p·aStep], B(p,j) is b[p·bStep + j] and C(i,j) is c[i·cRow + j].
type tile struct {
	a, b, c                  []float64
	aRow, aStep, bStep, cRow int
	rows, columns, depth     int
	alpha, beta              float64
}

// multiplyPortably works on two rows and four columns at a time, whose sums fit in registers.
func (t *tile) multiplyPortably() {
	for i := 0; i < t.rows; i += 2 {
		rows := min(2, t.rows-i)
		j := 0
		for ; j+4 <= t.columns; j += 4 {
			sums := t.sumBlock(i, i+rows-1, j)
			for r := range rows {
				for s, sum := range sums[r] {
					t.store(i+r, j+s, sum)
				}
			}
		}
		for ; j < t.columns; j++ {
			for r := range rows {
				t.store(i+r, j, t.sumEntry(i+r, j))
			}
		}
	}
}

func (t *tile) sumBlock(upperRow, lowerRow, column int) [2][4]float64 {
	var u0, u1, u2, u3, l0, l1, l2, l3 float64
	upper, lower, b := t.a[upperRow*t.aRow:], t.a[lowerRow*t.aRow:], t.b[column:]
	for p := range t.depth {
		u, l, row := upper[p*t.aStep], lower[p*t.aStep], (*[4]float64)(b[p*t.bStep:])
		u0, u1, u2, u3 = u0+u*row[0], u1+u*row[1], u2+u*row[2], u3+u*row[3]
		l0, l1, l2, l3 = l0+l*row[0], l1+l*row[1], l2+l*row[2], l3+l*row[3]
	}
	return [2][4]float64{{u0, u1, u2, u3}, {l0, l1, l2, l3}}
}

func (t *tile) sumEntry(row, column int) float64 {
	sum := 0.0
	for p := range t.depth {
		sum += t.a[row*t.aRow+p*t.aStep] * t.b[p*t.bStep+column]
	}
	return sum
}

func (t *tile) store(row, column int, sum float64) {
	entry, kept := &t.c[row*t.cRow+column], 0.0
	if t.beta != 0 {
		kept = float64(t.beta * *entry)
	}
	*entry = kept + t.alpha*sum
}

// reflectPortably subtracts x[i]·v + y[i]·w from each row i, and sets sum to Σ u[i]·(new row i).
func reflectPortably(strip []stripRow, x, y, u []float64, v, w, sum *stripRow) {
	*sum = stripRow{}
	for i := range strip {
		row, xi, yi, ui := &strip[i], x[i], y[i], u[i]
		for j := range row {
			row[j] = row[j] - xi*v[j] - yi*w[j]
			sum[j] += ui * row[j]
		}
	}
}

// rotatePortably turns each pair of neighbouring rows, from the last pair to the first.
func rotatePortably(strip []stripRow, rotations []rotation) {
	for i, r := range rotations {
		upper, lower := &strip[len(strip)-2-i], &strip[len(strip)-1-i]
		for j := range upper {
			upper[j], lower[j] = float64(r.cos*upper[j])-r.sin*lower[j], float64(r.sin*upper[j])+r.cos*lower[j]
		}
	}
}
