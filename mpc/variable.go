package mpc

import (
	"fmt"
	"math"

	"plantctl/pid"
)

// Measurements are what the MPC is told in one period, in the order of its
// [Config] and in engineering units.
type Measurements struct {
	Inputs       []InputState       // one for each input
	Outputs      []OutputState      // one for each output
	Disturbances []DisturbanceState // one for each measured disturbance
	// Missed is the number of periods skipped since the previous step.
	Missed int
	// Interrupted says that others may have had the plant since then.
	Interrupted bool
}

// InputState is the state of one input. Its values must be finite.
type InputState struct {
	InForce   float64     // what the plant has really had
	Commanded float64     // what the next move starts from
	Manual    bool        // someone else sets it, so it is only a disturbance
	Blocked   pid.Blocked // the loop below cannot follow in these directions
	Targets   Profile     // the target from now on, if it is known to change
}

// OutputState is the state of one output.
type OutputState struct {
	Value     float64 // NaN if there is no measurement
	Dropped   bool    // its setpoint and limits are to be ignored
	Setpoints Profile // the setpoint from the next period on, if it is known to change
}

// DisturbanceState is the state of one measured disturbance.
type DisturbanceState struct {
	// Future starts with the present value. Further elements are a preview.
	Future Profile
	// Revised says that the value is known again, after a time in which the
	// previous one stood in for it. The change is then no news to the plant.
	Revised bool
}

// Variable shows what the MPC makes of one input or output.
type Variable struct {
	Name string // as configured
	// Aim is an output's setpoint or an input's target; NaN if there is none.
	Aim      float64
	Min, Max float64 // infinite where there is no limit
	// Settled is the steady-state target. Without ranks it equals Aim.
	Settled float64
	// Future is an input's planned value in each period from this one, or an
	// output's present estimate followed by its prediction.
	Future []float64
	Active Limit // the limits that shaped the latest plan
	// Innovation is an output's latest measurement less its prediction, and
	// Expected the standard deviation that the estimator expects of that.
	Innovation, Expected float64
}

// Limit is a set of reasons why a variable cannot go further.
type Limit uint32

// The limits that can shape a plan.
const (
	AtMin       Limit = 1 << iota // its lower limit acts, now or later in the plan
	AtMax                         // its upper limit does
	AtMoveLimit                   // it would move faster if it could
	Saturated                     // the loop below it cannot follow
	GaveWay                       // its ranked goal cannot be met in the steady state
)

// variable is a Variable with what the optimisation needs to know of it.
type variable struct {
	*Variable
	index    int // in the model
	scale    float64
	min, max Profile // as in force; empty where there is no limit
	weight   []float64
}

// Setting is something that an operator may change while the MPC runs.
type Setting int

// The settings of a variable.
const (
	SetAim Setting = iota
	SetMin
	SetMax
)

// Set changes the aim or a limit of a variable, which must have one already.
// A limit then holds over the whole horizon.
func (c *Controller) Set(name string, setting Setting, value float64) error {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return fmt.Errorf("%g is not a finite number", value)
	}
	for j := range c.inputs {
		if in := &c.cfg.Inputs[j]; in.Name == name {
			if !in.Range.Contains(value) {
				return fmt.Errorf("%g is outside the engineering limits of %s, %g to %g", value, name, in.Range[0], in.Range[1])
			}
			return c.inputs[j].set(setting, value, 0)
		}
	}
	for i := range c.outputs {
		if out := &c.cfg.Outputs[i]; out.Name == name {
			return c.outputs[i].set(setting, value, 2*out.Margin)
		}
	}
	return fmt.Errorf("%s is not an input or output of the MPC", name)
}

func (v *variable) set(setting Setting, value, room float64) error {
	if setting == SetAim {
		if math.IsNaN(v.Aim) {
			return fmt.Errorf("%s has no setpoint or target in the configuration", v.Name)
		}
		v.Aim = value
		return nil
	}
	limit, shown := v.min, &v.Min
	if setting == SetMax {
		limit, shown = v.max, &v.Max
	}
	if len(limit) == 0 {
		return fmt.Errorf("%s has no such limit in the configuration", v.Name)
	}
	for _, hi := range v.max {
		if setting == SetMin && value+room > hi {
			return fmt.Errorf("%g leaves no room below the maximum of %s, %g", value, v.Name, hi)
		}
	}
	for _, lo := range v.min {
		if setting == SetMax && value-room < lo {
			return fmt.Errorf("%g leaves no room above the minimum of %s, %g", value, v.Name, lo)
		}
	}
	for n := range limit {
		limit[n] = value
	}
	*shown = value
	return nil
}
