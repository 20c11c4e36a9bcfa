package tune

import (
	"math"
	"math/rand/v2"
	"testing"

	"plantctl/pid"
)

func near(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got-want) <= share*math.Abs(want)) {
		t.Errorf("%s is %g, want %g", what, got, want)
	}
}

func wantUltimate(t *testing.T, g Response, gain, period, share float64) {
	t.Helper()
	u, err := g.Ultimate(math.Inf(1))
	if err != nil {
		t.Fatal(err)
	}
	near(t, "the ultimate gain", u.Gain, gain, share)
	near(t, "the ultimate period", u.Period, period, share)
}

// delayedLag picks the ultimate frequency, from which the delay and the ultimate gain follow in closed form.
func delayedLag(gain, tau, omega float64) (Process, Ultimate) {
	return Process{Gain: gain, TimeConstants: []float64{tau}, Delay: (math.Pi - math.Atan(omega*tau)) / omega},
		Ultimate{math.Hypot(1, omega*tau) / math.Abs(gain), 2 * math.Pi / omega}
}

func TestUltimateAgainstClosedForms(t *testing.T) {
	wantUltimate(t, Process{Gain: 1, TimeConstants: []float64{1, 1, 1}}.At, 8, 2*math.Pi/math.Sqrt(3), 1e-9)
	wantUltimate(t, Process{Gain: -0.5, Integrating: true, Delay: 3}.At, math.Pi/3, 12, 1e-9)
	wantUltimate(t, Process{Gain: 4, Delay: 3}.At, 0.25, 6, 1e-9)
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		tau := math.Pow(10, 7*random.Float64()-3)
		p, u := delayedLag(random.NormFloat64(), tau, math.Pow(10, 4*random.Float64()-2)/tau)
		wantUltimate(t, p.At, u.Gain, u.Period, 1e-9)
	}
	if _, err := Response(Process{Gain: 1, TimeConstants: []float64{1, 5}}.At).Ultimate(math.Inf(1)); err == nil {
		t.Error("two lags have an ultimate gain")
	}
}

// A sampled lag with the pole a meets z = -1 at the gain (1 + a)/(1 - a).
func TestSampledLagOscillatesAtTheNyquistFrequency(t *testing.T) {
	p, a := Process{Gain: 1, TimeConstants: []float64{2, 1e-9}}, math.Exp(-0.1/2)
	wantUltimate(t, p.sampled(0.1), (1+a)/(1-a), 0.2, 1e-6)
	wantUltimate(t, Response(p.At).Held(0.1), (1+a)/(1-a), 0.2, 0.005)
}

func wantTuning(t *testing.T, got pid.Tuning, gain, integral, derivative float64) {
	t.Helper()
	near(t, "the gain", got.Gain, gain, 0.005)
	near(t, "the integral time", got.IntegralTime.Seconds(), integral, 0.005)
	near(t, "the derivative time", got.DerivativeTime.Seconds(), derivative, 0.005)
}

// The values are those of Curcio, Calabrò and Iorio (2011).
func TestZieglerNichols(t *testing.T) {
	u := Ultimate{4.508, 5}
	wantTuning(t, ZieglerNichols(u, P), 2.254, 0, 0)
	wantTuning(t, ZieglerNichols(u, PI), 2.049, 4.17, 0)
	wantTuning(t, ZieglerNichols(u, PID), 2.652, 2.5, 0.625)
}

// The values are those of Skogestad (2003), tables 1 and 4. The last is his series
// form, 17.9, 0.224 and 0.22, in ideal form.
func TestSIMC(t *testing.T) {
	for _, c := range []struct {
		Process
		terms Terms
		want  [3]float64
	}{
		{Process{Gain: 1, Integrating: true, Delay: 1}, PI, [3]float64{0.5, 8, 0}},
		{Process{Gain: 1, TimeConstants: []float64{0.2, 1}}, PI, [3]float64{5.5, 0.8, 0}},
		{Process{Gain: 1, TimeConstants: []float64{1, 0.2, 0.04, 0.008}}, PI, [3]float64{3.72, 1.1, 0}},
		{Process{Gain: 1, TimeConstants: []float64{1, 0.2, 0.04, 0.008}}, PID, [3]float64{17.9 * 0.444 / 0.224, 0.444, 0.22 * 0.224 / 0.444}},
	} {
		got, err := SIMC(c.Process, c.terms, 0)
		if err != nil {
			t.Fatal(err)
		}
		wantTuning(t, got, c.want[0], c.want[1], c.want[2])
	}
}

func TestFitResponseFindsTheProcess(t *testing.T) {
	p := Process{Gain: -3, TimeConstants: []float64{40, 7}, Delay: 5}
	u, _ := Response(p.At).Ultimate(math.Inf(1))
	got := FitResponse(p.At, u).Process
	for i, want := range []float64{-3, 40, 7, 5} {
		near(t, "a parameter", []float64{got.Gain, got.TimeConstants[0], got.TimeConstants[1], got.Delay}[i], want, 0.01)
	}
}

// Skogestad gives 1.59 for the loop that SIMC makes of a delayed lag.
func TestPeakSensitivity(t *testing.T) {
	near(t, "the peak", PeakSensitivity(Process{Gain: 0.5, Integrating: true, Delay: 1}.At, 0.01, 100), 1.59, 0.003)
}

// At the resonance the phase is -540°, and the gain 1/(2ζ) times the lag's.
func TestAResonanceSetsTheUltimateGain(t *testing.T) {
	p := Process{Gain: 1, TimeConstants: []float64{10}, Delay: 2.5*math.Pi - math.Atan(10)}
	wantUltimate(t, func(w float64) complex128 { return p.At(w) / complex(1-w*w, 0.01*w) }, 0.01*math.Sqrt(101), 2*math.Pi, 1e-6)
}

func TestSIMCRefusesAProcessWithoutGain(t *testing.T) {
	if tuning, err := SIMC(Process{TimeConstants: []float64{10}, Delay: 1}, PI, 0); err == nil {
		t.Errorf("got %+v", tuning)
	}
}
