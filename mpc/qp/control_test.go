package qp

import (
	"math"
	"slices"
	"strconv"
	"testing"
)

// controlLoop returns the problems of an MPC in closed loop with a two-input,
// two-output plant of lags with dead time. The variables are the inputs over the
// horizon and one slack, which softens the output limits. Rows within the dead
// time involve only the slack, late rows are nearly parallel, one row is zero,
// and from time to time an input is pinned or the limits cannot be met.
func (r random) controlLoop(t testing.TB, moves, horizon, steps int, slackWeight float64) *sequence {
	const inputs, outputs, moveWeight = 2, 2, 0.01
	n := inputs*moves + 1
	slack := n - 1
	q := &sequence{N: n, H: make([]float64, n*n)}
	addCost := func(row []float64, weight float64) {
		for i, v := range row {
			axpy(q.H[i*n:][:n], weight*v, row)
		}
	}
	addRow := func(row []float64, slackEntry float64) {
		q.A, q.M = append(q.A, row...), q.M+1
		q.A[len(q.A)-1] = slackEntry
	}
	for j := range slack {
		row := make([]float64, n)
		row[j] = 1
		if j >= inputs {
			row[j-inputs] = -1
		}
		addCost(row, moveWeight)
		addRow(row, 0)
	}
	q.H[slack*n+slack] = slackWeight

	var responses [outputs][][]float64
	var poles, tracking [outputs]float64
	for o := range outputs {
		gain, delay := r.normals(inputs), r.IntN(3)
		poles[o], tracking[o] = math.Exp(-r.decades(-1.7, 0.3)), float64(r.IntN(2))
		row := make([]float64, n)
		for k := range horizon {
			scale(row, poles[o])
			if k >= delay {
				axpy(row[inputs*min(k-delay, moves-1):], 1-poles[o], gain)
			}
			responses[o] = append(responses[o], slices.Clone(row))
			addCost(row, tracking[o])
			addRow(row, -1)
			addRow(row, 1)
		}
	}
	addRow(make([]float64, n), 0)

	s := q.solver(t)
	var y, load, setpoint [outputs]float64
	var u [inputs]float64
	pinned, linear := -1, slackWeight*float64(r.IntN(2))
	for range steps {
		if r.IntN(8) == 0 {
			o := r.IntN(outputs)
			load[o], setpoint[o], pinned = r.NormFloat64()*r.decades(-1, 1), r.NormFloat64(), r.IntN(3*inputs)
		}
		p := step{F: make([]float64, n)}
		bound := func(lo, hi float64) { p.Lo, p.Hi = append(p.Lo, lo), append(p.Hi, hi) }
		for j := range slack {
			if j%inputs == pinned {
				bound(u[pinned], u[pinned])
			} else {
				bound(-1, 1)
			}
		}
		bound(0, inf)
		p.F[slack] = linear
		for j := range slack {
			var from float64
			if j < inputs {
				from = u[j]
			}
			p.F[j] -= moveWeight * from
			bound(from-0.25, from+0.25)
		}
		for o := range outputs {
			free := y[o]
			for _, row := range responses[o] {
				free = load[o] + poles[o]*(free-load[o])
				axpy(p.F, tracking[o]*(free-setpoint[o]), row)
				bound(-inf, 0.5-free)
				bound(-0.5-free, inf)
			}
		}
		bound(-inf, -3e-17)
		q.Steps = append(q.Steps, p)

		q.verify(t, s, p, 1e-8, 0)
		copy(u[:], s.Solution())
		for o := range outputs {
			y[o] = load[o] + poles[o]*(y[o]-load[o]) + dot(u[:], responses[o][2])
		}
	}
	return q
}

func TestSoftConstrainedControl(t *testing.T) {
	forSeeds(t, 60, func(t testing.TB, r random) {
		q := r.controlLoop(t, 1+r.IntN(8), 5+r.IntN(30), 40, r.decades(5, 9))
		warm, cold := q.solver(t), q.solver(t)
		for _, p := range q.Steps {
			cold.Reset()
			q.verify(t, cold, p, 1e-8, 0)
			p.Z = cold.Solution()
			q.verify(t, warm, p, 1e-8, 1e-5)
		}
	})
}

func TestLexicographicTargets(t *testing.T) { forSeeds(t, 500, lexicographicTargets) }

// These seeds have large, nearly parallel gains. They make an independent row look
// dependent, or a working set too ill-conditioned to refine.
func TestLexicographicTargetsAtTheLimit(t *testing.T) {
	for _, seed := range []int{793, 3782, 5545, 12562, 14519, 16228, 25711, 47586, 71152} {
		t.Run(strconv.Itoa(seed), func(t *testing.T) { lexicographicTargets(t, newRandom(seed)) })
	}
}

// lexicographicTargets meets goals in order of rank: each stage minimises one
// goal's slack and then holds the goal where it ended, exactly or within a sliver,
// until the feasible set is a single point.
func lexicographicTargets(t testing.TB, r random) {
	inputs, goals := 1+r.IntN(6), 1+r.IntN(8)
	n := inputs + goals
	gains := r.rows(inputs, goals, true)
	if r.IntN(3) == 0 {
		gains = r.nearlyParallel(inputs, goals, -12, -2)
	}
	for g := range goals * r.IntN(2) {
		scale(gains[g*inputs:][:inputs], r.decades(-3, 3))
	}
	q := &sequence{N: n, M: 2 * goals, H: make([]float64, n*n), A: make([]float64, 2*goals*n)}
	for j := range inputs {
		q.H[j*n+j] = 1e-6
	}
	for g := range goals {
		q.H[(inputs+g)*(n+1)] = 1
		copy(q.A[g*n:], gains[g*inputs:][:inputs])
		copy(q.A[(goals+g)*n:], gains[g*inputs:][:inputs])
		q.A[g*n+inputs+g] = 1
	}
	s := q.solver(t)
	for range 3 {
		size, sliver := r.decades(-1, 2), 1e-9*float64(r.IntN(2))
		p := step{F: r.normals(n), Lo: slices.Repeat([]float64{-inf}, n+q.M), Hi: slices.Repeat([]float64{inf}, n+q.M)}
		scale(p.F, r.decades(-7, 0))
		clear(p.F[inputs:])
		for j := range inputs {
			p.Lo[j], p.Hi[j] = -size*r.Float64(), size*float64(r.IntN(4))
		}
		for g := range goals {
			want := 2 * size * r.NormFloat64()
			p.Lo[n+g], p.Hi[n+g] = want, want+[]float64{0, size, inf}[r.IntN(3)]
			q.verify(t, s, p, 1e-6, 0)
			if r.IntN(2) == 0 {
				reached := s.Solution()[inputs+g]
				p.Lo[inputs+g], p.Hi[inputs+g] = reached-sliver, reached+sliver
			} else {
				reached, _ := q.value(n+goals+g, s.Solution())
				p.Lo[n+goals+g], p.Hi[n+goals+g] = reached-sliver, reached+sliver
			}
			if r.IntN(4) == 0 {
				s.Reset()
			}
		}
		copy(p.F, r.normals(inputs))
		q.verify(t, s, p, 1e-6, 0)
	}
}
