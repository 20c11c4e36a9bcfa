package config

import (
	"cmp"
	"errors"
	"fmt"

	chamber "plantctl/mpc/batch/acoustic"
	"plantctl/plant/model"
	"plantctl/sim"
	"plantctl/sim/acoustic"
	"plantctl/sim/diafiltration"
	"plantctl/sim/filteraid"
	"plantctl/sim/separator"
	"plantctl/sim/ultrafiltration"
)

// Simulation says what stands in for the plant.
type Simulation struct {
	Rig      string `toml:"rig"`
	Scenario string `toml:"scenario"` // the default one
	sim.Config
	// Expect adds this configuration's own expectations to scenarios, by name.
	Expect []Expectations `toml:"expect"`

	Separator       separator.Parameters       `toml:"separator"`
	Ultrafiltration ultrafiltration.Parameters `toml:"ultrafiltration"`
	Acoustic        chamber.Chamber            `toml:"acoustic"`
	Diafiltration   diafiltration.Parameters   `toml:"diafiltration"`
	FilterAid       filteraid.Parameters       `toml:"filter_aid"`
	Model           *model.Spec                `toml:"model"` // of a linear rig; the controller's if left out
}

func defaultSimulation() Simulation {
	return Simulation{Separator: separator.Default(), Ultrafiltration: ultrafiltration.Default()}
}

// Expectations are bounds on the scores of one scenario.
type Expectations struct {
	Name   string            `toml:",name"`
	Bounds []sim.Expectation `toml:",value"`
}

// NewRig returns the configured rig at its start.
func (f *File) NewRig() (sim.Rig, error) {
	var rig sim.Rig
	var err error
	key := "sim." + f.Sim.Rig
	switch f.Sim.Rig {
	case "separator":
		rig, err = separator.New(f.Sim.Separator)
	case "ultrafiltration":
		rig, err = ultrafiltration.New(f.Sim.Ultrafiltration)
	case "acoustic":
		rig, err = acoustic.New(f.Sim.Acoustic)
	case "diafiltration":
		if f.Diafiltration == nil {
			return nil, f.Blame(errors.New("diafiltration: missing; the simulated rig takes its membrane and its batch from that table"))
		}
		rig, err = diafiltration.New(f.Diafiltration, f.Sim.Diafiltration)
	case "filter_aid":
		rig, err = filteraid.New(f.Sim.FilterAid)
	case "linear":
		spec := cmp.Or(f.Sim.Model, f.Model)
		if key = "sim.model"; spec == nil {
			return nil, f.Blame(errors.New("sim.model: missing; a linear rig needs [sim.model] or [model]"))
		} else if spec == f.Model {
			key = "model"
		}
		rig, err = sim.NewLinear(spec, f.Period)
	default:
		return nil, f.Blame(fmt.Errorf(`sim.rig: is %q; to simulate, use "separator", "ultrafiltration", "acoustic", "diafiltration", "filter_aid", or "linear" for a model of your own`, f.Sim.Rig))
	}
	if err != nil {
		return nil, f.Blame(fmt.Errorf("%s.%w", key, err))
	}
	return rig, nil
}

// Setup returns a simulation of a scenario, with a rig of its own.
func (f *File) Setup(s *Scenario, seed uint64) (sim.Setup, error) {
	rig, err := f.NewRig()
	return sim.Setup{Controller: &f.Config, Config: f.Sim.Config, Rig: rig, Scenario: &s.Scenario, Seed: seed}, err
}

// NewLoop returns the closed loop of a scenario, ready to run.
func (f *File) NewLoop(s *Scenario, seed uint64) (*sim.Loop, error) {
	setup, err := f.Setup(s, seed)
	if err != nil {
		return nil, err
	}
	loop, err := sim.NewLoop(setup)
	return loop, f.BlameSimulation(s, err)
}

// CheckSimulation checks the rig with the default scenario, with those inside
// the configuration, and with those that it has expectations of.
func (f *File) CheckSimulation() error {
	var names []string
	if f.Sim.Scenario != "" {
		names = append(names, "")
	}
	for _, s := range f.Scenarios {
		names = append(names, s.Name)
	}
	for _, e := range f.Sim.Expect {
		names = append(names, e.Name)
	}
	if _, err := f.NewLoop(Idle(), 0); err != nil {
		return err
	}
	for _, name := range names {
		s, err := f.Scenario(name)
		if err != nil {
			return err
		}
		if _, err := f.NewLoop(s, 0); err != nil {
			return err
		}
	}
	return nil
}
