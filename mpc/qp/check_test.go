package qp

import (
	"math"
	"testing"
)

var inf = math.Inf(1)

// sequence is a run of problems that share H and A, as in the shared data files.
type sequence struct {
	N, M  int
	H, A  []float64
	Steps []step
}

// step is one problem of a sequence. Z is its solution, if known.
type step struct {
	F, Lo, Hi, Z []float64
}

func (q *sequence) solver(t testing.TB) *Solver {
	t.Helper()
	s, err := New(q.N, q.M, q.H, q.A)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// entry returns entry (i, j) of [I; A].
func (q *sequence) entry(i, j int) float64 {
	switch {
	case i >= q.N:
		return q.A[(i-q.N)*q.N+j]
	case i == j:
		return 1
	}
	return 0
}

// value returns row i of [I; A] times z, and the sum of its terms' magnitudes.
func (q *sequence) value(i int, z []float64) (value, terms float64) {
	if i < q.N {
		return z[i], math.Abs(z[i])
	}
	for j, a := range q.A[(i-q.N)*q.N:][:q.N] {
		value += a * z[j]
		terms += math.Abs(a * z[j])
	}
	return value, terms
}

// kkt returns the worst residual of stationarity, feasibility and complementarity,
// each equation's relative to 1 plus the size of its terms. A multiplier of the
// wrong sign shows as a failure of complementarity.
func (q *sequence) kkt(p step, z, lambda []float64) float64 {
	var worst float64
	for j := range q.N {
		sum, size := p.F[j], 1+math.Abs(p.F[j])
		for k, v := range z {
			sum += q.H[j*q.N+k] * v
			size += math.Abs(q.H[j*q.N+k] * v)
		}
		for i, l := range lambda {
			if l != 0 {
				sum += q.entry(i, j) * l
				size += math.Abs(q.entry(i, j) * l)
			}
		}
		worst = max(worst, math.Abs(sum)/size)
	}
	for i, l := range lambda {
		value, terms := q.value(i, z)
		miss := max(p.Lo[i]-value, value-p.Hi[i])
		if l < 0 {
			miss = math.Abs(value - p.Lo[i])
		} else if l > 0 {
			miss = math.Abs(value - p.Hi[i])
		}
		worst = max(worst, miss/(1+terms))
	}
	return worst
}

// distance returns the largest difference of z from want, relative to 1 + ‖want‖∞.
func distance(z, want []float64) float64 {
	var worst, size float64
	for j, v := range want {
		worst, size = max(worst, math.Abs(z[j]-v)), max(size, math.Abs(v))
	}
	return worst / (1 + size)
}

// verify solves p and fails unless the answer meets the optimality conditions to
// kktTol and lies within zTol of p.Z, if there is one. It returns the residual.
func (q *sequence) verify(t testing.TB, s *Solver, p step, kktTol, zTol float64) float64 {
	t.Helper()
	if status := s.Solve(p.F, p.Lo, p.Hi); status != Optimal {
		t.Fatalf("%v after %d iterations, want optimal", status, s.Iterations())
	}
	residual := q.kkt(p, s.Solution(), s.Multipliers())
	if !(residual <= kktTol) {
		t.Fatalf("KKT residual %.3g, want at most %g", residual, kktTol)
	}
	if d := distance(s.Solution(), p.Z); !(d <= zTol) {
		t.Fatalf("solution is off by %.3g, want at most %g", d, zTol)
	}
	return residual
}
