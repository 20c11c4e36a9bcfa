package shoot

import (
	"math"
	"testing"

	"plantctl/plant/ode"
)

// transfer takes y from 1 to 0 in unit time with y' = u, at the cost ∫ y² + u².
type transfer struct{ u Profile }

func (c *transfer) Begin(u []float64) []float64 { c.u = u; return []float64{1, 0} }

func (c *transfer) Stage(k int, y []float64) (from, to float64, state []float64) {
	pieces := float64(max(len(c.u)-1, 1))
	if float64(k) == pieces {
		return 0, 0, nil
	}
	return float64(k) / pieces, float64(k+1) / pieces, y
}

func (c *transfer) Rates(t float64, y, dy []float64) {
	u := c.u.At(t)
	dy[0], dy[1] = u, y[0]*y[0]+u*u
}

func (c *transfer) Finish(_ float64, y, constraints []float64) float64 {
	constraints[0] = y[0]
	return y[1]
}

func TestRefinedProfileApproachesTheClosedForm(t *testing.T) {
	s := Shooter{Course: &transfer{}, Solver: ode.New(2, 1e-10)}
	u, err := s.Refine(Profile{0}, 8, Limits{Lower: []float64{-9}, Upper: []float64{9}, Equalities: 1})
	if err != nil || len(u) != 9 {
		t.Fatal(u, err)
	}
	for i, got := range u {
		if want := -math.Cosh(1-float64(i)/8) / math.Sinh(1); math.Abs(got-want) > 3e-3 {
			t.Errorf("point %d is %g, want %g", i, got, want)
		}
	}
	if cost, _ := s.Fire(u, make([]float64, 1)); math.Abs(cost-1/math.Tanh(1)) > 1e-6 {
		t.Errorf("the cost is %g", cost)
	}
}

func TestMoments(t *testing.T) {
	// A tent of height 1, from a quarter to the end.
	if sum, squares := (Profile{0, 1, 0}).Moments(0.25, 1); math.Abs(sum-7./16) > 1e-15 || math.Abs(squares-5./16) > 1e-15 {
		t.Errorf("got %g and %g", sum, squares)
	}
}
