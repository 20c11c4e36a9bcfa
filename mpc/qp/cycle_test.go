package qp

import (
	"slices"
	"testing"
)

// Linear programs on which the simplex method cycles, with z ≥ 0 and Az ≤ b. A
// small enough H leaves their least cost as it is. Each is also solved as its
// dual, which is the side on which a dual method meets the ties.
func TestClassicCyclingExamples(t *testing.T) {
	for name, c := range map[string]struct {
		f, a, b []float64
		least   float64
	}{
		"Beale": {
			[]float64{-0.75, 150, -0.02, 6},
			[]float64{0.25, -60, -0.04, 9, 0.5, -90, -0.02, 3, 0, 0, 1, 0},
			[]float64{0, 0, 1}, -0.05,
		},
		"Chvátal": {
			[]float64{-10, 57, 9, 24},
			[]float64{0.5, -5.5, -2.5, 9, 0.5, -1.5, -0.5, 1, 1, 0, 0, 0},
			[]float64{0, 0, 1}, -1,
		},
		"Kuhn": {
			[]float64{-2, -3, 1, 12},
			[]float64{-2, -9, 1, 9, 1.0 / 3, 1, -1.0 / 3, -2, 2, 3, -1, -12},
			[]float64{0, 0, 2}, -2,
		},
	} {
		t.Run(name, func(t *testing.T) {
			checkLinearProgram(t, c.f, c.a, c.b, c.least)
			var transposed []float64
			for j := range c.f {
				for i := range c.b {
					transposed = append(transposed, -c.a[i*len(c.f)+j])
				}
			}
			checkLinearProgram(t, c.b, transposed, c.f, -c.least)
		})
	}
}

func checkLinearProgram(t *testing.T, f, a, b []float64, least float64) {
	t.Helper()
	n, m := len(f), len(b)
	p := step{
		F:  f,
		Lo: append(make([]float64, n), slices.Repeat([]float64{-inf}, m)...),
		Hi: append(slices.Repeat([]float64{inf}, n), b...),
	}
	for _, weight := range []float64{1e-4, 1e-6, 1e-9} {
		q := &sequence{N: n, M: m, H: identity(n), A: a}
		scale(q.H, weight)
		s := q.solver(t)
		q.verify(t, s, p, 1e-10, 0)
		if cost := dot(f, s.Solution()); distance([]float64{cost}, []float64{least}) > 1e-8 || s.Iterations() > 30 {
			t.Errorf("H = %g I: cost %v after %d iterations, want %v", weight, cost, s.Iterations(), least)
		}
	}
}

func TestCycleDetector(t *testing.T) {
	for lead := range uint64(20) {
		for period := uint64(1); period < 20; period++ {
			var c cycleDetector
			var i uint64
			for limit := 4 * (lead + period); !c.repeats(min(i, lead+(i-min(i, lead))%period)); i++ {
				if i > limit {
					t.Fatalf("missed a cycle of %d after %d", period, lead)
				}
			}
			if i < lead+period {
				t.Fatalf("saw a cycle of %d after %d at %d, before it closed", period, lead, i)
			}
		}
	}
}

// A row of M that points the wrong way is dropped as soon as it enters, for ever.
// It stands in for rounding that misleads the method.
func TestCycleEndsWithoutTheIterationLimit(t *testing.T) {
	for _, c := range []struct {
		violation float64
		want      Status
	}{{1e-10, Optimal}, {1e-3, Inaccurate}} {
		q := &sequence{N: 2, M: 1, H: identity(2), A: []float64{1, 1}}
		s := q.solver(t)
		s.MaxIterations = 1 << 20
		scale(s.problem.m.row(2), -1)
		status := s.Solve([]float64{-1, -1}, []float64{-inf, -inf, -inf}, []float64{inf, inf, 2 - c.violation})
		if status != c.want || s.Iterations() > 50 {
			t.Errorf("violation %g: %v after %d iterations, want %v", c.violation, status, s.Iterations(), c.want)
		}
	}
}
