package qp

// cycleDetector notices a repeating sequence of fingerprints in constant space
// (Brent, 1980).
//
// In exact arithmetic the dual objective rises strictly from one minimiser to
// the next, degenerate or not, so no working set comes back. One that does shows
// that rounding is making the decisions.
type cycleDetector struct {
	mark        uint64
	age, period int // fingerprints since the mark was set; the age at which it moves
}

func (c *cycleDetector) reset() { *c = cycleDetector{} }

// repeats takes the next fingerprint and reports whether it closes a cycle.
func (c *cycleDetector) repeats(fingerprint uint64) bool {
	if c.period > 0 && fingerprint == c.mark {
		return true
	}
	if c.age++; c.age >= c.period {
		c.mark, c.age, c.period = fingerprint, 0, max(1, 2*c.period)
	}
	return false
}

// fingerprint hashes the working rows and their sides, in any order.
func (s *Solver) fingerprint() uint64 {
	var sum uint64
	for _, m := range s.working {
		x := uint64(4*m.row+2+int(s.side[m.row])) * 0x9e3779b97f4a7c15
		x = (x ^ x>>32) * 0xbf58476d1ce4e5b9
		sum += x ^ x>>29
	}
	return sum
}

// breakCycle takes the decisions away from rounding: first by fresh factors and
// refined points, then by ignoring ever larger violations. Each cycle uses up
// one of a fixed number of such steps, and the solve ends when none is left.
func (s *Solver) breakCycle() Status {
	if s.careful {
		s.tolerance *= cycleFactor
		if s.tolerance > maxPrimalTol {
			return Inaccurate
		}
	}
	s.refactor()
	s.beCareful()
	return undecided
}
