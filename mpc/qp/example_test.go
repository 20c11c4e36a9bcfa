package qp_test

import (
	"fmt"
	"log"
	"math"

	"plantctl/mpc/qp"
)

// Two valves would like to be at 80 % and 60 %, but share a supply.
func Example() {
	h := []float64{
		1, 0,
		0, 1,
	}
	a := []float64{1, 1}
	solver, err := qp.New(2, 1, h, a)
	if err != nil {
		log.Fatal(err)
	}

	f := []float64{-80, -60}
	lo := []float64{0, 0, math.Inf(-1)} // each valve, then their sum
	for _, supply := range []float64{150, 100, 10, -5} {
		status := solver.Solve(f, lo, []float64{100, 100, supply})
		if status != qp.Optimal {
			fmt.Printf("supply %g: %v\n", supply, status)
			continue
		}
		fmt.Printf("supply %g: valves %.0f, multipliers %.0f\n", supply, solver.Solution(), solver.Multipliers())
	}
	// Output:
	// supply 150: valves [80 60], multipliers [0 0 0]
	// supply 100: valves [60 40], multipliers [0 0 20]
	// supply 10: valves [10 0], multipliers [0 -10 70]
	// supply -5: infeasible
}
