package model

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
	"time"
)

func TestResponsesOfAllFormsAgainstClosedForms(t *testing.T) {
	const omega = 0.3
	lag := 2 * cmplx.Exp(-3i*omega) / (1 + 5i*omega)
	back := cmplx.Exp(-2i * omega)
	for name, c := range map[string]struct {
		Spec
		want complex128
	}{
		"transfer":    {Spec{Transfer: []Transfer{{Input: "u", Output: "y", Gain: new(2.0), TimeConstants: []time.Duration{5 * time.Second}, Delay: 3 * time.Second}}}, lag},
		"state space": {Spec{StateSpace: &StateSpace{A: [][]float64{{-0.2}}, B: [][]float64{{0.4}}, C: [][]float64{{1}}, Delays: []time.Duration{3 * time.Second}}}, lag},
		"ARMAX": {Spec{ARMAX: []ARMAX{{Output: "y", SampleTime: 2 * time.Second, A: []float64{1, -0.5}, Inputs: []ARMAXInput{{Name: "u", B: []float64{3}, Nk: 2}}}}},
			3 * back * back / (1 - 0.5*back)},
	} {
		c.Inputs, c.Outputs = []string{"u"}, []string{"y"}
		if got := c.Response(omega)[0][0]; cmplx.Abs(got-c.want) > 1e-12 {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}

func TestComplexAlgebra(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	element := func(int, int) complex128 { return complex(random.NormFloat64(), random.NormFloat64()) }
	for n := 1; n < 8; n++ {
		a, wide := NewMatrix(n, n, element), NewMatrix(n, n+2, element)
		if miss := a.Mul(a.Solve(wide)).Add(wide.Scale(-1)).SingularValues()[0]; !(miss < 1e-10) {
			t.Errorf("size %d: the solution misses by %g", n, miss)
		}
		for _, row := range wide.RGA() { // each row of an RGA of full row rank sums to one
			var sum complex128
			for _, v := range row {
				sum += v
			}
			if cmplx.Abs(sum-1) > 1e-10 {
				t.Errorf("size %d: a row of the RGA sums to %v", n, sum)
			}
		}
	}
	g := NewMatrix(2, 2, element)
	if got, want := g.RGA()[0][0], 1/(1-g[0][1]*g[1][0]/(g[0][0]*g[1][1])); cmplx.Abs(got-want) > 1e-10 {
		t.Errorf("the relative gain is %v, want %v", got, want)
	}
}

func TestModes(t *testing.T) {
	spec := Spec{Inputs: []string{"u"}, Outputs: []string{"y"}, StateSpace: &StateSpace{
		A: [][]float64{{0.1, 0, 0, 0}, {0, -0.2, 0, 0}, {0, 0, -1, 2}, {0, 0, -2, -1}}, B: [][]float64{{0}, {1}, {1}, {0}}, C: [][]float64{{1, 0, 0, 1e-4}}}}
	d, err := spec.Discretise(100 * time.Millisecond)
	if err != nil {
		t.Fatal(err)
	}
	got, want := d.Modes([]int{0}), []Mode{{0.1, 1, false, true}, {-0.2, 1, true, false}, {-1 + 2i, 1, true, true}}
	for i := 0; len(got) == len(want) && i < len(got); i++ {
		if miss := cmplx.Abs(got[i].Pole - want[i].Pole); math.Abs(miss) < 1e-9 {
			got[i].Pole = want[i].Pole
		}
	}
	if len(got) != 3 || [3]Mode(got) != [3]Mode(want) {
		t.Errorf("the modes are %v, want %v", got, want)
	}
}
