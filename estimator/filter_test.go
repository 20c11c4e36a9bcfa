package estimator

import (
	"math"
	"strings"
	"testing"
	"time"
)

const tenth = 100 * time.Millisecond

// amplitude measures a filter's gain at one frequency by running a sine and a cosine.
func amplitude(t *testing.T, spec FilterSpec, hz float64) float64 {
	t.Helper()
	var out [2]float64
	for i := range out {
		f, err := NewFilter(tenth, spec)
		if err != nil {
			t.Fatal(err)
		}
		for k := range 5000 {
			out[i] = f.Step(math.Sin(2*math.Pi*hz*float64(k)/10 + float64(i)*math.Pi/2))
		}
	}
	return math.Hypot(out[0], out[1])
}

func TestButterworthHasItsDefiningGain(t *testing.T) {
	for order := 1; order <= 6; order++ {
		for _, hz := range []float64{0.02, 0.1, 0.263, 2} {
			ratio := math.Tan(math.Pi*hz/10) / math.Tan(math.Pi*0.1/10)
			want := 1 / math.Sqrt(1+math.Pow(ratio, float64(2*order)))
			if got := amplitude(t, FilterSpec{Kind: "butterworth", Frequency: 0.1, Order: order}, hz); math.Abs(got-want) > 1e-9 {
				t.Errorf("order %d at %g Hz: gain %g, want %g", order, hz, got, want)
			}
		}
	}
}

func TestNotchRemovesItsFrequencyAndHasItsWidth(t *testing.T) {
	spec := FilterSpec{Kind: "notch", Frequency: 0.263, Width: 0.1}
	if got := amplitude(t, spec, 0.263); got > 1e-9 {
		t.Errorf("gain at the centre is %g", got)
	}
	// The edges of an analogue notch lie about the centre's geometric mean.
	upper := 0.05 + math.Hypot(0.05, 0.263)
	for _, hz := range []float64{upper, upper - 0.1} {
		if got := amplitude(t, spec, hz); math.Abs(got-math.Sqrt(0.5)) > 2e-3 {
			t.Errorf("gain at %g Hz is %g, want -3 dB", hz, got)
		}
	}
}

func TestFiltersStartSettled(t *testing.T) {
	f, err := NewFilter(tenth, FilterSpec{Kind: "butterworth", Frequency: 0.1, Order: 5}, FilterSpec{Kind: "notch", Frequency: 0.263})
	if err != nil {
		t.Fatal(err)
	}
	for _, level := range []float64{1.065, -40} {
		for range 50 {
			if got := f.Step(level); got != level {
				t.Fatalf("got %g from a constant %g", got, level)
			}
		}
		f.Step(7)
		f.Reset()
	}
}

func TestBadFiltersNameTheKey(t *testing.T) {
	for key, spec := range map[string]FilterSpec{
		"frequency: 5 Hz": {Kind: "notch", Frequency: 5},
		"frequency: 0 Hz": {Kind: "butterworth"},
		"kind":            {Kind: "bessel", Frequency: 1},
		"order":           {Kind: "butterworth", Frequency: 1, Order: 40},
		"width":           {Kind: "notch", Frequency: 1, Width: 6},
	} {
		if _, err := NewFilter(tenth, spec); err == nil || !strings.HasPrefix(err.Error(), "filters[1]."+key) {
			t.Errorf("%+v: got %v, want an error at %s", spec, err, key)
		}
	}
}
