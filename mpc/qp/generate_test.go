package qp

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var campaign = flag.Int("campaign", 1, "multiply the number of seeds of every property test")

// random makes test problems.
type random struct{ *rand.Rand }

func newRandom(seed int) random { return random{rand.New(rand.NewPCG(uint64(seed), 1983))} }

// seeded is a test whose failures name the seed and end that seed alone.
type seeded struct {
	testing.TB
	seed int
}

type seedFailed struct{}

func (s seeded) Fatalf(format string, args ...any) {
	s.TB.Helper()
	s.Errorf("seed %d: %s", s.seed, fmt.Sprintf(format, args...))
	panic(seedFailed{})
}

func (s seeded) Fatal(args ...any) { s.Fatalf("%s", fmt.Sprint(args...)) }

// forSeeds checks a property on count seeds.
func forSeeds(t *testing.T, count int, property func(testing.TB, random)) {
	for seed := range count * *campaign {
		func() {
			defer func() {
				if p := recover(); p != nil && p != (seedFailed{}) {
					panic(p)
				}
			}()
			property(seeded{t, seed}, newRandom(seed))
		}()
	}
}

func (r random) normals(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = r.NormFloat64()
	}
	return x
}

// decades returns 10 to a power that is uniform between from and to.
func (r random) decades(from, to float64) float64 { return math.Pow(10, from+(to-from)*r.Float64()) }

// hessian returns a dense matrix with eigenvalues between 10^−spread and 1.
func (r random) hessian(n int, spread float64) []float64 {
	h := make([]float64, n*n)
	for i := range n {
		h[i*n+i] = r.decades(-spread, 0)
	}
	for range 3 * n {
		i, j := r.IntN(n), r.IntN(n)
		if i == j {
			continue
		}
		s, c := math.Sincos(r.Float64() * 2 * math.Pi)
		turn(h[i*n:][:n], h[j*n:][:n], c, s)
		for k := range n {
			turn(h[k*n+i:][:1], h[k*n+j:][:1], c, s)
		}
	}
	return h
}

// rows returns an m×n matrix. If dependent, about half of its rows are zero,
// copies, multiples or sums of earlier rows of [I; A].
func (r random) rows(n, m int, dependent bool) []float64 {
	q := sequence{N: n}
	for i := range m {
		row := r.normals(n)
		kind := r.IntN(10)
		first, second, weight := r.IntN(n+i), r.IntN(n+i), r.NormFloat64()
		for j := range row {
			switch {
			case kind == 0 && r.IntN(2) == 0:
				row[j] = 0
			case !dependent:
			case kind == 1:
				row[j] = 0
			case kind == 2:
				row[j] = q.entry(first, j)
			case kind == 3:
				row[j] = weight * q.entry(first, j)
			case kind <= 5 && first != second:
				row[j] = q.entry(first, j) + weight*q.entry(second, j)
			}
		}
		q.A = append(q.A, row...)
	}
	return q.A
}

// sequence returns a random H and A with up to maxN variables, and no steps.
func (r random) sequence(maxN int, spread float64, dependent bool) *sequence {
	n := 1 + r.IntN(maxN)
	m := r.IntN(4*n + 1)
	return &sequence{N: n, M: m, H: r.hessian(n, spread), A: r.rows(n, m, dependent)}
}

// planted returns a problem built around its own KKT point. Each row is at a
// bound with the probability tight, and a third of those have no multiplier.
func (r random) planted(q *sequence, tight float64) step {
	rows := q.N + q.M
	p := step{F: make([]float64, q.N), Lo: make([]float64, rows), Hi: make([]float64, rows), Z: r.normals(q.N)}
	for j := range p.Z {
		if r.IntN(5) == 0 {
			p.Z[j] = 0
		}
	}
	for j := range p.F {
		p.F[j] = -dot(p.Z, q.H[j*q.N:])
	}
	gap := func() float64 { return []float64{inf, 1e30, r.Float64(), r.decades(-9, 1)}[r.IntN(4)] }
	for i := range rows {
		value, _ := q.value(i, p.Z)
		p.Lo[i], p.Hi[i] = value-gap(), value+gap()
		if r.Float64() >= tight {
			continue
		}
		lambda := r.NormFloat64()
		switch {
		case r.IntN(5) == 0:
			p.Lo[i], p.Hi[i] = value, value
		case lambda < 0:
			p.Lo[i] = value
		default:
			p.Hi[i] = value
		}
		if r.IntN(3) > 0 {
			for j := range p.F {
				p.F[j] -= lambda * q.entry(i, j)
			}
		}
	}
	return p
}

// contradictory returns a problem with a Farkas certificate, and adds to q the
// row that closes it: a weighted sum of other rows that must exceed, by margin,
// the same sum of their bounds.
func (r random) contradictory(q *sequence, margin float64) step {
	p := r.planted(q, r.Float64()/2)
	row, bound := make([]float64, q.N), 0.0
	for _, i := range r.Perm(q.N + q.M)[:1+r.IntN(q.N)] {
		value, _ := q.value(i, p.Z)
		weight := r.decades(-1, 0)
		if r.IntN(2) == 0 {
			weight, p.Lo[i] = -weight, value
		} else {
			p.Hi[i] = value
		}
		for j := range row {
			row[j] += weight * q.entry(i, j)
		}
		bound += weight * value
	}
	q.A, q.M = append(q.A, row...), q.M+1
	p.Lo, p.Hi, p.Z = append(p.Lo, bound+margin), append(p.Hi, inf), nil
	return p
}

// scaling is a change of units: variable j by units[j] and row i of [I; A] by
// units[i], and the cost by cost.
type scaling struct {
	units []float64
	cost  float64
}

func (r random) scaling(q *sequence, decades float64) scaling {
	c := scaling{units: make([]float64, q.N+q.M), cost: r.decades(-decades, decades)}
	for i := range c.units {
		c.units[i] = r.decades(-decades, decades)
	}
	return c
}

func (c scaling) sequence(q *sequence) *sequence {
	out := &sequence{N: q.N, M: q.M, H: slices.Clone(q.H), A: slices.Clone(q.A)}
	for k := range out.H {
		out.H[k] *= c.cost / (c.units[k/q.N] * c.units[k%q.N])
	}
	for k := range out.A {
		out.A[k] *= c.units[q.N+k/q.N] / c.units[k%q.N]
	}
	return out
}

func (c scaling) step(p step) step {
	out := step{F: slices.Clone(p.F), Lo: slices.Clone(p.Lo), Hi: slices.Clone(p.Hi)}
	for j := range out.F {
		out.F[j] *= c.cost / c.units[j]
	}
	for _, bounds := range [][]float64{out.Lo, out.Hi} {
		for i, b := range bounds {
			if math.Abs(b) < noBound {
				bounds[i] *= c.units[i]
			}
		}
	}
	return out
}

// undo returns the solver's answer in the original units.
func (c scaling) undo(s *Solver) (z, lambda []float64) {
	z, lambda = slices.Clone(s.Solution()), slices.Clone(s.Multipliers())
	for j := range z {
		z[j] /= c.units[j]
	}
	for i := range lambda {
		lambda[i] *= c.units[i] / c.cost
	}
	return z, lambda
}

// turn applies a plane rotation to two rows.
func turn(x, y []float64, c, s float64) {
	for i := range x {
		x[i], y[i] = c*x[i]+s*y[i], c*y[i]-s*x[i]
	}
}
