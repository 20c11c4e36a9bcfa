package pid_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"plantctl/pid"
	"plantctl/plant"
)

const ms = time.Millisecond

func build(t *testing.T, cfg pid.Config) *pid.Controller {
	t.Helper()
	if cfg.Action == "" {
		cfg.Action = pid.Reverse
	}
	c, err := pid.New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	c.Track(pid.Input{}, 0, ms)
	return c
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s: got %.9g, want %.9g", what, got, want)
	}
}

func TestSetpointStepFollowsTheContinuousController(t *testing.T) {
	for action, sign := range map[pid.Action]float64{pid.Reverse: 1, pid.Direct: -1} {
		c := build(t, pid.Config{
			Action: action, Tuning: pid.Tuning{Gain: 2, IntegralTime: 4 * time.Second, DerivativeTime: time.Second},
			DerivativeFilter: 5, SetpointWeight: new(0.6), DerivativeWeight: 0.5,
		})
		for k := 1; k <= 20000; k++ {
			s := float64(k) / 1e4
			want := sign * 2 * (0.6 + s/4 + 0.5*5*math.Exp(-5*s))
			near(t, string(action), c.Step(pid.Input{Setpoint: 1}, 100*time.Microsecond), want, 3e-3)
		}
	}
}

func TestCancellingTheLagGivesAFirstOrderLoop(t *testing.T) {
	// The plant 3/(5s+1) under PI with Ti 5 s and gain 5/6 closes to 1/(2s+1).
	c := build(t, pid.Config{Tuning: pid.Tuning{Gain: 5.0 / 6, IntegralTime: 5 * time.Second}})
	y := 0.0
	for k := 1; k <= 10000; k++ {
		u := c.Step(pid.Input{Setpoint: 1, Measurement: y}, ms)
		y += (3*u - y) * (1 - math.Exp(-0.001/5))
		near(t, "response", y, 1-math.Exp(-float64(k)/2000), 5e-4)
	}
}

func TestOutputLeavesItsLimitAsSoonAsTheErrorTurns(t *testing.T) {
	for _, tracking := range []time.Duration{0, 500 * ms} {
		c := build(t, pid.Config{Tuning: pid.Tuning{Gain: 1, IntegralTime: time.Second}, Limits: &plant.Range{-5, 5}, TrackingTime: tracking})
		for range 10000 {
			c.Step(pid.Input{Setpoint: 1}, 100*ms)
		}
		near(t, "saturated", c.Step(pid.Input{Setpoint: 1}, 100*ms), 5, 1e-12)
		if u := c.Step(pid.Input{Setpoint: -0.01}, 100*ms); u > 4.5 {
			t.Errorf("tracking time %v: output still %g", tracking, u)
		}
	}
}

func TestRateLimitHoldsWithoutWindup(t *testing.T) {
	c := build(t, pid.Config{Tuning: pid.Tuning{Gain: 10, IntegralTime: time.Second}, MaxRate: 2})
	for k := 1; k <= 20; k++ {
		near(t, "ramp", c.Step(pid.Input{Setpoint: 1}, 100*ms), 0.2*float64(k), 1e-12)
	}
	near(t, "turn", c.Step(pid.Input{}, 100*ms), 3.8, 1e-12)
}

func TestBlockedDirectionStopsTheIntegral(t *testing.T) {
	c := build(t, pid.Config{Tuning: pid.Tuning{Gain: 1, IntegralTime: time.Second}})
	for range 50 {
		near(t, "blocked", c.Step(pid.Input{Setpoint: 1, Blocked: pid.Blocked{Up: true}}, time.Second), 1, 1e-12)
	}
	near(t, "the other way", c.Step(pid.Input{Setpoint: -1, Blocked: pid.Blocked{Up: true}}, time.Second), -2, 1e-12)
}

func TestTakeoverIsBumplessAndFeedforwardIsImmediate(t *testing.T) {
	c := build(t, pid.Config{Tuning: pid.Tuning{Gain: 8, IntegralTime: 4 * time.Second, DerivativeTime: time.Second}, SetpointWeight: new(0.3)})
	in := pid.Input{Setpoint: 11, Measurement: 9, Feedforward: 7}
	c.Forget()
	c.Track(in, 42, 100*ms)
	near(t, "one integral step", c.Step(in, 100*ms), 42.4, 1e-9)
	in.Feedforward = 10
	near(t, "feedforward", c.Step(in, 100*ms), 45.8, 1e-9)
}

func TestScheduleInterpolatesWithoutABump(t *testing.T) {
	cfg := pid.Config{Schedule: []pid.Point{{At: 60, Tuning: pid.Tuning{Gain: 12}}, {At: 80, Tuning: pid.Tuning{Gain: 16}}}}
	for at, gain := range map[float64]float64{0: 12, 60: 12, 65: 13, 80: 16, 100: 16} {
		c := build(t, cfg)
		near(t, "at the first point", c.Step(pid.Input{Setpoint: 1}, ms), 12, 1e-12)
		near(t, "after the jump", c.Step(pid.Input{Setpoint: 1, Schedule: at}, ms), 12, 1e-12)
		near(t, "the new gain", c.Step(pid.Input{Setpoint: 2, Schedule: at}, ms), 12+gain, 1e-12)
	}
}

func TestNarrowedLimitsLeaveNoWindup(t *testing.T) {
	c := build(t, pid.Config{Tuning: pid.Tuning{Gain: 1, IntegralTime: time.Hour}, Limits: &plant.Range{0, 100}})
	c.Track(pid.Input{}, 90, ms)
	c.SetLimits(plant.Range{0, 50})
	near(t, "output", c.Step(pid.Input{Measurement: 1}, ms), 49, 1e-3)
}

func TestSaturationFollowsTheAction(t *testing.T) {
	limits := plant.Range{35, 100}
	for _, c := range []struct {
		action      pid.Action
		output      float64
		below, want pid.Blocked
	}{
		{pid.Reverse, 100, pid.Blocked{}, pid.Blocked{Up: true}},
		{pid.Direct, 99.9, pid.Blocked{}, pid.Blocked{Down: true}},
		{pid.Direct, 35, pid.Blocked{}, pid.Blocked{Up: true}},
		{pid.Direct, 60, pid.Blocked{}, pid.Blocked{}},
		{pid.Direct, 60, pid.Blocked{Up: true}, pid.Blocked{Down: true}},
	} {
		if got := pid.Saturation(c.action, limits, c.output, c.below); got != c.want {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestSplitRangeAndItsInverse(t *testing.T) {
	split := pid.Split{{From: plant.Range{0, 1.5}, To: [2]float64{0, 1.5}}, {From: plant.Range{1.5, 1.8}, To: [2]float64{2, 1.7}}}
	for _, c := range [][3]float64{{0, 0, 2}, {0.7, 0.7, 2}, {1.6, 1.5, 1.9}, {1.8, 1.5, 1.7}} {
		near(t, "first leg", split[0].Value(c[0]), c[1], 1e-12)
		near(t, "second leg", split[1].Value(c[0]), c[2], 1e-12)
		near(t, "inverse", split.Output(c[1:]), c[0], 1e-12)
	}
}

func TestBadConfigurationsNameTheKey(t *testing.T) {
	one := pid.Tuning{Gain: 1}
	for key, cfg := range map[string]pid.Config{
		"action":         {Tuning: one},
		"gain":           {Action: pid.Direct, Tuning: pid.Tuning{Gain: -1}},
		"limits":         {Action: pid.Direct, Tuning: one, Limits: &plant.Range{5, 1}},
		"schedule[2].at": {Action: pid.Direct, Schedule: []pid.Point{{At: 2, Tuning: one}, {At: 1, Tuning: one}}},
	} {
		if _, err := pid.New(cfg); err == nil || !strings.HasPrefix(err.Error(), key+":") {
			t.Errorf("got %v, want an error at %s", err, key)
		}
	}
}

func Example() {
	pump, err := pid.New(pid.Config{
		Action: pid.Reverse, Limits: &plant.Range{0, 100},
		Tuning: pid.Tuning{Gain: 8, IntegralTime: 4 * time.Second},
	})
	if err != nil {
		panic(err)
	}
	in := pid.Input{Setpoint: 12, Measurement: 11}
	pump.Track(in, 55, time.Second) // take over from the 55 % now in force
	fmt.Println(pump.Step(in, time.Second), pump.Step(in, time.Second))
	// Output: 57 59
}

func TestTwoChangesOfLimitsShiftTheIntegralOnce(t *testing.T) {
	c := build(t, pid.Config{Tuning: pid.Tuning{Gain: 1, IntegralTime: time.Hour}, Limits: &plant.Range{0, 100}})
	c.Track(pid.Input{}, 90, ms)
	c.SetLimits(plant.Range{0, 50})
	c.SetLimits(plant.Range{5, 50})
	near(t, "output", c.Step(pid.Input{}, ms), 50, 1e-9)
}
