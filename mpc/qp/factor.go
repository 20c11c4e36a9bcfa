package qp

import "math"

// factor is the factorisation LQ of k linearly independent unit rows, with L
// lower triangular and the rows of Q orthonormal. LLᵀ is their Gram matrix.
type factor struct {
	n, k     int
	l        []float64 // row stride n; row k is the candidate's
	q        []float64 // row stride n; row k is the candidate's
	inverse  []float64 // reciprocals of the diagonal of L
	qv       []float64 // Qv, for the v of the present solve
	scratch  []float64
	removals int // since the factors were last empty
}

func newFactor(n int) factor {
	return factor{
		n: n, l: make([]float64, (n+1)*n), q: make([]float64, (n+1)*n),
		inverse: make([]float64, n), qv: make([]float64, n), scratch: make([]float64, n),
	}
}

func (f *factor) reset() { f.k, f.removals = 0, 0 }

func (f *factor) rowQ(i int) []float64 { return f.q[i*f.n:][:f.n] }

// propose makes the unit row m the candidate and returns its distance from the
// span of the factored rows. It is Gram–Schmidt, repeated once when cancellation
// calls for it (Daniel, Gragg, Kaufman and Stewart, 1976).
func (f *factor) propose(m []float64) float64 {
	l, q := f.l[f.k*f.n:][:f.k], f.rowQ(f.k)
	mulRows(l, f.q, m)
	if f.k == f.n {
		return 0
	}
	copy(q, m)
	subRows(q, f.q, l)
	distance := norm(q)
	if distance < math.Sqrt2/2 {
		again := f.scratch[:f.k]
		mulRows(again, f.q, q)
		subRows(q, f.q, again)
		axpy(l, 1, again)
		distance = norm(q)
	}
	return distance
}

// combination sets alpha to the weights with which the factored rows come
// nearest to the candidate.
func (f *factor) combination(alpha []float64) {
	copy(alpha[:f.k], f.l[f.k*f.n:])
	f.solveTransposed(alpha)
}

// accept appends the candidate, given the distance that propose returned.
func (f *factor) accept(distance float64, v []float64) {
	k, q := f.k, f.rowQ(f.k)
	f.l[k*f.n+k], f.inverse[k] = distance, 1/distance
	scale(q, f.inverse[k])
	f.qv[k] = dot(q, v)
	f.k++
}

// remove deletes row at and restores the triangle with Givens rotations.
func (f *factor) remove(at int) {
	n := f.n
	f.k--
	f.removals++
	for i := at; i < f.k; i++ {
		copy(f.l[i*n:][:i+2], f.l[(i+1)*n:])
	}
	for i := at; i < f.k; i++ {
		a, b := f.l[i*n+i], f.l[i*n+i+1]
		r := math.Sqrt(a*a + b*b) // both are at most 1, and b is a pivot above leastDistance
		f.l[i*n+i], f.inverse[i] = r, 1/r
		c, s := a*f.inverse[i], b*f.inverse[i]
		for j := i + 1; j < f.k; j++ {
			pair := f.l[j*n+i:][:2]
			pair[0], pair[1] = c*pair[0]+s*pair[1], c*pair[1]-s*pair[0]
		}
		rotate(f.rowQ(i), f.rowQ(i+1), c, s)
		f.qv[i], f.qv[i+1] = c*f.qv[i]+s*f.qv[i+1], c*f.qv[i+1]-s*f.qv[i]
	}
}

// solve overwrites the first k values of x with L⁻¹x.
func (f *factor) solve(x []float64) {
	for i := range f.k {
		x[i] = (x[i] - dot(x[:i], f.l[i*f.n:])) * f.inverse[i]
	}
}

// solveTransposed overwrites the first k values of x with L⁻ᵀx.
func (f *factor) solveTransposed(x []float64) {
	for i := f.k - 1; i >= 0; i-- {
		x[i] *= f.inverse[i]
		axpy(x, -x[i], f.l[i*f.n:][:i])
	}
}

// dual sets mu to the multipliers of
//
//	minimise ½‖w + v‖² subject to LQw = b
//
// given qv = Qv. It overwrites b with L⁻¹b, which is what primal takes.
func (f *factor) dual(mu, b, qv []float64) {
	f.solve(b)
	for i := range f.k {
		mu[i] = -(b[i] + qv[i])
	}
	f.solveTransposed(mu)
}

// primal sets w to the minimiser of the problem of dual, given y = L⁻¹b.
func (f *factor) primal(w, y, qv, v []float64) {
	c := f.scratch[:f.k]
	if f.k == f.n {
		// A vertex does not depend on v, which may be far larger than it.
		clear(w)
		for i := range c {
			c[i] = -y[i]
		}
	} else {
		for j := range w {
			w[j] = -v[j]
		}
		for i := range c {
			c[i] = -(y[i] + qv[i])
		}
	}
	subRows(w, f.q, c)
}
