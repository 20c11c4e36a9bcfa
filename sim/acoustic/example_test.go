package acoustic_test

import (
	"fmt"
	"time"

	process "plantctl/mpc/batch/acoustic"
	"plantctl/sim/acoustic"
)

// With the field and both pumps on, the filtrate settles far clearer than the feed.
func Example() {
	rig, err := acoustic.New(process.Chamber{V1: 6.36, V2: 17, Q1: 0.46, Q2: 1.38, K1: 0.534, K2: 0.075, K3: 0.015, K4: 0.093, Feed: 0.797})
	if err != nil {
		panic(err)
	}
	var values []float64
	at := map[string]int{}
	for i, v := range rig.Variables() {
		values, at[v.Name] = append(values, v.Initial), i
	}
	values[at["Transducer"]], values[at["FiltratePump"]] = 1, 1
	rig.Advance(values, time.Minute)
	fmt.Printf("%.1f mL of filtrate, now at %.3f g/L\n", values[at["Collected"]], values[at["Filtrate"]])
	// Output: 27.6 mL of filtrate, now at 0.078 g/L
}
