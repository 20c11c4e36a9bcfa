package tune_test

import (
	"fmt"
	"math"
	"time"

	"plantctl/pid/tune"
)

// Three equal lags of 1 s oscillate at a gain of 8, with a period of 2π/√3 s.
func ExampleZieglerNichols() {
	process := tune.Process{Gain: 1, TimeConstants: []float64{1, 1, 1}}
	ultimate, err := tune.Response(process.At).Ultimate(math.Inf(1))
	if err != nil {
		panic(err)
	}
	fmt.Printf("ultimate gain %.2f, period %.2f s\n", ultimate.Gain, ultimate.Period)

	pi := tune.ZieglerNichols(ultimate, tune.PI)
	fmt.Printf("gain %.2f, integral time %v\n", pi.Gain, pi.IntegralTime.Round(10*time.Millisecond))
	// Output:
	// ultimate gain 8.00, period 3.63 s
	// gain 3.64, integral time 3.02s
}

func ExampleSIMC() {
	pi, err := tune.SIMC(tune.Process{Gain: 2, TimeConstants: []float64{30}, Delay: 3}, tune.PI, 0)
	if err != nil {
		panic(err)
	}
	fmt.Printf("gain %.1f, integral time %v\n", pi.Gain, pi.IntegralTime)
	// Output: gain 2.5, integral time 24s
}
