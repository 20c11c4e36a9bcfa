package estimator_test

import (
	"fmt"
	"math"
	"time"

	"plantctl/estimator"
	"plantctl/plant/model"
)

// A notch takes a ripple of 2 Hz out of a level of 5.
func ExampleFilter() {
	filter, err := estimator.NewFilter(100*time.Millisecond, estimator.FilterSpec{Kind: estimator.Notch, Frequency: 2})
	if err != nil {
		panic(err)
	}
	for k := range 53 {
		sample := 5 + math.Sin(2*math.Pi*2*float64(k)/10)
		if filtered := filter.Step(sample); k > 50 {
			fmt.Printf("%.2f becomes %.2f\n", sample, filtered)
		}
	}
	// Output:
	// 5.95 becomes 5.00
	// 5.59 becomes 5.00
}

func ExampleKalman() {
	// The model says that the output is twice the input. The sensor reads 1 more.
	spec := model.Spec{Inputs: []string{"u"}, Outputs: []string{"y"}, Transfer: []model.Transfer{
		{Input: "u", Output: "y", Gain: new(2.0), TimeConstants: []time.Duration{5 * time.Second}},
	}}
	sampled, _ := spec.Discretise(time.Second)
	filter, _ := estimator.NewKalman(sampled, estimator.Config{})
	filter.Start([]float64{3}, []float64{7})

	y := make([]float64, 1)
	filter.Settled(y, []float64{4}, 0)
	fmt.Printf("with the input at 4 the output will settle at %.2f\n", y[0])
	// Output: with the input at 4 the output will settle at 9.00
}

// A tank's level is told from its outflow, which is the level's square root.
func ExampleExtended() {
	filter := estimator.NewExtended(1)
	filter.Reset(0, 1, 0.5) // a first guess, and its standard deviation
	for range 50 {
		filter.Predict(func([]float64) {}, []float64{0.01}) // the level only drifts
		filter.Update(func(x []float64) float64 { return math.Sqrt(x[0]) }, 1.2, 0.02)
	}
	fmt.Printf("%.2f\n", filter.State()[0])
	// Output: 1.44
}
