package diafiltration_test

import (
	"fmt"
	"time"

	process "plantctl/mpc/batch/diafiltration"
	"plantctl/sim/diafiltration"
)

// Half of the batch permeates, which doubles the solute that the membrane holds back.
func Example() {
	planned := &process.Config{Flux: "25", TimeUnit: time.Hour, Volume: 100, Start: [2]float64{10, 30}, Target: [2]float64{200, 1}}
	rig, err := diafiltration.New(planned, diafiltration.Parameters{})
	if err != nil {
		panic(err)
	}
	var values []float64
	at := map[string]int{}
	for i, v := range rig.Variables() {
		values, at[v.Name] = append(values, v.Initial), i
	}
	values[at["Pump"]] = 1
	rig.Advance(values, 2*time.Hour)
	fmt.Printf("volume %.1f, c1 %.1f, c2 %.1f\n", values[at["Volume"]], values[at["C1"]], values[at["C2"]])
	// Output: volume 50.0, c1 20.0, c2 30.0
}
