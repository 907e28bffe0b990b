package reversible

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"
)

const (
	// newLinks is how many pairs may join the free set at a node in one iteration.
	newLinks = 6
	// crowd is the number of links past which a node takes only a pair that
	// stands clearEntry standard errors from zero. Among independent sensors
	// half of all pairs would otherwise get a minute weight.
	crowd      = 12
	clearEntry = 3
	// Coordinate descent ends when a sweep gains this share of the total, or after maxSweeps.
	sweepGain = 0.003
	maxSweeps = 30
)

type pair struct{ i, j int }

// block is the curvature in P_ii, P_jj and P_ij. The three move together, as
// a link alone would disturb the slowest modes, where curvature is greatest.
type block struct {
	// ii, ij and jj invert the curvature in the two diagonal entries.
	ii, ij, jj float64
	// followI and followJ are their best moves per unit move of the link, and
	// link is the curvature along that direction.
	followI, followJ, link float64
}

func (c *curvature) block(i, j int) block {
	xi, yi := c.x.RawRowView(i), c.y.RawRowView(i)
	xjj, yjj := c.x.At(j, j), c.y.At(j, j)
	ii, jj, ij := xi[i]*yi[i], xjj*yjj, xi[j]*yi[j]
	withI, withJ := xi[i]*yi[j]+xi[j]*yi[i], xjj*yi[j]+xi[j]*yjj
	scale := 1 / (ii*jj*(1+ridge) - ij*ij)
	b := block{ii: jj * scale, ij: -ij * scale, jj: ii * scale}
	b.followI, b.followJ = -(b.ii*withI + b.ij*withJ), -(b.ij*withI + b.jj*withJ)
	alone := xi[i]*yjj + xjj*yi[i] + 2*ij
	b.link = max(alone+b.followI*withI+b.followJ*withJ, 1e-14*alone)
	return b
}

// pull is the gradient along the link's direction.
func (b block) pull(atI, atJ, atLink float64) float64 {
	return atLink + b.followI*atI + b.followJ*atJ
}

// freePairs returns the links of p and the absent ones that promise most.
func (c *curvature) freePairs(p *point) []pair {
	n := p.moments.sensors
	type candidate struct {
		pair
		gain float64
	}
	var free []pair
	var candidates []candidate
	links := make([]int, n)
	for i := range n {
		for j := range i {
			if p.at[i*n+j] != 0 {
				free = append(free, pair{i, j})
				links[i]++
				links[j]++
				continue
			}
			b := c.block(i, j)
			if pull := b.pull(p.gradient[i*n+i], p.gradient[j*n+j], 2*p.gradient[i*n+j]); pull > 0 {
				candidates = append(candidates, candidate{pair{i, j}, p.moments.rows * pull * pull / b.link})
			}
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int {
		if a.gain != b.gain {
			return cmp.Compare(b.gain, a.gain)
		}
		return cmp.Or(a.i-b.i, a.j-b.j)
	})
	joined := make([]int, n)
	for _, next := range candidates {
		takes := func(node int) bool {
			return joined[node] < newLinks && (links[node]+joined[node] < crowd || next.gain > clearEntry*clearEntry)
		}
		if takes(next.i) || takes(next.j) {
			free = append(free, next.pair)
			joined[next.i]++
			joined[next.j]++
		}
	}
	return free
}

// descent minimises ⟨G, E⟩ + tr(E·X·E·Y)/2 subject to P + E ≤ 0 off the diagonal.
type descent struct {
	*curvature
	n                  int
	at, gradient, step parameters
	// product is E·Y.
	product []float64
}

// newtonStep returns the step from at that the curvature predicts to be best.
func (c *curvature) newtonStep(at, gradient parameters, free []pair) parameters {
	n, _ := c.x.Dims()
	d := descent{c, n, at, gradient, newParameters(n), make([]float64, n*n)}
	blocks := make([]block, len(free))
	for k, link := range free {
		blocks[k] = c.block(link.i, link.j)
	}
	total := 0.0
	for range maxSweeps {
		gain := 0.0
		for i := range n {
			gain += d.moveNode(i)
		}
		for k, link := range free {
			gain += d.moveLink(link.i, link.j, blocks[k])
		}
		if total += gain; !(gain > sweepGain*total) {
			break
		}
	}
	_, byScale := gradient.split(n)
	_, scaleStep := d.step.split(n)
	addScaled(scaleStep, -1, entries(c.scales.Solve(mat.NewDense(n, 1, byScale))))
	return d.step
}

// moveNode minimises over P_ii and returns the gain.
func (d *descent) moveNode(i int) float64 {
	n := d.n
	slope := d.gradient[i*n+i]
	for k, x := range d.x.RawRowView(i) {
		slope += x * d.product[k*n+i]
	}
	move := -slope / (d.x.At(i, i) * d.y.At(i, i))
	d.step[i*n+i] += move
	addScaled(d.product[i*n:(i+1)*n], move, d.y.RawRowView(i))
	return -move * slope / 2
}

// moveLink minimises over P_ii, P_jj and P_ij, and returns the gain.
func (d *descent) moveLink(i, j int, b block) float64 {
	n := d.n
	atI, atJ, atLink := d.gradient[i*n+i], d.gradient[j*n+j], 2*d.gradient[i*n+j]
	xj := d.x.RawRowView(j)[:n]
	for k, xi := range d.x.RawRowView(i)[:n] {
		left, right := d.product[k*n+i], d.product[k*n+j]
		atI += xi * left
		atJ += xj[k] * right
		atLink += xi*right + xj[k]*left
	}
	pull := b.pull(atI, atJ, atLink)
	step := min(d.step[i*n+j]-pull/b.link, -d.at[i*n+j])
	move := step - d.step[i*n+j]
	if move == 0 {
		return 0
	}
	ownI, ownJ := -(b.ii*atI + b.ij*atJ), -(b.ij*atI + b.jj*atJ)
	moveI, moveJ := ownI+b.followI*move, ownJ+b.followJ*move
	d.step[i*n+j], d.step[j*n+i] = step, step
	d.step[i*n+i] += moveI
	d.step[j*n+j] += moveJ
	rowI, rowJ, yj := d.product[i*n:][:n], d.product[j*n:][:n], d.y.RawRowView(j)[:n]
	for k, yi := range d.y.RawRowView(i)[:n] {
		rowI[k] += moveI*yi + move*yj[k]
		rowJ[k] += move*yi + moveJ*yj[k]
	}
	return -(ownI*atI+ownJ*atJ)/2 - move*(pull+b.link*move/2)
}
