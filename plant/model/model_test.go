package model_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"plantctl/plant/model"
)

func seconds(s ...float64) []time.Duration {
	var d []time.Duration
	for _, v := range s {
		d = append(d, time.Duration(v*float64(time.Second)))
	}
	return d
}

func siso(t model.Transfer) model.Spec {
	t.Input, t.Output = "u", "y"
	return model.Spec{Inputs: []string{"u"}, Outputs: []string{"y"}, Transfer: []model.Transfer{t}}
}

func discretise(t *testing.T, s model.Spec, period time.Duration) *model.Discrete {
	t.Helper()
	d, err := s.Discretise(period)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestStepResponsesMatchClosedForms(t *testing.T) {
	cases := []struct {
		name string
		tf   model.Transfer
		want func(t float64) float64
	}{
		{"lag", model.Transfer{Gain: new(2.0), TimeConstants: seconds(3)},
			func(t float64) float64 { return 2 * (1 - math.Exp(-t/3)) }},
		{"two lags", model.Transfer{Gain: new(-1.0), TimeConstants: seconds(11, 2)},
			func(t float64) float64 { return -(1 - (11*math.Exp(-t/11)-2*math.Exp(-t/2))/9) }},
		{"three equal slow lags", model.Transfer{Gain: new(1.0), TimeConstants: seconds(900, 900, 900)},
			func(t float64) float64 { x := t / 900; return 1 - math.Exp(-x)*(1+x+x*x/2) }},
		{"stiff", model.Transfer{Gain: new(1.0), TimeConstants: seconds(50, 0.001)},
			func(t float64) float64 { return 1 - (50*math.Exp(-t/50)-0.001*math.Exp(-t/0.001))/49.999 }},
		{"inverse response", model.Transfer{Gain: new(1.0), Leads: seconds(-2), TimeConstants: seconds(4)},
			func(t float64) float64 { return 1 - 1.5*math.Exp(-t/4) }},
		{"integrator and lag", model.Transfer{Gain: new(0.5), Integrating: true, TimeConstants: seconds(2)},
			func(t float64) float64 { return 0.5 * (t - 2*(1-math.Exp(-t/2))) }},
		{"underdamped", model.Transfer{Numerator: []float64{1.04}, Denominator: []float64{1, 0.4, 1.04}},
			func(t float64) float64 { return 1 - math.Exp(-0.2*t)*(math.Cos(t)+0.2*math.Sin(t)) }},
		{"gain alone", model.Transfer{Gain: new(3.0)}, func(float64) float64 { return 3 }},
	}
	for _, c := range cases {
		for _, delay := range []float64{0, 0.2, 1.5, 2.3} {
			c.tf.Delay = seconds(delay)[0]
			for k, y := range discretise(t, siso(c.tf), 500*time.Millisecond).StepResponse(0, 60) {
				want := 0.0
				if since := float64(k+1)/2 - delay; since >= 0 {
					want = c.want(since)
				}
				if math.Abs(y[0]-want) > 1e-9 {
					t.Fatalf("%s, delay %g, sample %d: got %.12g, want %.12g", c.name, delay, k+1, y[0], want)
				}
			}
		}
	}
}

func TestStateSpaceWithADelayOnEachInput(t *testing.T) {
	d := discretise(t, model.Spec{Inputs: []string{"a", "b"}, Outputs: []string{"y"}, StateSpace: &model.StateSpace{
		A: [][]float64{{-0.5}}, B: [][]float64{{1, 3}}, C: [][]float64{{2}}, Delays: seconds(0.25, 2),
	}}, time.Second)
	for input, c := range []struct{ gain, delay float64 }{{4, 0.25}, {12, 2}} {
		for k, y := range d.StepResponse(input, 10) {
			want := c.gain * (1 - math.Exp(-0.5*max(float64(k+1)-c.delay, 0)))
			if math.Abs(y[0]-want) > 1e-12 {
				t.Fatalf("input %d, sample %d: got %g, want %g", input, k+1, y[0], want)
			}
		}
	}
}

func TestARMAXFollowsItsDifferenceEquation(t *testing.T) {
	a, b1, b2, f := []float64{1, -1.2, 0.4}, []float64{0.3, 0.1, -0.05}, []float64{0.7}, []float64{1, -0.5}
	d := discretise(t, model.Spec{
		Inputs: []string{"u", "v"}, Outputs: []string{"y"},
		OperatingPoint: []model.Value{{Name: "u", Value: 5}, {Name: "y", Value: 20}},
		ARMAX: []model.ARMAX{{Output: "y", SampleTime: time.Second, A: a, C: []float64{1, 0.2, 0.1, 0.3}, Noise: 1,
			Inputs: []model.ARMAXInput{{Name: "u", B: b1}, {Name: "v", B: b2, F: f, Nk: 3}}}},
	}, time.Second)
	sim, rng := model.NewSimulator(d), rand.New(rand.NewPCG(1, 1))
	var u, v, w, y [60]float64
	got := make([]float64, 1)
	for k := 4; k < len(y); k++ {
		u[k], v[k] = rng.NormFloat64(), rng.NormFloat64()
		w[k] = -f[1]*w[k-1] + b2[0]*v[k-3]
		y[k] = -a[1]*y[k-1] - a[2]*y[k-2] + b1[0]*u[k] + b1[1]*u[k-1] + b1[2]*u[k-2] + w[k]
		sim.SetInput(0, 5+u[k])
		sim.SetInput(1, v[k])
		sim.Outputs(got)
		sim.Advance()
		if math.Abs(got[0]-20-y[k]) > 1e-12 {
			t.Fatalf("sample %d: got %g, want %g", k, got[0], 20+y[k])
		}
	}
}

func TestLongRun(t *testing.T) {
	cases := []struct {
		name      string
		tf        model.Transfer
		behaviour model.Behaviour
		gain      float64
	}{
		{"lags", model.Transfer{Gain: new(-3.0), TimeConstants: seconds(4, 9), Delay: 2700 * time.Millisecond}, model.Settles, -3},
		{"very slow lags", model.Transfer{Gain: new(2.0), TimeConstants: seconds(1e5, 1e5, 1e5)}, model.Settles, 2},
		{"lead and lag", model.Transfer{Gain: new(2.0), Leads: seconds(7), TimeConstants: seconds(3)}, model.Settles, 2},
		{"integrator", model.Transfer{Gain: new(0.25), Integrating: true, TimeConstants: seconds(5)}, model.Integrates, 0.5},
		{"unstable", model.Transfer{Gain: new(1.0), Denominator: []float64{10, -1}}, model.Runs, -1},
		{"undamped", model.Transfer{Gain: new(1.0), Denominator: []float64{1, 0, 0.25}}, model.Runs, 4},
		{"double integrator", model.Transfer{Gain: new(1.0), Denominator: []float64{1, 0, 0}}, model.Runs, math.NaN()},
	}
	for _, c := range cases {
		r := discretise(t, siso(c.tf), 2*time.Second).LongRun()
		gain := r.Gain[0][0]
		if r.Outputs[0] != c.behaviour || math.IsNaN(gain) != math.IsNaN(c.gain) || math.Abs(gain-c.gain) > 1e-8 {
			t.Errorf("%s: behaviour %d, gain %g; want %d, %g", c.name, r.Outputs[0], gain, c.behaviour, c.gain)
		}
	}
}

func TestOnlyOutputsThatSeeAnIntegratorIntegrate(t *testing.T) {
	// A lagging flow fills a tank: the flow settles, the level integrates.
	r := discretise(t, model.Spec{Inputs: []string{"u"}, Outputs: []string{"flow", "level"}, StateSpace: &model.StateSpace{
		A: [][]float64{{-1, 0}, {0.1, 0}}, B: [][]float64{{3}, {0}}, C: [][]float64{{1, 0}, {0, 1}},
	}}, time.Second).LongRun()
	if r.Outputs[0] != model.Settles || r.Outputs[1] != model.Integrates ||
		math.Abs(r.Gain[0][0]-3) > 1e-9 || math.Abs(r.Gain[1][0]-0.3) > 1e-9 {
		t.Errorf("got %v with gains %v", r.Outputs, r.Gain)
	}
}

func TestBadModelsNameTheKey(t *testing.T) {
	with := func(change func(*model.Spec)) model.Spec {
		s := siso(model.Transfer{Gain: new(1.0)})
		change(&s)
		return s
	}
	arx := func(m model.ARMAX) model.Spec {
		m.Output, m.Inputs = "y", []model.ARMAXInput{{Name: "u", B: []float64{1}}}
		return with(func(s *model.Spec) { s.ARMAX = []model.ARMAX{m} })
	}
	for _, c := range []struct {
		key  string
		spec model.Spec
	}{
		{"transfer[1].gain:", siso(model.Transfer{})},
		{"transfer[1].delay:", siso(model.Transfer{Gain: new(1.0), Delay: -1})},
		{"transfer[1].delay:", siso(model.Transfer{Gain: new(1.0), Delay: 1000 * time.Hour})},
		{"transfer[1].numerator:", siso(model.Transfer{Gain: new(1.0), Leads: seconds(1)})},
		{"transfer[1].denominator:", siso(model.Transfer{Gain: new(1.0), Denominator: []float64{0}})},
		{"transfer[1].denominator:", siso(model.Transfer{Gain: new(1.0), Denominator: []float64{1e-6, -1}})},
		{"transfer[1].denominator:", siso(model.Transfer{Gain: new(1.0), Denominator: []float64{1e-300, 1e300}})},
		{"transfer[1].input:", with(func(s *model.Spec) { s.Transfer[0].Input = "x" })},
		{"outputs:", with(func(s *model.Spec) { s.Outputs = []string{"y", "z"} })},
		{"outputs:", with(func(s *model.Spec) { s.Outputs = []string{"y", "u"} })},
		{"operating_point.x:", with(func(s *model.Spec) { s.OperatingPoint = []model.Value{{Name: "x"}} })},
		{"armax[1].sample_time:", arx(model.ARMAX{SampleTime: time.Minute})},
		{"armax[1].a:", arx(model.ARMAX{SampleTime: time.Second, A: []float64{-0.9}})},
		{"armax[1].noise:", arx(model.ARMAX{SampleTime: time.Second, C: []float64{1, 0.5}})},
		{"state_space.b:", with(func(s *model.Spec) {
			s.StateSpace = &model.StateSpace{A: [][]float64{{-1}}, B: [][]float64{{1, 2}}, C: [][]float64{{1}}}
		})},
	} {
		if _, err := c.spec.Discretise(time.Second); err == nil || !strings.HasPrefix(err.Error(), c.key) {
			t.Errorf("got %v, want an error at %s", err, c.key)
		}
	}
}

func Example() {
	spec := model.Spec{
		Inputs: []string{"Heater"}, Outputs: []string{"Temperature"},
		Transfer: []model.Transfer{{
			Input: "Heater", Output: "Temperature", Gain: new(2.0),
			TimeConstants: []time.Duration{3 * time.Second}, Delay: 1500 * time.Millisecond,
		}},
	}
	sampled, err := spec.Discretise(time.Second)
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.3f\n", sampled.StepResponse(0, 4))
	// Output: [[0.000] [0.307] [0.787] [1.131]]
}

func TestLongRunDoesNotDependOnTheStatesUnits(t *testing.T) {
	for _, unit := range []float64{1, 1e7} {
		r := discretise(t, model.Spec{Inputs: []string{"u"}, Outputs: []string{"y"}, StateSpace: &model.StateSpace{
			A: [][]float64{{-0.01, 0}, {0.01 * unit, -0.01}}, B: [][]float64{{0.03}, {0}}, C: [][]float64{{0, 1 / unit}},
		}}, time.Second).LongRun()
		if r.Outputs[0] != model.Settles || math.Abs(r.Gain[0][0]-3) > 1e-6 {
			t.Errorf("unit %g: behaviour %d, gain %g", unit, r.Outputs[0], r.Gain[0][0])
		}
	}
}
