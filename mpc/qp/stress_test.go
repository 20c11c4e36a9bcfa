package qp

import "testing"

// nearlyParallel returns rows that differ from earlier ones by 10^from to 10^to.
func (r random) nearlyParallel(n, m int, from, to float64) []float64 {
	q := sequence{N: n}
	for i := range m {
		row := r.normals(n)
		if r.IntN(4) > 0 {
			scale(row, r.decades(from, to))
			like := r.IntN(n + i)
			for j := range row {
				row[j] += q.entry(like, j)
			}
		}
		q.A = append(q.A, row...)
	}
	return q.A
}

func TestNearlyParallelRows(t *testing.T) {
	for name, c := range map[string][2]float64{"wide": {-6, -2}, "narrow": {-10, -6}, "at rounding": {-17, -10}} {
		t.Run(name, func(t *testing.T) {
			forSeeds(t, 300, func(t testing.TB, r random) {
				q := r.sequence(10, 3, false)
				q.A = r.nearlyParallel(q.N, q.M, c[0], c[1])
				s := q.solver(t)
				for range 4 {
					p := r.planted(q, r.Float64())
					p.Z = nil // rounding the bounds moves the point where such rows cross
					q.verify(t, s, p, 1e-7, 0)
				}
			})
		})
	}
}

// With little curvature the unconstrained minimum is up to 10¹² away.
func TestNearlyLinear(t *testing.T) {
	forSeeds(t, 500, func(t testing.TB, r random) {
		q := r.sequence(10, 2, true)
		scale(q.H, r.decades(-10, -4))
		s := q.solver(t)
		for range 4 {
			p := r.planted(q, r.Float64())
			p.Z = nil
			q.verify(t, s, p, 1e-7, 0)
		}
	})
}

func TestWeightsOverManyDecades(t *testing.T) {
	forSeeds(t, 500, func(t testing.TB, r random) {
		q := r.sequence(10, 0, true)
		q.H = identity(q.N)
		for j := range q.H {
			q.H[j] *= r.decades(-6, 9)
		}
		s := q.solver(t)
		for range 4 {
			p := r.planted(q, r.Float64())
			p.Z = nil
			q.verify(t, s, p, 1e-7, 0)
		}
	})
}

func TestLargeValues(t *testing.T) {
	forSeeds(t, 300, func(t testing.TB, r random) {
		q := r.sequence(10, 3, true)
		s := q.solver(t)
		for range 4 {
			p, size := r.planted(q, r.Float64()), r.decades(2, 7)
			for _, x := range [][]float64{p.F, p.Lo, p.Hi, p.Z} {
				scale(x, size)
			}
			q.verify(t, s, p, 1e-7, 1e-6)
		}
	})
}
