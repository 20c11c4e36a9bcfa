package sim_test

import (
	"context"
	"fmt"
	"time"

	"plantctl/controller"
	"plantctl/pid"
	"plantctl/plant"
	"plantctl/sim"
)

// basin is a rig of 1 m² that a pump fills and a constant outflow drains.
type basin struct{}

func (basin) Variables() []sim.Variable {
	return []sim.Variable{
		{Name: "Level", Unit: "m", Initial: 1},
		{Name: "Pump", Unit: "m³/s", Role: sim.Actuator, Initial: 0.1},
		{Name: "Outflow", Unit: "m³/s", Role: sim.Disturbance, Initial: 0.1},
	}
}

func (basin) Advance(values []float64, dt time.Duration) {
	values[0] += (values[1] - values[2]) * dt.Seconds()
}

// A PI loop brings a rig of one's own to its setpoint.
func ExampleRig() {
	loop, err := sim.NewLoop(sim.Setup{
		Rig: basin{},
		Controller: &controller.Config{
			Period: 100 * time.Millisecond,
			Signals: []controller.Signal{
				{Signal: plant.Signal{Name: "Level"}},
				{Signal: plant.Signal{Name: "Pump", Command: plant.Output, Limits: &plant.Range{0, 1}}},
			},
			PID: []controller.Loop{{Name: "level", Measurement: "Level", Setpoint: new(2.0), Output: "Pump",
				Config: pid.Config{Action: pid.Reverse, Tuning: pid.Tuning{Gain: 0.5, IntegralTime: 8 * time.Second}}}},
		},
		Scenario: &sim.Scenario{Duration: time.Minute, Scores: []sim.Score{{Name: "level", Kind: sim.Final, Signal: "Level"}}},
	})
	if err != nil {
		panic(err)
	}
	if err := loop.Run(context.Background(), nil); err != nil {
		panic(err)
	}
	outcomes, _ := loop.Judge.Outcomes()
	fmt.Printf("%v, at %.2f m\n", loop.Controller.Status().Mode, outcomes[0].Value)
	// Output: auto, at 2.00 m
}
