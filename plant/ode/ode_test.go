package ode_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"plantctl/plant/ode"
)

func oscillator(_ float64, y, dy []float64) { dy[0], dy[1] = y[1], -y[0] }

func TestErrorFollowsTheToleranceInBothDirections(t *testing.T) {
	for _, tolerance := range []float64{1e-4, 1e-7, 1e-10} {
		for _, to := range []float64{20, -20} {
			y := []float64{0, 1}
			end, err := ode.New(2, tolerance).Solve(oscillator, nil, 0, to, y)
			if miss := math.Hypot(y[0]-math.Sin(to), y[1]-math.Cos(to)); err != nil || end != to || miss > 30*tolerance {
				t.Errorf("tolerance %g, to %g: off by %g at %g, %v", tolerance, to, miss, end, err)
			}
		}
	}
}

func TestMethodIsOfFifthOrder(t *testing.T) {
	missWith := func(step float64) float64 {
		s, y := ode.New(1, 1), []float64{1}
		s.MaxStep = step
		s.Solve(func(t float64, y, dy []float64) { dy[0] = y[0] * math.Cos(t) }, nil, 0, 2, y)
		return math.Abs(y[0] - math.Exp(math.Sin(2)))
	}
	if order := math.Log2(missWith(1./16) / missWith(1./32)); math.Abs(order-5) > 0.3 {
		t.Errorf("the order is %g", order)
	}
}

// The orbit and its period are Arenstorf's, as given by Hairer, Nørsett and Wanner.
func TestArenstorfOrbitCloses(t *testing.T) {
	const mu = 0.012277471
	y := []float64{0.994, 0, 0, -2.00158510637908252240537862224}
	_, err := ode.New(4, 1e-12).Solve(func(_ float64, y, dy []float64) {
		earth, moon := math.Pow(math.Hypot(y[0]+mu, y[1]), 3), math.Pow(math.Hypot(y[0]-1+mu, y[1]), 3)
		dy[0], dy[1] = y[2], y[3]
		dy[2] = y[0] + 2*y[3] - (1-mu)*(y[0]+mu)/earth - mu*(y[0]-1+mu)/moon
		dy[3] = y[1] - 2*y[2] - (1-mu)*y[1]/earth - mu*y[1]/moon
	}, nil, 0, 17.0652165601579625588917206249, y)
	if err != nil || math.Hypot(y[0]-0.994, y[1]) > 1e-8 {
		t.Errorf("ends at %v, %v", y, err)
	}
}

func TestEventsAreFoundToTheTolerance(t *testing.T) {
	s := ode.New(2, 1e-11)
	for _, c := range []struct{ level, to, want float64 }{{0.5, 10, math.Pi / 6}, {0.5, -10, -7 * math.Pi / 6}, {2, 10, 10}, {-1, 10, 0}} {
		y := []float64{0, 1}
		end, err := s.Solve(oscillator, func(_ float64, y []float64) float64 { return y[0] - c.level }, 0, c.to, y)
		if err != nil || math.Abs(end-c.want) > 1e-9 || math.Abs(y[0]-math.Sin(c.want)) > 1e-9 {
			t.Errorf("%+v: stops at %g with %v, %v", c, end, y, err)
		}
	}
}

func TestFailuresSayWhere(t *testing.T) {
	s, y := ode.New(1, 1e-9), []float64{0}
	end, err := s.Solve(func(t float64, _, dy []float64) { dy[0] = math.Sqrt(1 - t) }, nil, 0, 2, y)
	if !errors.Is(err, ode.ErrDomain) || math.Abs(end-1) > 1e-9 || math.Abs(y[0]-2./3) > 1e-7 {
		t.Errorf("a root of a negative number: %g, %v, %v", end, y, err)
	}
	if _, err := s.Solve(func(_ float64, y, dy []float64) { dy[0] = -1e9 * y[0] }, nil, 0, 1, y); !errors.Is(err, ode.ErrSteps) {
		t.Errorf("a stiff system: %v", err)
	}
}

func TestSolveDoesNotAllocate(t *testing.T) {
	s, y := ode.New(2, 1e-8), make([]float64, 2)
	stop := func(_ float64, y []float64) float64 { return y[0] - 0.9 }
	if n := testing.AllocsPerRun(10, func() { y[0], y[1] = 0, 1; s.Solve(oscillator, stop, 0, 5, y) }); n != 0 {
		t.Errorf("%g allocations", n)
	}
}

// A tank drains through a hole until a quarter is left.
func Example() {
	level := []float64{1}
	drain := func(_ float64, h, dh []float64) { dh[0] = -math.Sqrt(h[0]) }
	quarter := func(_ float64, h []float64) float64 { return 0.25 - h[0] }
	t, _ := ode.New(1, 1e-9).Solve(drain, quarter, 0, 10, level)
	fmt.Printf("%.6f\n", t)
	// Output: 1.000000
}
