package mpc_test

import (
	"testing"

	"plantctl/mpc"
	"plantctl/pid"
	"plantctl/plant"
)

// twoInputs keeps y = first + 2·second above a limit. The first input is cheap.
func twoInputs(t *testing.T) *loop {
	cfg := mpc.Config{
		Inputs: []mpc.Input{
			{Name: "first", Range: plant.Range{0, 1}, Target: new(0.0), TargetRank: 3, MoveWeight: profile{2}},
			{Name: "second", Range: plant.Range{0, 1}, Target: new(0.0), TargetRank: 2, MoveWeight: profile{2}},
		},
		Outputs: []mpc.Output{{Name: "y", Bounds: mpc.Bounds{Min: profile{-1}}, MinRank: 1, Margin: 0.1}},
	}
	return newLoop(t, cfg, sampled(lag("first", "y", 1.2, 5, 2), lag("second", "y", 1.8, 3, 0)),
		sampled(lag("first", "y", 1, 4, 2), lag("second", "y", 2, 3, 0)))
}

func TestRanksSayWhichInputMovesFirst(t *testing.T) {
	l := twoInputs(t)
	for _, c := range []struct{ limit, first, second float64 }{{-1, 0, 0}, {0.5, 0.6, 0}, {1.9, 1, 0.5}, {5, 1, 1}, {0.2, 0.3, 0}} {
		l.set("y", mpc.SetMin, c.limit)
		l.run(200)
		near(t, "first", l.u(0), c.first, 1e-5)
		near(t, "second", l.u(1), c.second, 1e-5)
		near(t, "the output's target", l.Outputs()[0].Settled, c.first+2*c.second, 1e-5)
		if gaveWay := l.Outputs()[0].Active&mpc.GaveWay != 0; gaveWay != (c.limit == 5) {
			t.Errorf("limit %g: gave way is %v", c.limit, gaveWay)
		}
	}
}

func TestTheOtherInputTakesOverFromOneThatCannotMove(t *testing.T) {
	for name, state := range map[string]mpc.InputState{"manual": {Manual: true}, "saturated": {Blocked: pid.Blocked{Up: true}}} {
		l := twoInputs(t)
		l.m.Inputs[0] = state
		l.set("y", mpc.SetMin, 0.5)
		l.run(200)
		near(t, name, l.u(0), 0, 0)
		near(t, name, l.u(1), 0.3, 1e-5)
		if saturated := l.Inputs()[0].Active&mpc.Saturated != 0; saturated != state.Blocked.Up {
			t.Errorf("%s: saturated is %v", name, saturated)
		}
	}
}

func TestRanksSayWhichLimitGivesWay(t *testing.T) {
	m := sampled(lag("u", "x", 1, 4, 0), lag("u", "y", 1, 2, 1))
	for _, c := range []struct {
		x, y int
		want float64
	}{{1, 2, 3}, {2, 1, 1}, {1, 1, 2}} {
		l := newLoop(t, mpc.Config{
			Inputs: []mpc.Input{{Name: "u", TargetWeight: profile{1}}},
			Outputs: []mpc.Output{
				{Name: "x", Bounds: mpc.Bounds{Min: profile{3}}, MinRank: c.x},
				{Name: "y", Bounds: mpc.Bounds{Max: profile{1}}, MaxRank: c.y},
			},
		}, m, m)
		l.run(300)
		near(t, "input", l.u(0), c.want, 1e-3)
	}
}

func TestTargetsBalanceAnIntegratorBeforeAllElse(t *testing.T) {
	in, out := lag("in", "level", 0.1, 2, 0), lag("out", "level", -0.1, 1, 1)
	in.Integrating, out.Integrating = true, true
	m := sampled(in, out)
	l := newLoop(t, mpc.Config{
		Inputs: []mpc.Input{
			{Name: "in", Target: new(3.0), TargetRank: 1, MoveWeight: profile{1}},
			{Name: "out", Target: new(0.0), TargetRank: 2, MoveWeight: profile{1}},
		},
		Outputs: []mpc.Output{{Name: "level", Setpoint: new(1.0)}},
	}, m, m)
	l.load[0] = 0.5
	l.run(500)
	near(t, "level", l.y[0], 1, 1e-4)
	near(t, "inflow", l.u(0), 3, 1e-4)
	near(t, "outflow", l.u(1), 3.5, 1e-4)
}

func TestStepDoesNotAllocate(t *testing.T) {
	l := twoInputs(t)
	l.set("y", mpc.SetMin, 1.5)
	if n := testing.AllocsPerRun(50, func() {
		l.m.Outputs[0].Dropped = !l.m.Outputs[0].Dropped
		l.step()
	}); n != 0 {
		t.Errorf("%g allocations", n)
	}
}

func TestOperatorSettingsAreChecked(t *testing.T) {
	l := twoInputs(t)
	l.set("first", mpc.SetMax, 0.5)
	for name, err := range map[string]error{
		"beyond the engineering limits": l.Set("first", mpc.SetMax, 1.5),
		"crossed":                       l.Set("first", mpc.SetMin, 0.6),
		"not configured":                l.Set("y", mpc.SetMax, 9),
		"no setpoint":                   l.Set("y", mpc.SetAim, 9),
		"no such variable":              l.Set("z", mpc.SetMin, 0),
	} {
		if err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}
