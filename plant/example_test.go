package plant_test

import (
	"fmt"

	"plantctl/plant"
)

// tank is a Plant whose PLC holds a level as a count from 0 to 27648.
type tank struct {
	level  plant.Signal
	count  float64
	cycles uint32
}

func (t *tank) Read(r *plant.Reading) {
	t.cycles++
	r.Fresh, r.Counter = true, t.cycles
	r.Samples[0] = plant.Sample{Value: t.level.FromRaw(t.count), Quality: plant.Good}
}

func (t *tank) Write(*plant.Command) {} // it has nothing to command

func Example() {
	level := plant.Signal{Name: "Level", Unit: "m", Raw: &[2]float64{0, 27648}, Scaled: &[2]float64{0, 4}}
	var p plant.Plant = &tank{level: level, count: 6912}

	r := plant.Reading{Samples: make([]plant.Sample, 1)}
	p.Read(&r)
	if s := r.Samples[0]; r.Fresh && s.Quality.Usable() {
		fmt.Printf("%s is %g %s, and the reading is %v\n", level.Name, s.Value, level.Unit, s.Quality)
	}
	// Output: Level is 1 m, and the reading is good
}
