package batch_test

import (
	"fmt"
	"time"

	"plantctl/controller"
	"plantctl/mpc/batch"
	"plantctl/plant"
)

// fill runs a pump until a tank is full. Having no settings, it is its own Design.
type fill struct{ level float64 }

func (f *fill) Layout() batch.Layout {
	return batch.Layout{Kind: "fill", Readings: []string{"Level"}, Commands: []string{"Pump"}}
}

func (f *fill) NewPolicy(time.Duration, []plant.Range) (batch.Policy, error) { return &fill{}, nil }

func (f *fill) Observe(s *batch.Step, _ []float64) { f.level = s.Readings[0] }
func (f *fill) Start() string                      { return "" }
func (f *fill) Resume() string                     { return "" }
func (f *fill) Memory() []batch.Entry              { return nil }

func (f *fill) Steer(commands []float64) batch.Progress {
	if f.level >= 3 {
		return batch.Progress{Outcome: batch.Done, Detail: "the tank is full"}
	}
	commands[0] = 1
	return batch.Progress{Phase: "fill", Detail: "the pump runs"}
}

// The controller runs a policy of one's own.
func Example() {
	const period = 100 * time.Millisecond
	c, err := controller.New(controller.Config{
		Period: period,
		Signals: []controller.Signal{
			{Signal: plant.Signal{Name: "Level"}},
			{Signal: plant.Signal{Name: "Pump", Command: plant.Output, Limits: &plant.Range{0, 1}}},
		},
		Batch: controller.Batch{Design: &fill{}, Automatic: true},
	})
	if err != nil {
		panic(err)
	}
	c.Set("mode", "auto")

	// A PLC that follows when asked, with a tank that rises by the pump's command each scan.
	reading := plant.Reading{Fresh: true, Permit: true, Samples: []plant.Sample{{Quality: plant.Good}, {Quality: plant.Good}}}
	command := plant.Command{Values: make([]float64, 2)}
	for scan := range 10 {
		reading.Counter, reading.Remote = uint32(scan), command.Request != plant.RequestNone
		reading.Samples[0].Value += command.Values[1]
		reading.Samples[1].Value = command.Values[1]
		c.Scan(time.Duration(scan)*period, &reading, &command)
	}
	status := c.Status().Batch
	fmt.Printf("%s at level %g: %v\n", status.State, reading.Samples[0].Value, status.Reason)
	// Output: complete at level 3: the tank is full
}
