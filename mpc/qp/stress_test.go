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

// extremeWeights returns a sequence whose H is diagonal and spans 15 decades.
func (r random) extremeWeights() *sequence {
	q := r.sequence(10, 0, true)
	q.H = identity(q.N)
	for j := range q.H {
		q.H[j] *= r.decades(-6, 9)
	}
	return q
}

// verifyOptimality solves a few planted problems in a row. It checks the optimality
// conditions alone, since rounding moves the solution of an ill-conditioned one.
func (r random) verifyOptimality(t testing.TB, q *sequence) {
	s := q.solver(t)
	for range 4 {
		p := r.planted(q, r.Float64())
		p.Z = nil
		q.verify(t, s, p, 1e-7, 0)
	}
}

func TestNearlyParallelRows(t *testing.T) {
	for name, c := range map[string][2]float64{"wide": {-6, -2}, "narrow": {-10, -6}, "at rounding": {-17, -10}} {
		t.Run(name, func(t *testing.T) {
			forSeeds(t, 300, func(t testing.TB, r random) {
				q := r.sequence(10, 3, false)
				q.A = r.nearlyParallel(q.N, q.M, c[0], c[1])
				r.verifyOptimality(t, q)
			})
		})
	}
}

// With little curvature the unconstrained minimum is up to 10¹² away.
func TestNearlyLinear(t *testing.T) {
	forSeeds(t, 500, func(t testing.TB, r random) {
		q := r.sequence(10, 2, true)
		scale(q.H, r.decades(-10, -4))
		r.verifyOptimality(t, q)
	})
}

func TestWeightsOverManyDecades(t *testing.T) {
	forSeeds(t, 500, func(t testing.TB, r random) {
		q := r.extremeWeights()
		r.verifyOptimality(t, q)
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

// The contradiction may come to light at a point that is far from everything.
func TestInfeasibleWithExtremeWeights(t *testing.T) {
	forSeeds(t, 1000, func(t testing.TB, r random) {
		q := r.extremeWeights()
		p := r.contradictory(q, r.decades(-4, 1))
		p.F = r.normals(q.N)
		if status := q.solver(t).Solve(p.F, p.Lo, p.Hi); status != Infeasible {
			t.Fatalf("%v, want infeasible", status)
		}
	})
}

// jitter moves every bound by up to size, relative to its row's terms at p.Z.
func (r random) jitter(q *sequence, p step, size float64) {
	for i := range p.Lo {
		_, terms := q.value(i, p.Z)
		e := size * terms * (2*r.Float64() - 1)
		p.Lo[i] += e
		p.Hi[i] += e
	}
}

// Errors in the bounds make a single feasible point into none. Small ones must be
// absorbed, and larger ones must give one clear answer or the other.
func TestEdgeOfFeasibility(t *testing.T) {
	forSeeds(t, 600, func(t testing.TB, r random) {
		q := r.sequence(10, 6, true)
		s := q.solver(t)
		for range 4 {
			p, size := r.planted(q, 0.9), r.decades(-15, -6)
			r.jitter(q, p, size)
			p.F, p.Z = r.normals(q.N), nil
			status := s.Solve(p.F, p.Lo, p.Hi)
			if status == Infeasible && size > 1e-11 {
				continue
			}
			if residual := q.kkt(p, s.Solution(), s.Multipliers()); status != Optimal || !(residual <= 1e-7) {
				t.Fatalf("errors of %.3g: %v with KKT residual %.3g", size, status, residual)
			}
		}
	})
}
