package filteraid

import (
	"cmp"
	"fmt"
	"slices"

	"plantctl/mpc/batch/internal/shoot"
)

// Result is the best dosage, and what it is compared with.
type Result struct {
	// Best follows the turbidity at a ratio that changes over the run. Constant is the
	// best constant dosage, and SameAid the best ratio that uses as much aid; it may be nil.
	Best, Constant, SameAid *Run
	// Recipes are the dosage in use, if one is given, and eq. 5.27 for the share
	// that stays on the surface and for all of the feed.
	Recipes []*Run
	// Convergence is Best with ever thinner layers.
	Convergence []Grid
	Warnings    []string // what is doubtful about the result

	policy *Policy
}

// Grid is the energy as found with a number of layers.
type Grid struct {
	Layers int     `json:"layers"` // that grow on the precoat
	Energy float64 `json:"energy"` // in the unit of [Run.Energy]
}

// Optimise finds the dosage of least energy. An error starts with the key at fault.
func Optimise(c *Config) (*Result, error) {
	p, err := c.Plan()
	if err != nil {
		return nil, err
	}
	best, err := p.best()
	if err != nil {
		return nil, err
	}
	constant, err := p.constant(false)
	if err != nil {
		return nil, err
	}
	run := func(name string, layers int, follows bool, profile shoot.Profile) *Run {
		r, failure := p.run(name, layers, follows, profile)
		err = cmp.Or(err, failure)
		return cmp.Or(r, &Run{})
	}
	r := &Result{Best: run("best profile", finalLayers, true, best), Constant: run("best constant", finalLayers, false, constant), policy: c.policyOf(best)}
	if c.Dosage > 0 {
		r.Recipes = append(r.Recipes, run("in use", finalLayers, false, shoot.Profile{c.Dosage / (c.thumb() * c.Feed)}))
	}
	if c.SurfaceShare >= leanest && c.SurfaceShare < 1 {
		r.Recipes = append(r.Recipes, run("ratio to the surface's share", finalLayers, true, shoot.Profile{c.SurfaceShare}))
	}
	r.Recipes = append(r.Recipes, run("ratio to all turbidity", finalLayers, true, shoot.Profile{1}))
	for layers := 16; layers <= finalLayers; layers *= 2 {
		r.Convergence = append(r.Convergence, Grid{layers, run("", layers, true, best).Energy})
	}
	if err != nil {
		return nil, err
	}
	if same, failure := p.varying(shoot.Profile{constant[0] / p.load()}, r.Constant.Moments[finalLayers].Aid); failure == nil {
		r.SameAid = run("profile with the constant's aid", finalLayers, true, same)
	}
	r.Warnings = c.warnings(r, best)
	return r, err
}

func (c *Config) warnings(r *Result, best shoot.Profile) (warnings []string) {
	for _, m := range r.Best.Moments {
		if m.Pressure > c.PressureLimit {
			warnings = append(warnings, fmt.Sprintf("the pressure passes pressure_limit after %.4g s, so a real run would end there; lower duration", m.Seconds))
			break
		}
	}
	if r.Constant.Energy < 0.999*r.Best.Energy {
		warnings = append(warnings, "with this feed, the best constant dosage takes less energy than any ratio to the turbidity that was found")
	}
	if slices.Min(best) < 1.01*leanest || slices.Max(best) > richest/1.01 {
		warnings = append(warnings, fmt.Sprintf("the dosage is held between %g and %g times the rule of thumb, and would go further", leanest, float64(richest)))
	}
	if n := len(r.Convergence); r.Convergence[n-1].Energy > 1.005*r.Convergence[n-2].Energy || r.Convergence[n-2].Energy > 1.005*r.Convergence[n-1].Energy {
		warnings = append(warnings, "the energy still changes by over 0.5 % with thinner layers, so take it as rough")
	}
	return warnings
}
