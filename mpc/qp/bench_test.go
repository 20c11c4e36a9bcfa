package qp

import "testing"

// BenchmarkReplay times one solve, averaged over a closed-loop sequence.
func BenchmarkReplay(b *testing.B) {
	b.Run("generated", func(b *testing.B) { replay(b, newRandom(1).controlLoop(b, 10, 40, 500, 1e7)) })
	for _, name := range sharedNames {
		b.Run(name, func(b *testing.B) { replay(b, loadShared(b, name)) })
	}
}

func replay(b *testing.B, q *sequence) {
	for _, start := range []string{"warm", "cold"} {
		b.Run(start, func(b *testing.B) {
			s := q.solver(b)
			solves, iterations := 0, 0
			b.ReportAllocs()
			for b.Loop() {
				if start == "cold" {
					s.Reset()
				}
				p := &q.Steps[solves%len(q.Steps)]
				if status := s.Solve(p.F, p.Lo, p.Hi); status != Optimal {
					b.Fatal(status)
				}
				solves++
				iterations += s.Iterations()
			}
			b.ReportMetric(float64(iterations)/float64(solves), "iterations/op")
		})
	}
}

func BenchmarkSetHessian(b *testing.B) {
	q := newRandom(1).controlLoop(b, 10, 40, 0, 1e7)
	s := q.solver(b)
	for b.Loop() {
		if err := s.SetHessian(q.H); err != nil {
			b.Fatal(err)
		}
	}
}
