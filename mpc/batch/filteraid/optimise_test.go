package filteraid_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"plantctl/mpc/batch/filteraid"
)

// kuhn is table 5.1 of the dissertation in units of 2 mm, 20 s, 0.3 bar, 300 g/L and 50 NTU.
func kuhn(change func(c *filteraid.Config)) *filteraid.Config {
	c := &filteraid.Config{Duration: 2500 * time.Second, Dosage: 0.006 * 300, PressureLimit: 2, Filter: filteraid.Filter{
		Precoat: 2, Velocity: 0.36, PrecoatPressure: 0.3, CakeDensity: 300, Feed: 50, SurfaceShare: 0.5, Capture: 0.5, Ripening: 1e-4, Clogging: 3e-4}}
	change(c)
	return c
}

func optimise(t *testing.T, change func(c *filteraid.Config)) *filteraid.Result {
	t.Helper()
	t.Parallel()
	r, err := filteraid.Optimise(kuhn(change))
	if err != nil {
		t.Fatal(err)
	}
	for _, run := range append(r.Recipes, r.Best, r.Constant) {
		end := run.Moments[len(run.Moments)-1]
		near(t, run.Name+": the balance", end.Kept+end.Passed, end.Fed, 1e-9)
	}
	for _, run := range append(r.Recipes, r.Constant, r.SameAid) {
		if run.Energy < r.Best.Energy*(1-1e-4) {
			t.Errorf("%s takes %g, and the best %g", run.Name, run.Energy, r.Best.Energy)
		}
	}
	near(t, "the aid of the profile with as much", r.SameAid.Dosage, r.Constant.Dosage, 1e-5)
	return r
}

func near(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got-want) <= share*math.Abs(want)) {
		t.Errorf("%s is %.6g, want %.6g", what, got, want)
	}
}

func TestConvergedValues(t *testing.T) {
	r := optimise(t, func(*filteraid.Config) {})
	inUse := r.Recipes[0]
	near(t, "the energy at 0.006", inUse.Energy, 397.5, 1e-3)
	near(t, "its outlet", inUse.Outlet/50, 0.0496, 2e-3)
	near(t, "its pressure", inUse.Pressure/0.3, 5.93, 2e-3)
	near(t, "its J/m²", inUse.Joules, 397.5*0.3e5*2e-3, 1e-3)
	near(t, "the best constant's energy", r.Constant.Energy, 374.3, 1e-3)
	near(t, "its dosage", r.Constant.Dosage/300, 0.0094, 0.01)
	if saving := 1 - r.SameAid.Energy/r.Constant.Energy; saving <= 0 || saving > 1e-3 {
		t.Errorf("the best profile saves %g", saving)
	}
	for i, g := range r.Convergence[2:] {
		earlier := r.Convergence[i : i+2]
		near(t, "the order", (earlier[1].Energy-earlier[0].Energy)/(g.Energy-earlier[1].Energy), 4, 0.1)
	}
}

func TestCoarserParticles(t *testing.T) {
	r := optimise(t, func(c *filteraid.Config) { c.ParticleSize = "t < 1300 ? 1 : 1.5" })
	near(t, "the energy", r.Recipes[0].Energy, 373.8, 1e-3)
}

func TestSurfaceFiltrationAloneIsDosedByEq527(t *testing.T) {
	r := optimise(t, func(c *filteraid.Config) { c.SurfaceShare, c.FeedFactor = 1, "1 + 0.5*sin(2*pi*t/1250)" })
	// The feed's mean is 1, and the integral of t times it follows in closed form.
	const length, period = 125.0, 62.5
	near(t, "the energy", r.Recipes[1].Energy, length+0.015*math.E*(length*length/2+0.5*length*period/(2*math.Pi)), 1e-6)
	for _, point := range r.Policy().Ratios[:8] { // the last hardly counts
		near(t, "the ratio", point[1], 0.015*300/50, 0.02)
	}
	if r.Best.Energy > 0.97*r.Constant.Energy {
		t.Errorf("the energies are %g, %g by eq. 5.27, and %g with a constant dosage", r.Best.Energy, r.Recipes[1].Energy, r.Constant.Energy)
	}

	r, _ = filteraid.Optimise(kuhn(func(c *filteraid.Config) { c.SurfaceShare = 1 }))
	for _, m := range r.Best.Moments {
		near(t, "the dosage", m.Dosage/300, 0.015, 2e-3)
	}
}

func TestFeedFarFromTheConfiguredOne(t *testing.T) {
	r := optimise(t, func(c *filteraid.Config) { c.SurfaceShare, c.FeedFactor = 1, "50" })
	near(t, "the constant dosage", r.Constant.Dosage/300, 50*0.015, 2e-3)
	near(t, "the energy", r.Best.Energy, 125+50*0.015*math.E*125*125/2, 1e-5)
}

func TestSizeHasNoEffectWithExponentsOfZero(t *testing.T) {
	r := optimise(t, func(c *filteraid.Config) {
		c.ParticleSize, c.CaptureExponent, c.PermeabilityExponent = "2", new(0.0), new(0.0)
	})
	near(t, "the energy at 0.006", r.Recipes[0].Energy, 397.5, 1e-3)
}

func TestCakeInStepsAgreesWithTheRun(t *testing.T) {
	f := kuhn(func(*filteraid.Config) {}).Filter
	cake := filteraid.NewCake(f)
	var m filteraid.Moment
	for range 500 {
		m = cake.Advance(filteraid.Inflow{Turbidity: 50, Dosage: 1.8, Size: 1}, 5*time.Second)
	}
	near(t, "the energy", m.Energy/60, 397.5, 1e-3)
	near(t, "the height", m.Height, 2*1.75, 1e-9)

	// So long a run merges layers. With the surface alone, its pressure is a straight line.
	f.SurfaceShare = 1
	m = filteraid.NewCake(f).Advance(filteraid.Inflow{Turbidity: 50, Dosage: 4.5, Size: 1}, 4*time.Hour)
	near(t, "the pressure", m.Pressure/0.3, 1+0.015*math.E*720, 1e-7)
	near(t, "the deposit", m.Kept, 50*1440, 1e-9)
}

func TestSurfaceWithoutAidBlinds(t *testing.T) {
	f := kuhn(func(c *filteraid.Config) { c.SurfaceShare, c.Capture = 1, 0 }).Filter
	cake := filteraid.NewCake(f)
	cake.Advance(filteraid.Inflow{Turbidity: 50, Dosage: 4.5, Size: 1}, 20*time.Second)
	// That layer, 0.015 high, gains as much deposit again in each 20 s.
	m := cake.Advance(filteraid.Inflow{Turbidity: 50, Size: 1}, 100*time.Second)
	near(t, "the pressure", m.Pressure/0.3, 1+0.015*math.Exp(6), 1e-6)
}

func TestErrorsNameTheCause(t *testing.T) {
	for want, change := range map[string]func(c *filteraid.Config){
		"feed_factor: is NaN at t = 1001.2 s": func(c *filteraid.Config) { c.FeedFactor = "1 + sqrt(1000 - t)" },
		"particle_size: unknown name d":       func(c *filteraid.Config) { c.ParticleSize = "d" },
		"pressure_limit: is 0.2 bar":          func(c *filteraid.Config) { c.PressureLimit = 0.2 },
		"surface_share: is 50":                func(c *filteraid.Config) { c.SurfaceShare = 50 },
	} {
		if _, err := filteraid.Optimise(kuhn(change)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func ExampleCake() {
	cake := filteraid.NewCake(filteraid.Filter{Precoat: 2, Velocity: 0.36, PrecoatPressure: 0.3, CakeDensity: 300, Feed: 50,
		SurfaceShare: 0.5, Capture: 0.5, Ripening: 1e-4, Clogging: 3e-4})
	end := cake.Advance(filteraid.Inflow{Turbidity: 50, Dosage: 1.8, Size: 1}, 2500*time.Second)
	fmt.Printf("%.1f mm, %.2f bar, %.1f NTU\n", end.Height, end.Pressure, end.Outlet)
	// Output: 3.5 mm, 1.78 bar, 2.5 NTU
}
