package qp

import "math"

// violation is a row that the present point does not meet.
type violation struct {
	row    int
	at     side
	amount float64 // positive, in the units of the row of C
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
		s.problem.mulA.mul(s.values[s.problem.n:], s.z)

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

// findMultipliers sets y and target for the working set.
func (s *Solver) findMultipliers() {
	for i, m := range s.working {
		s.y[i] = s.bound(m.row, s.side[m.row]) / s.problem.length[m.row]
	}
	s.factor.dual(s.target, s.y, s.factor.qv)
}

// findPoint sets w and z for the working set, after findMultipliers.
func (s *Solver) findPoint() {
	s.factor.primal(s.w, s.y, s.factor.qv, s.v)
	s.problem.mulT.mul(s.z, s.w)
	s.reach = norm(s.w) + s.vNorm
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
	var farthest float64
	lo, hi := s.lo[:len(s.values)], s.hi[:len(s.values)]
	for i, value := range s.values {
		var v violation
		switch {
		case value > hi[i]:
			v = violation{i, upper, value - hi[i]}
		case value < lo[i]:
			v = violation{i, lower, lo[i] - value}
		default:
			continue
		}
		length := s.problem.length[i]
		if v.amount > farthest*length && s.side[i] == inactive && v.amount > s.tolerance*s.rowSize(i) {
			worst, found, farthest = v, true, v.amount/length
		}
	}
	return worst, found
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
