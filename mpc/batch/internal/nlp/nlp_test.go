package nlp

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func within(n int, lower, upper float64, p Problem) *Problem {
	p.Lower, p.Upper = slices.Repeat([]float64{lower}, n), slices.Repeat([]float64{upper}, n)
	return &p
}

// The numbered problems and their solutions are Hock and Schittkowski's (1981).
func TestKnownMinima(t *testing.T) {
	inf := math.Inf(1)
	for name, c := range map[string]struct {
		problem     *Problem
		start, want []float64
	}{
		"1": {within(2, -inf, inf, Problem{Evaluate: func(x, _ []float64) float64 {
			return 100*math.Pow(x[1]-x[0]*x[0], 2) + math.Pow(1-x[0], 2)
		}}), []float64{-2, 1}, []float64{1, 1}},
		"7": {within(2, -inf, inf, Problem{Equalities: 1, Evaluate: func(x, c []float64) float64 {
			c[0] = math.Pow(1+x[0]*x[0], 2) + x[1]*x[1] - 4
			return math.Log(1+x[0]*x[0]) - x[1]
		}}), []float64{2, 2}, []float64{0, math.Sqrt(3)}},
		"35": {within(3, 0, inf, Problem{Inequalities: 1, Evaluate: func(x, c []float64) float64 {
			c[0] = x[0] + x[1] + 2*x[2] - 3
			return 9 - 8*x[0] - 6*x[1] - 4*x[2] + 2*x[0]*x[0] + 2*x[1]*x[1] + x[2]*x[2] + 2*x[0]*x[1] + 2*x[0]*x[2]
		}}), []float64{0.5, 0.5, 0.5}, []float64{4. / 3, 7. / 9, 4. / 9}},
		"71": {within(4, 1, 5, Problem{Equalities: 1, Inequalities: 1, Evaluate: func(x, c []float64) float64 {
			c[0], c[1] = floats.Dot(x, x)-40, 25-floats.Prod(x)
			return x[0]*x[3]*(x[0]+x[1]+x[2]) + x[2]
		}}), []float64{1, 5, 5, 1}, []float64{1, 4.7429994, 3.8211503, 1.3794082}},
		"beside a region without a value": {within(1, -inf, inf, Problem{Evaluate: func(x, _ []float64) float64 {
			return 100*x[0] - math.Log(x[0])
		}}), []float64{0.9}, []float64{0.01}},
	} {
		if s, err := c.problem.Minimise(c.start); err != nil || !floats.EqualApprox(s.X, c.want, 1e-4) {
			t.Errorf("%s: got %v, %v; want %v", name, s.X, err, c.want)
		}
	}
}

func TestFailures(t *testing.T) {
	p := within(1, -5, 5, Problem{Inequalities: 1, Evaluate: func(x, c []float64) float64 {
		c[0] = x[0]*x[0] + 1
		return math.Sqrt(x[0] + 4)
	}})
	if _, err := p.Minimise([]float64{3}); !errors.Is(err, ErrInfeasible) {
		t.Errorf("no feasible point: %v", err)
	}
	if _, err := p.Minimise([]float64{-4.5}); !errors.Is(err, ErrStart) {
		t.Errorf("no value at the start: %v", err)
	}
}
