package separator_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"plantctl/sim"
	"plantctl/sim/separator"
)

type bench struct {
	sim.Rig
	values []float64
}

func newBench(p separator.Parameters) *bench {
	rig, err := separator.New(p)
	if err != nil {
		panic(err)
	}
	b := &bench{Rig: rig}
	for _, v := range rig.Variables() {
		b.values = append(b.values, v.Initial)
	}
	return b
}

func (b *bench) at(name string) *float64 {
	return &b.values[slices.IndexFunc(b.Variables(), func(v sim.Variable) bool { return v.Name == name })]
}

// settle holds the two flows exactly and returns the density at rest.
func settle(solids, heavy, recirc float64) float64 {
	p := separator.Default()
	p.HeavyLag, p.RecircLag = 600*time.Second, 600*time.Second
	b := newBench(p)
	*b.at("FeedSolids") = solids
	for range 4000 {
		*b.at("HeavyFlow"), *b.at("RecircFlow") = heavy, recirc
		b.Advance(b.values, 100*time.Millisecond)
	}
	return *b.at("HeavyDensity")
}

func TestGainsAreThoseMeasuredOnTheRealRig(t *testing.T) {
	// The feed that gives 1.065 kg/dm³ at flows of 11, 2 and 0.75 t/h.
	x := (1.46 - 1.46/1.065) / 0.46
	solids := (2*x/(1-math.Pow(x/0.2233, 15.2)) - 0.75*x) / 11
	for _, c := range []struct {
		name      string
		got, want float64
		tolerance float64
	}{
		{"density", settle(solids, 2, 0.75), 1.065, 1e-5},
		{"heavy flow's gain", (settle(solids, 2.01, 0.75) - settle(solids, 1.99, 0.75)) / 0.02, -0.0131, 2e-4},
		{"recirculation's gain", (settle(solids, 2, 0.76) - settle(solids, 2, 0.74)) / 0.02, 0.0116, 2e-4},
	} {
		if math.Abs(c.got-c.want) > c.tolerance {
			t.Errorf("%s: got %.6g, want %g", c.name, c.got, c.want)
		}
	}
}

func TestResultDoesNotDependOnTheStep(t *testing.T) {
	run := func(step time.Duration) *bench {
		b := newBench(separator.Default())
		*b.at("FeedSolids"), *b.at("RecircPump"), *b.at("HeavyValve") = 0.02, 80, 70
		for range 30 * time.Second / step {
			b.Advance(b.values, step)
		}
		return b
	}
	coarse, fine := run(100*time.Millisecond), run(time.Millisecond)
	for i, v := range coarse.Variables() {
		if math.Abs(coarse.values[i]-fine.values[i]) > 1e-5 {
			t.Errorf("%s: %.8g at 0.1 s, %.8g at 1 ms", v.Name, coarse.values[i], fine.values[i])
		}
	}
}

func TestRecirculationNeverExceedsTheHeavyFlow(t *testing.T) {
	p := separator.Default()
	p.Suction = 0
	b := newBench(p)
	*b.at("RecircPump"), *b.at("HeavyValve") = 100, 65
	b.Advance(b.values, time.Minute)
	if heavy, recirc := *b.at("HeavyFlow"), *b.at("RecircFlow"); heavy > 1 || recirc != heavy {
		t.Errorf("heavy flow %g, recirculation %g", heavy, recirc)
	}
}

func TestImpossibleParametersAreRefused(t *testing.T) {
	p := separator.Default()
	p.BowlMass = 0
	if _, err := separator.New(p); err == nil || !strings.HasPrefix(err.Error(), "bowl_mass:") {
		t.Errorf("got %v", err)
	}
}

func Example() {
	rig, _ := separator.New(separator.Default())
	var values []float64
	for _, v := range rig.Variables() {
		values = append(values, v.Initial)
	}
	rig.Advance(values, time.Minute)
	for i, v := range rig.Variables() {
		if v.Name == "HeavyDensity" {
			fmt.Printf("%.3f %s\n", values[i], v.Unit)
		}
	}
	// Output: 1.073 kg/dm³
}
