package qp

import "math"

// violation is a row that the present point does not meet.
type violation struct {
	row    int
	at     side
	amount float64 // positive, in the units of the row of C
	size   float64 // that the amount is measured against
}

// iterate runs the dual active-set method from the present working set. The
// multipliers keep their proper signs throughout. They move towards those of the
// working set's minimiser, a row leaving if its own reaches zero on the way; once
// they arrive, the most violated row enters.
func (s *Solver) iterate() Status {
	for {
		if status := s.tick(); status != undecided {
			return status
		}
		s.findMultipliers()
		if s.careful {
			s.findPoint()
			s.refine()
			s.forgiveSigns()
		}
		if !finite(s.target[:len(s.working)]) {
			return Inaccurate
		}
		if !s.advance() {
			continue
		}
		if !s.careful {
			s.findPoint()
		}
		s.problem.mulC.mul(s.values, s.z)

		var status Status
		switch worst, found := s.mostViolated(); {
		case !found:
			status = s.conclude()
		case s.cycle.repeats(s.fingerprint()):
			status = s.breakCycle()
		default:
			status = s.enter(worst)
		}
		if status != undecided {
			return status
		}
	}
}

// tick starts an iteration, or returns the reason not to.
func (s *Solver) tick() Status {
	if s.iterations >= s.MaxIterations {
		return IterationLimit
	}
	s.iterations++
	if s.iterations%pollEvery == 0 && s.overdue() {
		return Late
	}
	return undecided
}

// findMultipliers sets target for the working set.
func (s *Solver) findMultipliers() {
	f := &s.factor
	if s.careful {
		f.known = 0
	}
	for i := f.known; i < f.k; i++ {
		row := s.working[i].row
		f.y[i] = s.bound(row, s.side[row]) * s.problem.weight[row]
	}
	f.solve(f.y, f.known)
	f.known = f.k
	f.dual(s.target, f.y, f.qv)
}

// findPoint sets w and z for the working set, after findMultipliers.
func (s *Solver) findPoint() {
	s.reach = s.factor.primal(s.w, s.factor.y, s.factor.qv, s.v) + s.vNorm
	s.problem.mulT.mul(s.z, s.w)
	s.snap()
}

// snap puts the variables that are held at a bound exactly on it.
func (s *Solver) snap() {
	for _, m := range s.working {
		if m.row < len(s.z) {
			s.z[m.row] = s.bound(m.row, s.side[m.row])
		}
	}
}

// advance moves the multipliers towards target and reports whether they arrived.
// If not, it has dropped the row that blocked them.
func (s *Solver) advance() bool {
	blocker, step := -1, math.Inf(1)
	for i, m := range s.working {
		if s.wrongSign(m.row, s.target[i]) {
			if t := m.mu / (m.mu - s.target[i]); t < step {
				blocker, step = i, t
			}
		}
	}
	if blocker < 0 {
		for i := range s.working {
			s.working[i].mu = s.target[i]
		}
		return true
	}
	for i, m := range s.working {
		s.target[i] -= m.mu
	}
	s.move(step, s.target)
	s.drop(blocker)
	return false
}

// mostViolated returns the row outside the working set that is farthest, in the
// metric of H, from being met.
func (s *Solver) mostViolated() (worst violation, found bool) {
	// A row's value is no larger than its terms, so the kernel misses no violation.
	// It may find one that does not count, and then each row gets the full test.
	row := farthest(s.values, s.lo, s.hi, s.problem.weight, s.tolerance)
	if s.overflowed = row == notFinite; row < 0 {
		return worst, false
	}
	if worst = s.violation(row); s.counts(&worst) {
		return worst, true
	}
	s.overflowed = !finite(s.values)
	largest := 0.0
	for row, weight := range s.problem.weight {
		if v := s.violation(row); v.amount*weight > largest && s.counts(&v) {
			worst, found, largest = v, true, v.amount*weight
		}
	}
	return worst, found
}

// violation returns one whose amount is not positive if the row is met.
func (s *Solver) violation(row int) violation {
	if value := s.values[row]; value < s.lo[row] {
		return violation{row: row, at: lower, amount: s.lo[row] - value}
	}
	return violation{row: row, at: upper, amount: s.values[row] - s.hi[row]}
}

// counts sets a violation's size, and reports whether its row must enter.
func (s *Solver) counts(v *violation) bool {
	v.size = s.rowSize(v.row)
	return s.side[v.row] == inactive && v.amount > s.tolerance*v.size
}

// rowSize returns the size against which the row's residual is measured. The
// second term gives a size to a row whose terms all vanish at the present point.
func (s *Solver) rowSize(row int) float64 {
	p := &s.problem
	return p.terms(row, s.z) + min(p.unit[row], p.length[row]*s.reach)
}

// conclude decides what to make of a point that violates no row.
func (s *Solver) conclude() Status {
	if !s.careful {
		if s.measure() <= refineTol {
			return Optimal
		}
		s.beCareful()
		return undecided
	}
	if s.residual.worst <= acceptTol {
		return Optimal
	}
	return Inaccurate
}

// beCareful has every later point of this solve refined.
func (s *Solver) beCareful() {
	s.careful = true
	s.cycle.reset()
}
