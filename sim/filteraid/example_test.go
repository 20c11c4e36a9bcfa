package filteraid_test

import (
	"fmt"
	"time"

	process "plantctl/mpc/batch/filteraid"
	"plantctl/sim/filteraid"
)

// A constant dosage of aid builds a cake on a precoat of 2 mm.
func Example() {
	rig, err := filteraid.New(filteraid.Parameters{PumpPressure: 4, Filter: process.Filter{
		Precoat: 2, Velocity: 0.36, PrecoatPressure: 0.3, CakeDensity: 300, Feed: 50,
		SurfaceShare: 0.5, Capture: 0.5, Ripening: 1e-4, Clogging: 3e-4,
	}})
	if err != nil {
		panic(err)
	}
	var values []float64
	at := map[string]int{}
	for i, v := range rig.Variables() {
		values, at[v.Name] = append(values, v.Initial), i
	}
	values[at["Pump"]], values[at["Dosage"]] = 1, 1.8
	rig.Advance(values, 2500*time.Second)
	fmt.Printf("%.0f L/m², %.1f mm, %.2f bar\n", values[at["Filtered"]], values[at["CakeHeight"]], values[at["Pressure"]])
	// Output: 250 L/m², 3.5 mm, 1.78 bar
}
